//! Diagrams beyond the memory budget.

use serde_json::json;

use crate::support::{Folder, Outcome, sample};

const SMALL: &str = "--memory 200KiB";

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("in/q.bdd", sample("buddy/queens-9.bdd"));
    folder
}

#[test]
fn one_is_a_graph_from_a_file_or_a_pipe_and_is_read_in_the_same_memory() {
    let folder = folder();
    folder.script(&format!(
        "bddarc add a.bdda in/q.bdd {SMALL}; cat in/q.bdd | bddarc compress {SMALL} > z"
    ));
    assert!(folder.run(&format!("decompress z {SMALL}")).stdout == folder.read("in/q.bdd"));
    assert_eq!(folder.listed("stored", "a.bdda"), [folder.read("z").len()]);
    assert!(folder.read("z").len() < 6000);
    folder.run(&format!("verify a.bdda {SMALL}"));
    let facts = |subject: &str| {
        let info = folder.run(&format!("info --json {subject}")).json();
        json!(["format", "nodes", "solutions", "fingerprint", "widest_level"].map(|key| &info[key]))
    };
    for subject in ["in/q.bdd", "z", "a.bdda:in/q.bdd"] {
        assert_eq!(facts(&format!("{subject} {SMALL}")), facts("in/q.bdd"));
        folder.run(&format!("diff {subject} in/q.bdd {SMALL}"));
        folder.ends(1, &format!("convert {subject} --to dddmp {SMALL}")).says("needs about 1 MiB");
        folder.run(&format!("convert {subject} --to dddmp"));
    }
}

#[test]
fn a_temporary_file_that_fails_is_named_and_nothing_is_lost() {
    let folder = folder();
    let add = format!("add a.bdda in/q.bdd --canonical --remove-source {SMALL}");
    let output = folder.command(&add).env("TMPDIR", folder.path("missing")).output().unwrap();
    Outcome::of(output, 1).says("TMPDIR");
    assert!(folder.path("in/q.bdd").exists() && folder.listed("name", "a.bdda").is_empty());
}

#[test]
fn one_that_is_cut_short_keeps_its_bytes_and_cannot_be_canonical() {
    let (folder, whole) = (Folder::new(), sample("buddy/queens-9.bdd"));
    folder.write("in/q.bdd", &whole[..whole.len() - 500]);
    folder
        .ends(1, &format!("add a.bdda in/q.bdd --canonical {SMALL}"))
        .says("leave out --canonical");
    if cfg!(all(feature = "daemon", target_os = "linux")) {
        folder
            .run(&format!("watch in --archive a.bdda --once --settle 0 --remove-source {SMALL}"))
            .says("incomplete")
            .says("from there on as plain bytes");
        assert!(folder.run("cat a.bdda q.bdd").stdout == folder.read("in/q.bdd"));
    }
}
