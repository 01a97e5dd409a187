//! `count`, `vars` and `sample`.

use serde_json::{Value, json};

use crate::support::{Folder, sample};

/// Variables 0 and 1 code one of three engines. The towbar, 2, needs the diesel. The roof is free.
pub const CAR: &str = "3 4\n0 1 2 3 \n2 2 1 0\n3 1 1 0\n4 0 2 3\n";
/// Here the electric engine can tow too, but a towbar excludes the roof.
pub const LATER_CAR: &str = "6 4\n0 1 2 3 \n2 2 1 0\n3 3 1 0\n4 2 1 3\n5 1 2 4\n6 1 4 0\n7 0 5 6\n";
pub const CAR_NAMES: &str = r#"{"options": [
    {"name": "Engine", "variables": [0, 1], "values": ["petrol", "diesel", "electric"]},
    {"name": "Towbar", "variables": [2]}, {"name": "Roof", "variables": [3]}]}"#;

fn car() -> Folder {
    let folder = Folder::new();
    folder.write("car.bdd", CAR);
    folder.write("car.bdd.names", CAR_NAMES);
    folder
}

fn column(rows: &Value, key: &str) -> Value {
    rows.as_array().unwrap().iter().map(|row| row[key].clone()).collect()
}

#[test]
fn count_agrees_with_info_in_every_format() {
    let folder = Folder::with_fixtures("", "all");
    let mut checked = 0;
    for file in crate::support::files_below(&folder.path("all")).keys() {
        let file = format!("all/{}", file.display());
        let info = folder.command(&format!("info --json {file}")).output().unwrap().stdout;
        let Ok(info) = serde_json::from_slice::<Value>(&info) else { continue };
        if info["solutions"].is_array() && !file.contains("golden") {
            let counted = folder.run(&format!("count --json {file}")).json();
            assert_eq!(counted[0]["solutions"], info["solutions"], "{file}");
            checked += 1;
        }
    }
    assert!(checked > 40);
}

