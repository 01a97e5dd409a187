//! What people type who know tar and git, and the tips that they get.

use crate::support::{Folder, files_below, sample};

fn folder_with_archive() -> Folder {
    let folder = Folder::new();
    for name in ["in/a.bdd", "in/b.log", "in/run [2]/c.bdd", "in/sub/d.bdd", "in/sub/e.log"] {
        folder.write(name, sample("buddy/queens-6.bdd"));
    }
    folder.run("create a.bdda -C in .");
    folder
}

#[test]
fn create_ls_and_rm_are_other_names_for_commands() {
    let folder = folder_with_archive();
    folder.run("rm a.bdda sub");
    let listed = folder.run("ls a.bdda --json").json();
    assert_eq!(listed.as_array().unwrap().len(), 3);
    assert_eq!(listed, folder.run("list a.bdda --json").json());
}

#[test]
fn verbose_prints_each_name_as_text_and_a_closed_pipe_stops_nothing() {
    let folder = Folder::new();
    folder.write("in/plain", "1");
    folder.write("in/sub/red\x1b[31m", "2");
    let added = folder.run("add -v a.bdda -C in .").text();
    assert!(added.starts_with("plain\nsub/red") && !added.contains('\x1b'), "{added}");
    let restored = folder.run("extract -v a.bdda -C out").text();
    let mut restored = Vec::from_iter(restored.lines());
    restored.sort_unstable();
    assert_eq!(restored, Vec::from_iter(added.lines()));
    folder.script("bddarc add -v b.bdda -C in . | true; bddarc extract -v b.bdda -C again | true");
    assert!(files_below(&folder.path("again")) == files_below(&folder.path("in")));
}

#[test]
fn extract_excludes_what_add_would() {
    let folder = folder_with_archive();
    for (number, pattern) in ["*.log", "sub", "./sub/", "sub/d.bdd", "run [2]"].iter().enumerate() {
        folder.script(&format!(
            "bddarc extract a.bdda -C out{number} --exclude '{pattern}' && \
            bddarc add {number}.bdda -C in . --exclude '{pattern}' && \
            bddarc extract {number}.bdda -C want{number} && diff -r out{number} want{number}"
        ));
        assert!(files_below(&folder.path(format!("out{number}"))).len() < 5, "{pattern}");
    }
    folder.run("add whole.bdda in");
    folder.run("extract whole.bdda -C part --exclude sub/d.bdd").says("extracted 4 files");
}

#[test]
fn convert_takes_the_format_from_a_suffix_that_names_one() {
    let folder = folder_with_archive();
    for (suffix, format) in [("dddmp", "dddmp"), ("JSON", "dd-json"), ("gv", "dot")] {
        folder.run(&format!("convert in/a.bdd --root 0 -o x.{suffix}"));
        let stated = folder.run(&format!("convert in/a.bdd --root 0 --to {format}")).stdout;
        assert_eq!(folder.read(format!("x.{suffix}")), stated);
    }
    folder.ends(2, "convert in/a.bdd -o x.bdd").says("--to FORMAT");
    folder.run("convert in/a.bdd --to lib-bdd -o stated.dddmp");
    assert_eq!(folder.run("info stated.dddmp --json").json()["format"], "lib-bdd");
    // `cat` gives back the stored bytes, whatever the output is called.
    folder.run("cat a.bdda a.bdd -o same.dddmp");
    assert_eq!(folder.read("same.dddmp"), folder.read("in/a.bdd"));
}

#[test]
fn a_tip_corrects_a_typing_error_or_knows_the_word_and_never_guesses() {
    let folder = folder_with_archive();
    for (typed, tip) in [
        ("convert in/a.bdd --to cudd", Some("'dddmp'")),
        ("convert in/a.bdd --to dddpm", Some("'dddmp'")),
        ("restore a.bdda", Some("'extract'")),
        ("lsit a.bdda", Some("'list'")),
        ("list a.bdda --all-version", Some("'--all-versions'")),
        ("rename a.bdda", None),
        ("add a.bdda x --codec zstd", None),
        ("add a.bdda x --compress", None),
    ] {
        let output = folder.command(typed).output().unwrap();
        let stderr = String::from_utf8(output.stderr).unwrap();
        let given = stderr.lines().find(|line| line.contains("similar"));
        assert_eq!(given.and_then(|line| line.rsplit(": ").next()), tip, "{typed}: {stderr}");
        assert_eq!(output.status.code(), Some(2));
    }
    folder.ends(1, "extract a.bdda out").says("write `-C out`");
}

#[test]
fn add_says_that_it_has_deleted_sources_even_if_none_was_new() {
    let folder = folder_with_archive();
    folder.run("add a.bdda -C in sub --remove-source").says("2 unchanged; deleted 2 sources");
}
