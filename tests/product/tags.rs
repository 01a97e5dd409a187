//! Changing tags, choosing by them, bringing them to a copy, and checking that a copy is complete.

use serde_json::json;

use crate::support::{Folder, files_below, numbered_bdd};

/// The second night has no `z`.
fn two_nights() -> Folder {
    let folder = Folder::new();
    for (name, number, night) in [("x", 1, 1), ("y", 2, 1), ("z", 3, 1), ("x", 4, 2), ("y", 2, 2)] {
        folder.add_numbered(name, number, &format!("--tag night={night}"));
    }
    folder
}

#[test]
fn tagging_an_old_version_changes_nothing_else() {
    let folder = two_nights();
    folder.add_numbered("x", 5, "");
    folder.run("remove a.bdda x --version 3");
    let frames = folder.run("info a.bdda --json").json()["stored"].clone();
    assert_eq!(
        folder.run("tag a.bdda x --version 1 --set verdict=bad -n").text(),
        "would tag x@1\n"
    );
    assert_eq!(folder.versions("a.bdda --all-versions --tag verdict=bad"), "");
    folder.run("tag a.bdda x --version 1 --set verdict=bad --unset night");
    assert_eq!(
        folder.listed("tags", "a.bdda x --all-versions"),
        [json!({"verdict": "bad"}), json!({"night": "2"})]
    );
    assert_eq!(folder.run("cat a.bdda x").stdout, numbered_bdd(4));
    assert_eq!(folder.run("info a.bdda --json").json()["stored"], frames);
    folder.add_numbered("x", 6, "");
    assert_eq!(folder.versions("a.bdda x"), "x@4");
    folder.run("tag a.bdda --tag night=1 --set keep=yes");
    assert_eq!(folder.versions("a.bdda --all-versions --tag keep=yes"), "y@1 z@1");
    folder.run("verify a.bdda");

    folder.ends(2, "tag a.bdda x");
    folder.ends(2, "tag a.bdda x --set a=1 --unset a");
    folder.ends(1, "tag a.bdda --tag night=9 --set a=1").says("no version is chosen");
    folder.ends(1, &format!("tag a.bdda --set a={}", "x".repeat(9000))).says("shorten");
}

#[test]
fn tagging_does_not_bring_back_a_file_that_a_directory_has_replaced() {
    let folder = Folder::new();
    folder.add_numbered("out", 1, "");
    folder.add_numbered("out.log", 2, "");
    folder.add_numbered("out/a", 3, "");
    folder.run("tag a.bdda out --version 1 --set old=yes");
    folder.run("extract a.bdda -C restored");
    assert_eq!(folder.read("restored/out/a"), numbered_bdd(3));
}

#[test]
fn a_tag_of_older_versions_is_never_passed_over_in_silence() {
    let folder = two_nights();
    folder.run("list a.bdda --tag night=1").says("2 files").says("--all-versions");
    folder.run("extract a.bdda --tag night=1 -C part").says("--any-version");
    folder.run("extract a.bdda --tag night=1 --any-version -C whole");
    assert_eq!([1, 3], ["part", "whole"].map(|it| files_below(&folder.path(it)).len()));
    assert_eq!(folder.run("cat a.bdda x --tag night=1").says("version 1").stdout, numbered_bdd(1));
    folder.ends(1, "cat a.bdda z --tag night=2").says("with those tags");
    folder.run("remove a.bdda --tag night=1").says("3 versions");
    assert_eq!(folder.versions("a.bdda --all-versions"), "x@2 y@2");
    folder.ends(1, "remove a.bdda --tag night=1");
}

#[test]
fn a_copy_takes_the_later_edit_of_each_tag_and_makes_no_version_for_it() {
    let folder = Folder::new();
    folder.add_numbered("x", 1, "--tag verdict=open --tag owner=ann");
    folder.add_numbered("x", 2, "");
    folder.run("copy a.bdda b.bdda");
    folder.run("tag a.bdda --version 1 --set verdict=safe --unset owner");
    folder.run("tag b.bdda --version 1 --set backup=yes");
    assert_eq!(folder.run("copy a.bdda b.bdda -n").text(), "would change the tags of x@1\n");
    folder.ends(1, "verify b.bdda --against a.bdda").says("lacks the tags of x@1");
    // The edits have to outlast a rewrite, and the stale side must not undo them.
    for command in
        ["compact a.bdda", "recover a.bdda -o c.bdda", "copy b.bdda c.bdda", "copy c.bdda b.bdda"]
    {
        folder.run(command);
    }
    for archive in ["b.bdda", "c.bdda"] {
        let tags = folder.listed("tags", &format!("{archive} --all-versions"));
        assert_eq!(tags, [json!({"backup": "yes", "verdict": "safe"}), json!({})]);
        assert_eq!(folder.run(&format!("cat {archive} x")).stdout, numbered_bdd(2));
    }
    folder.run("verify b.bdda --against a.bdda");
    folder.add_numbered("x", 2, "--tag verdict=safe").says("1 unchanged (1 with new tags)");
}

#[test]
fn one_status_tells_whether_a_second_copy_is_complete_and_whole() {
    let folder = two_nights();
    folder.run("copy a.bdda b.bdda");
    folder.run("verify b.bdda --against a.bdda");
    folder.add_numbered("x", 5, "");
    let report = folder.ends(1, "verify b.bdda --against a.bdda --json").json();
    assert_eq!(report["lacking"], json!([{"name": "x", "version": 3, "lacks": "version"}]));
    assert_eq!(report["ok"], false);
    folder.run("verify a.bdda --against b.bdda");
    folder.ends(1, "verify a.bdda --against missing").says("missing");
    folder.flip("b.bdda", 300);
    folder.ends(3, "verify b.bdda --against a.bdda");
}

#[test]
fn one_status_tells_whether_an_archive_holds_a_directory() {
    let folder = Folder::new();
    folder.write("out/sub/x.bdd", numbered_bdd(1));
    folder.write("out/y.bdd", numbered_bdd(2));
    folder.script(
        "gzip out/y.bdd; ln -s sub/x.bdd out/link; bddarc add out/in.bdda -C out . --unwrap",
    );
    folder.run("verify out/in.bdda --against out");
    folder.script("mv out/in.bdda .; bddarc add paths.bdda out");
    folder.run("verify paths.bdda --against out");
    folder.write("out/sub/x.bdd", numbered_bdd(3));
    folder.script("touch out/new; ln -sf elsewhere out/link");
    for archive in ["in.bdda", "paths.bdda"] {
        let report = folder.ends(1, &format!("verify {archive} --against out --json")).json();
        let expected = [("link", "content"), ("new", "file"), ("sub/x.bdd", "content")];
        let expected =
            expected.map(|(name, lacks)| json!({"name": name, "version": null, "lacks": lacks}));
        assert_eq!(report["lacking"], json!(expected));
    }
}
