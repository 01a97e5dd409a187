//! When versions were added: `--time`, `--as-of`, `NAME@TIME`, `log` and the dates in `list`.

use serde_json::{Value, json};

use crate::support::{Folder, files_below, numbered_bdd, sample};

/// The zone is one hour ahead of UTC in winter.
pub fn in_berlin() -> Folder {
    Folder::new().with_variable("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
}

fn three_nights() -> Folder {
    let folder = in_berlin();
    folder.add_numbered("x", 1, "--time 2026-12-01T23:30");
    folder.add_numbered("x", 2, "--time 2026-12-01T23:30:00Z");
    folder.add_numbered("y", 3, "--time 2026-12-02");
    folder.add_numbered("x", 4, "--time 2026-12-03T12:00");
    folder
}

#[test]
fn a_date_means_the_end_of_that_day_in_the_local_zone() {
    let folder = three_nights();
    for (time, expected) in [
        ("2026-11-30", ""),
        ("2026-12-01", "x@1"),
        ("2026-12-01T23:00:00Z", "x@1 y@1"),
        ("2026-12-02T00:29:59", "x@1 y@1"),
        ("2026-12-02T00:30", "x@2 y@1"),
        ("2026-12-03", "x@3 y@1"),
    ] {
        assert_eq!(folder.versions(&format!("a.bdda --as-of {time}")), expected, "{time}");
    }
    folder.run("extract a.bdda --as-of 2026-12-02 -C out");
    let restored = Vec::from_iter(files_below(&folder.path("out")).into_values());
    assert_eq!(restored, [numbered_bdd(2), numbered_bdd(3)]);
    folder.ends(1, "extract a.bdda --as-of 2026-11-30 -C early").says("by that time");
}

#[test]
fn a_subject_takes_a_time_or_a_step_back_unless_an_entry_has_that_name() {
    let folder = three_nights();
    for (wanted, number) in
        [("x@-1", 2), ("x@-2", 1), ("x@-0", 4), ("x@2026-12-01", 1), ("x --as-of 2026-12-02", 2)]
    {
        assert_eq!(folder.run(&format!("cat a.bdda {wanted}")).stdout, numbered_bdd(number));
    }
    folder.run("diff a.bdda:x@-1 a.bdda:x@2026-12-02T10:00:00+01:00");
    assert_eq!(folder.run("count a.bdda:*@-1").text(), "1\ta.bdda:x@2\n");
    folder.ends(1, "info a.bdda:x@-3").says("3 before the latest");
    folder.ends(1, "cat a.bdda y --as-of 2026-12-01").says("at that time");
    folder.run("remove a.bdda x --version 2");
    assert_eq!(folder.run("cat a.bdda x@-1").stdout, numbered_bdd(1));
    folder.add_numbered("x@-1", 9, "");
    assert_eq!(folder.run("cat a.bdda x@-1").stdout, numbered_bdd(9));
}

#[test]
fn a_wrong_time_is_a_usage_error_that_shows_a_right_one() {
    let folder = three_nights();
    for command in [
        "list a.bdda --as-of tuesday",
        "extract a.bdda --as-of 2026-02-30",
        "add a.bdda a.bdda --time 1798133400",
        "info a.bdda:x@24.12.2026",
    ] {
        folder.ends(2, command).says("2026-12-24T18:30:00Z");
    }
}

#[test]
fn a_clock_that_goes_back_changes_the_order_of_dates_and_not_the_latest() {
    let folder = three_nights();
    folder.add_numbered("x", 5, "--time 2026-12-02T00:30").says("earlier date");
    assert_eq!(folder.versions("a.bdda x"), "x@4");
    assert_eq!(folder.versions("a.bdda x --as-of 2026-12-02"), "x@4");
    assert_eq!(folder.versions("a.bdda x --as-of 2026-12-03"), "x@3");
}

#[test]
fn the_time_of_addition_outlasts_everything() {
    let folder = three_nights();
    let added = folder.listed("added", "a.bdda --all-versions");
    assert_eq!(added[1], 1_796_167_800);
    folder.add_numbered("x", 4, "--tag verdict=safe");
    for command in [
        "tag a.bdda --all-versions --set night=1",
        "compact a.bdda --codec fast",
        "copy a.bdda b.bdda",
        "recover b.bdda -o c.bdda",
    ] {
        folder.run(command);
    }
    assert_eq!(folder.listed("added", "c.bdda --all-versions"), added);
}

#[test]
fn versions_of_earlier_releases_go_by_their_modification_times_with_a_note() {
    for release in ["v1", "v2"] {
        let folder = Folder::with_fixtures(&format!("golden/{release}"), ".");
        let all = "history.bdda --all-versions";
        assert!(folder.listed("added", all).iter().all(Value::is_null));
        let first = folder.listed("mtime", all).iter().filter_map(Value::as_i64).min().unwrap();
        let as_of = |time| format!("--as-of {}", jiff::Timestamp::from_second(time).unwrap());
        assert_eq!(folder.versions(&format!("{all} {}", as_of(first - 1))), "");
        assert_ne!(folder.versions(&format!("{all} {}", as_of(first))), "");
        let latest = folder.listed("sha256", "history.bdda");
        for command in [
            &format!("list history.bdda {}", as_of(first)),
            "log history.bdda",
            "prune history.bdda --keep-daily 1",
        ] {
            folder.run(command).says("modification time");
        }
        folder.run("tag history.bdda --set checked=yes");
        folder.run("verify history.bdda");
        assert_eq!(folder.listed("sha256", "history.bdda --tag checked=yes"), latest);
    }
}

#[test]
fn the_log_tells_a_new_function_from_new_bytes_and_decodes_only_to_count() {
    let folder = in_berlin();
    for (night, file) in
        ["buddy/queens-6.bdd", "dd-json/queens-6.json", "buddy/queens-8.bdd"].iter().enumerate()
    {
        folder.write("x", sample(file));
        folder.run(&format!(
            "add a.bdda x --parity 0 --tag night={night} --time 2026-12-0{}",
            night + 1
        ));
    }
    folder.write("x", "no diagram");
    folder.run("add a.bdda x --time 2026-12-04");
    let column = |flags: &str, key: &str| {
        let log = folder.run(&format!("log a.bdda --json {flags}")).json();
        Value::from_iter(log.as_array().unwrap().iter().map(|line| line[key].clone()))
    };
    assert_eq!(column("x", "version"), json!([4, 3, 2, 1]));
    assert_eq!(column("--tag night=1", "function_changed"), json!([false]));
    assert_eq!(column("--solutions", "solutions"), json!([null, ["92"], ["4"], ["4"]]));
    let table = folder.run("log a.bdda --solutions").text();
    let words = Vec::from_iter(table.lines().nth(2).unwrap().split_whitespace());
    assert_eq!(words.join(" "), "3 2026-12-03 00:00 41.1 KiB 2453 92 changed x night=2");

    let first_frame = memchr::memmem::find(&folder.read("a.bdda"), b"\xbdDZ").unwrap();
    folder.flip("a.bdda", first_frame + 30);
    assert_eq!(column("", "function_changed"), json!([null, true, false, null]));
    folder.ends(3, "log a.bdda --solutions");
}

#[test]
fn the_list_shows_dates_and_ends_its_names_within_100_columns() {
    let folder = in_berlin();
    let name = |night| format!("verification/nightly/2026-12-0{night}/reachable-states.bdd");
    for night in 1..3 {
        folder.write(name(night), [sample("buddy/queens-9.bdd"), vec![b'\n'; night]].concat());
        folder.run(&format!("add a.bdda {} --time 2026-12-0{night}T03:15", name(night)));
    }
    let table = folder.run("list a.bdda").text();
    assert!(table.contains(&format!("2026-12-02 03:15  {}", name(2))), "{table}");
    assert!(table.lines().all(|line| line.len() <= 100), "{table}");
    let long = folder.run("list a.bdda --long").text();
    assert!(
        long.contains("BITS/NODE") && long.contains(&format!("(base {}@1)", name(1))),
        "{long}"
    );
}
