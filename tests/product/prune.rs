//! `prune` together with bases, copies and `compact`. The library's tests check its rules.

use crate::dates::in_berlin;
use crate::support::{Folder, files_below, noise};

const DATES: [&str; 8] = [
    "2026-09-29T02:00",
    "2026-09-30T23:59",
    "2026-10-24T23:30",
    "2026-10-25T00:10",
    "2026-10-25T23:50",
    "2026-11-01T02:00",
    "2026-11-20T02:00",
    "2026-11-20T03:00",
];

/// Each night's file overlaps with the one before, so that it is coded against that.
fn result_of(night: usize) -> Vec<u8> {
    noise(40_000)[1000 * night..][..20_000].to_vec()
}

fn nights(name: fn(usize) -> String) -> Folder {
    let folder = in_berlin();
    for (night, date) in (1..).zip(DATES) {
        folder.write(format!("in/{}", name(night)), result_of(night));
        folder.run(&format!("add a.bdda -C in . --time {date} --tag night={night}"));
        std::fs::remove_dir_all(folder.path("in")).unwrap();
    }
    assert!(
        folder.listed("base", "a.bdda --all-versions")[1..].iter().all(|base| base.is_string())
    );
    folder
}

#[test]
fn a_dry_run_gives_reasons_and_about_the_space_that_is_then_freed() {
    let folder = nights(|_| "x".into());
    let before = folder.read("a.bdda");
    let policy = "a.bdda --keep-daily 3 --keep-monthly 3 --keep-tag night=1";
    assert_eq!(
        folder
            .run(&format!("prune {policy} --dry-run"))
            .says("would remove 3 versions and keep 5")
            .text(),
        "keep    2026-11-20 03:00  x@8  latest, daily, monthly\n\
        remove  2026-11-20 02:00  x@7\n\
        keep    2026-11-01 02:00  x@6  daily\n\
        keep    2026-10-25 23:50  x@5  daily, monthly\n\
        remove  2026-10-25 00:10  x@4\n\
        remove  2026-10-24 23:30  x@3\n\
        keep    2026-09-30 23:59  x@2  monthly\n\
        keep    2026-09-29 02:00  x@1  tag\n"
    );
    assert!(folder.read("a.bdda") == before);

    let estimate =
        folder.run(&format!("prune {policy} --json")).json()["reclaimable"].as_i64().unwrap();
    assert_eq!(folder.versions("a.bdda --all-versions"), "x@1 x@2 x@5 x@6 x@8");
    let pruned = folder.read("a.bdda").len() as i64;
    folder.run("compact a.bdda");
    let freed = pruned - folder.read("a.bdda").len() as i64;
    assert!((estimate - freed).abs() < pruned / 20, "{estimate} for {freed} of {pruned}");
    for (date, night) in
        [("2026-09-30", 2), ("2026-10-31", 5), ("2026-11-01", 6), ("2026-11-20", 8)]
    {
        assert!(folder.run(&format!("cat a.bdda x --as-of {date}")).stdout == result_of(night));
    }
}

#[test]
fn runs_go_whole_by_directory_and_by_tag() {
    for by in ["directory", "tag:night"] {
        let folder = nights(|night| format!("night-{night}/sub/x"));
        folder.add_numbered("notes", 1, "--time 2020-01-01");
        folder.run(&format!("prune a.bdda --by {by} --keep-weekly 2"));
        folder.run("compact a.bdda");
        assert_eq!(
            folder.versions("a.bdda --all-types"),
            "night-6@1 night-6/sub@1 night-6/sub/x@1 night-8@1 night-8/sub@1 night-8/sub/x@1 notes@1"
        );
        folder.run("extract a.bdda night-* -C out");
        assert!(files_below(&folder.path("out")).into_values().eq([6, 8].map(result_of)));
        folder.run("prune a.bdda --by tag:nihgt --keep-last 1").says("no file belongs to a run");
    }
}

#[test]
fn pruning_and_copying_in_turn_keep_the_latest_and_the_dates() {
    let folder = nights(|_| "x".into());
    for _ in 0..2 {
        folder.run("copy a.bdda b.bdda");
        folder.run("prune b.bdda --keep-within 19d");
        folder.run("compact b.bdda");
        assert_eq!(folder.versions("b.bdda --all-versions"), "x@7 x@8");
    }
    folder.run("verify a.bdda --against b.bdda");
    folder.run("prune a.bdda --keep-last 1");
    folder.run("copy b.bdda a.bdda");
    assert_eq!(folder.versions("a.bdda --all-versions"), "x@7 x@8");
    assert!(folder.run("cat a.bdda x").stdout == result_of(8));
}

#[test]
fn a_missing_or_wrong_policy_is_a_usage_error_that_shows_a_right_one() {
    let folder = Folder::new();
    folder.add_numbered("x", 1, "");
    for (flags, example) in [
        ("", "--keep-daily 30"),
        ("--keep-last 0", "--keep-daily 30"),
        ("--keep-daily month", "such as 30"),
        ("--keep-within 6m", "6mo"),
        ("--keep-last 1 --by night", "tag:night"),
    ] {
        folder.ends(2, &format!("prune a.bdda {flags}")).says(example);
    }
}

#[test]
fn a_mistyped_tag_gives_a_warning_and_alone_removes_nothing() {
    let folder = nights(|_| "x".into());
    let before = folder.read("a.bdda");
    folder.run("prune a.bdda --keep-last 1 --keep-tag nihgt=2 -n").says("the tag nihgt=2");
    folder.ends(1, "prune a.bdda --keep-tag nihgt=2").says("no other rule");
    assert!(folder.read("a.bdda") == before);
}