#[test]
fn a_frame_a_wrapped_file_a_pipe_and_an_entry_give_the_same_answers() {
    let folder = car();
    folder.script(
        "bddarc compress car.bdd -o car.bddz; gzip -k car.bdd; bddarc add a.bdda car.bdd car.bdd.names
        for command in count vars 'sample --count 9 --seed 3'; do
            ask() { bddarc $command --assume Engine=diesel \"$@\"; }
            ask car.bdd > expected
            ask a.bdda:car.bdd@1 --threads 1 | cmp - expected
            ask car.bddz --names a.bdda:car.bdd.names | cmp - expected
            ask car.bdd.gz --names car.bdd.names | cmp - expected
            ask - --names car.bdd.names < car.bdd | cmp - expected
        done",
    );
    assert_eq!(folder.run("count a.bdda:car.bdd --assume Engine=diesel").text(), "4\n");
}

#[test]
fn a_glob_counts_every_diagram_through_its_bases() {
    let folder = Folder::new();
    let queens = String::from_utf8(sample("buddy/queens-9.bdd")).unwrap();
    for night in 1..4 {
        folder.write(format!("in/run-{night}/q.bdd"), queens.clone() + &"\n".repeat(night));
    }
    folder.write("in/run-1/log", "no diagram");
    folder.run("add a.bdda -C in .");
    assert!(folder.listed("base", "a.bdda").iter().any(Value::is_string));
    let expected = String::from_iter((1..4).map(|it| format!("352\ta.bdda:run-{it}/q.bdd\n")));
    assert_eq!(folder.run("count a.bdda:run-*").text(), expected);
    assert_eq!(folder.run("count a.bdda:run-2").text(), "352\ta.bdda:run-2/q.bdd\n");
    folder.ends(1, "count a.bdda:*log").says("none of the entries");
    folder.ends(1, "count a.bdda:run-1/log").says("a.bdda:run-1/log: ");
    folder.ends(1, "count a.bdda:run-1/q.bd").says("did you mean `run-1/q.bdd`");
    let partly = folder.ends(1, "count missing.bdd a.bdda:run-2/q.bdd").says("missing.bdd");
    assert_eq!(partly.text(), "352\ta.bdda:run-2/q.bdd\n");
}

#[test]
fn each_version_is_asked_with_the_names_of_its_time() {
    let folder = Folder::new();
    for (diagram, names) in [(CAR, "a\nb\nTowbar\nRoof"), (LATER_CAR, "a\nb\nRoof\nTowbar")] {
        folder.write("car.bdd", diagram);
        folder.write("car.bdd.names", names);
        folder.run("add a.bdda car.bdd car.bdd.names");
    }
    let counted = folder.run("count a.bdda:car.bdd --all-versions --assume Towbar=1 --json");
    assert_eq!(counted.stderr, "");
    let counted = counted.json();
    assert_eq!(column(&counted, "solutions"), json!([["2"], ["3"]]));
    assert_eq!(column(&counted, "subject"), json!(["a.bdda:car.bdd@1", "a.bdda:car.bdd@2"]));
}

#[test]
fn names_that_change_less_often_than_the_diagram_are_chosen_by_their_dates() {
    let folder = Folder::new();
    let add = |name: &str, content: &str, day: u32| {
        folder.write(name, content);
        folder.run(&format!("add a.bdda {name} --time 2026-12-0{day}"));
    };
    add("car.bdd", CAR, 1);
    add("car.bdd.names", "a\nb\nTowbar\nRoof", 1);
    add("car.bdd", LATER_CAR, 2);
    add("car.bdd.names", "a\nb\nRoof\nTowbar", 3);
    add("car.bdd", CAR, 4);
    let first = folder.run("count a.bdda:car.bdd@1 --assume Towbar=1");
    assert_eq!(first.stderr, "");
    assert_eq!(first.text(), "2\n");
    // The names of the third day could have been meant for either of two versions.
    folder.run("count a.bdda:car.bdd@2 --assume Towbar=1").says("may not fit version 2");
}

#[test]
fn a_diagram_in_windows_is_counted_under_assumptions_and_refused_by_the_others() {
    const SMALL: &str = "--memory 200KiB";
    let folder = Folder::new();
    folder.write("q.bdd", sample("buddy/queens-9.bdd"));
    folder.write("m.dddmp", sample("dddmp/multiplier-10.dddmp"));
    folder.run(&format!("add a.bdda q.bdd m.dddmp {SMALL}"));
    for name in ["q.bdd", "m.dddmp"] {
        for assumed in ["0=0", "2=1,7=0", "1=1,19=0"] {
            let expected = folder.run(&format!("count {name} --assume {assumed}")).text();
            assert_ne!(expected, "0\n");
            for subject in [name.into(), format!("a.bdda:{name}")] {
                let command = format!("count {subject} --assume {assumed} {SMALL}");
                assert_eq!(folder.run(&command).text(), expected);
            }
        }
        for command in ["vars", "sample"] {
            folder.ends(1, &format!("{command} a.bdda:{name} {SMALL}")).says("--memory");
        }
    }
}

#[test]
fn a_zdd_with_complement_marks_is_counted_alike_in_memory_and_beyond_it() {
    let folder = Folder::with_samples();
    folder
        .run("convert samples/dddmp/multiplier-10.dddmp --to sylvan --renumber --root 0 -o m.bdd");
    let mut counts = Vec::new();
    for assumed in ["0=0", "0=1", "19=0", "19=1", "3=1,18=0"] {
        let command = format!("count m.bdd --kind zdd --assume {assumed}");
        counts.push(folder.run(&command).text());
        let beyond = folder.run(&format!("{command} --memory 200KiB")).text();
        assert_eq!(Some(&beyond), counts.last(), "{assumed}");
    }
    assert_ne!(counts[0], counts[1]);
}

#[test]
fn the_kind_decides_what_a_skipped_variable_is() {
    let folder = Folder::new();
    folder.write("x.bdd", "1 2\n0 1 \n2 0 0 1\n");
    assert_eq!(column(&folder.run("vars x.bdd --json").json(), "forced"), json!([true, null]));
    let as_zdd = folder.run("vars x.bdd --json --kind zdd").json();
    assert_eq!(column(&as_zdd, "forced"), json!([true, false]));
    assert_eq!(folder.run("count x.bdd --kind zdd --assume 1=1").text(), "0\n");
    assert_eq!(folder.run("sample x.bdd --kind zdd --count 2").text(), "0,1\n1,0\n1,0\n");
}

#[test]
fn vars_lists_each_variable_and_the_values_of_its_option() {
    let rows = car().run("vars car.bdd --json --assume Towbar=0 --assume Engine[0]=0").json();
    assert_eq!(column(&rows, "variable"), json!([0, 1, 2, 3]));
    assert_eq!(column(&rows, "name"), json!(["Engine[0]", "Engine[1]", "Towbar", "Roof"]));
    assert_eq!(column(&rows, "forced"), json!([false, null, false, null]));
    assert_eq!(column(&rows, "share"), json!([0.0, 0.5, 0.0, 0.5]));
    assert_eq!(rows[0]["values"], json!(["petrol", "electric"]));
}

#[test]
fn a_number_that_is_no_value_of_its_option_is_shown_with_a_warning() {
    let folder = car();
    folder.write("car.bdd.names", CAR_NAMES.replace(r#", "electric""#, ""));
    folder.run("vars car.bdd").says("`Engine` 2 values");
    let drawn = folder.run("sample car.bdd --assume 1=1,Roof=0").says("`Engine` 2 values");
    assert_eq!(drawn.text(), "Engine,Towbar,Roof\n#2,0,0\n");
}

#[test]
fn mistakes_are_named() {
    let folder = Folder::with_fixtures("meaning", "meaning");
    folder.write("car.bdd", CAR);
    folder.write("names", CAR_NAMES);
    folder.write("short", "a\nb\n");
    for command in ["count", "vars", "sample"] {
        let fails = |status, rest: &str| folder.ends(status, &format!("{command} {rest}"));
        fails(1, "car.bdd --names names --assume Towbr=1").says("did you mean `Towbar`?");
        fails(1, "car.bdd --assume Towbar=1").says("--names");
        fails(2, "car.bdd --assume Towbar").says("VAR=0");
        fails(1, "car.bdd --names short").says("car.bdd: short: line 2");
        fails(1, "car.bdd --names nowhere").says("nowhere: cannot read");
        fails(1, "meaning/oxidd-mtbdd/sum.dddmp").says("sum.dddmp: it is a multi-terminal");
        fails(1, "meaning/root-names/fg.dddmp --root h").says("no root `h`");
    }
    folder.ends(1, "vars meaning/root-names/fg.dddmp").says("--root");
    folder.run("vars meaning/root-names/fg.dddmp --root g");
    assert!(folder.run("count meaning/root-names/fg.dddmp").text().ends_with("fg.dddmp\tg\n"));

    let conflicting = "car.bdd --names names --assume Towbar=1,Roof=1,Engine=petrol";
    assert_eq!(folder.run(&format!("count {conflicting}")).text(), "0\n");
    for command in ["vars", "sample"] {
        let outcome = folder.ends(1, &format!("{command} {conflicting}"));
        assert!(outcome.says("conflict: Towbar=1, Engine=petrol\n").stdout.is_empty());
    }
}

#[test]
fn the_three_formats_of_sample_hold_the_same_rows() {
    let folder = car();
    let draw =
        |format| folder.run(&format!("sample car.bdd -n 50 --seed 5 --output-format {format}"));
    let (csv, dimacs, objects) = (draw("csv").text(), draw("dimacs").text(), draw("json").json());
    assert_eq!((csv.lines().count(), dimacs.lines().count()), (51, 50));
    for (number, (row, literals)) in csv.lines().skip(1).zip(dimacs.lines()).enumerate() {
        let is_true = Vec::from_iter(literals.split(' ').map(|it| !it.starts_with('-')));
        let engine =
            ["petrol", "diesel", "electric"][usize::from(is_true[0]) + 2 * usize::from(is_true[1])];
        assert_eq!(row, format!("{engine},{},{}", u8::from(is_true[2]), u8::from(is_true[3])));
        assert_eq!(
            objects[number],
            json!({"Engine": engine, "Towbar": is_true[2], "Roof": is_true[3]})
        );
    }
    assert_eq!(folder.run("sample car.bdd -n 0 --output-format json").json(), json!([]));
}

#[test]
fn sample_streams_and_tells_the_seed_that_it_chose() {
    let folder = car();
    let first = folder.run("sample car.bdd -n 40");
    let seed = first.stderr.split(' ').nth(1).unwrap().to_string();
    let endless = format!("bddarc sample car.bdd -n {} --seed {seed} | head -41", u64::MAX);
    assert_eq!(folder.script(&endless).text(), first.text());
}

#[test]
fn names_stay_text_in_a_spreadsheet_and_in_a_terminal() {
    let folder = car();
    folder.write("car.bdd.names", "=1+1\n@x,\"y\"\n-a;b\nred\x1b[31m");
    let csv = folder.run("sample car.bdd -n 0").text();
    assert_eq!(csv, "'=1+1,\"'@x,\"\"y\"\"\",\"'-a;b\",red\\u{1b}[31m\n");
    assert!(folder.run("vars car.bdd").text().contains("red\\u{1b}[31m"));
}

#[test]
#[cfg(feature = "remote")]
fn a_signed_address_stays_whole_and_its_entries_can_be_named() {
    use crate::support::server::{Reply, Server, answer};

    let folder = car();
    folder.run("add a.bdda car.bdd car.bdd.names");
    for query in ["until=2031-05-06T07:08:09Z&sig=secret", "sig=secret&until=07:08", "sig=a:secret"]
    {
        let file = folder.read("a.bdda");
        let server = Server::start(move |request| {
            let is_signed = request.path() == format!("/a.bdda?{query}");
            Reply::Whole(if is_signed {
                request.range_of(&file, "1")
            } else {
                answer(403, "", b"")
            })
        });
        let address = format!("{}/a.bdda?{query}", server.url());
        assert_eq!(folder.run(&format!("info {address} --json")).json()["entries"], 2);
        folder.run(&format!("diff {address}:car.bdd@1 car.bdd --explain"));
        let counted = folder.run(&format!("count {address}:*.bdd --assume Towbar=1")).text();
        assert_eq!(counted, format!("2\t{}/a.bdda:car.bdd\n", server.url()));
        let failed = folder.ends(1, &format!("vars {address}:car.bdd --assume x=1"));
        assert!(!failed.says("/a.bdda:car.bdd: ").stderr.contains("secret"));
    }
}
