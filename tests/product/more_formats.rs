//! Graphillion, SAPPOROBDD, LDDs and ddueruem.

use serde_json::json;

use crate::support::{Folder, files_below};

#[test]
fn each_comes_back_from_its_graph_and_keeps_its_meaning() {
    let folder = Folder::with_fixtures("more", "in");
    let files = files_below(&folder.path("in"));
    for codec in ["fast", "paper", "best"] {
        folder.run(&format!("add {codec}.bdda -C in . --codec {codec}"));
        folder.run(&format!("extract {codec}.bdda -C {codec}"));
        assert!(files_below(&folder.path(codec)) == files);
        let formats = files.keys().map(|name| json!(name.parent()));
        assert!(formats.eq(folder.listed("format", &format!("{codec}.bdda"))));
    }
    folder.run("add canonical.bdda -C in . --canonical");
    for name in files.keys().map(|name| name.display()) {
        folder.run(&format!("diff in/{name} canonical.bdda:{name}"));
        folder.run(&format!("convert in/{name} --to dddmp --as bdd -o out --force"));
        folder.run(&format!("diff in/{name} out"));
    }
}

#[test]
fn sets_are_counted() {
    let folder = Folder::with_fixtures("more", "");
    for (subject, counts) in [
        ("graphillion/paths.zdd", json!(["8512"])),
        ("ddueruem/marks.bdd", json!(["200"])),
        ("ddueruem/plain.bdd", json!(["200"])),
        ("sapporo/marks.zdd --kind zdd", json!(["200"])),
        ("sapporo/plain.zdd --kind zdd", json!(["200"])),
        ("ldd/model.ldd", json!(["2", "40", "40", "39"])),
    ] {
        assert_eq!(
            folder.run(&format!("info --json {subject}")).json()["solutions"],
            counts,
            "{subject}"
        );
    }
    folder.run("diff sapporo/marks.zdd sapporo/plain.zdd --kind zdd");
}

#[test]
fn a_file_that_is_cut_short_is_no_other_diagram() {
    for (name, bytes) in files_below(&crate::support::project("fixtures/more")) {
        // The last byte of a text is a line end, which no tool needs.
        for length in (0..bytes.len() - 1).rev().take(60).chain((0..bytes.len() - 1).step_by(97)) {
            let read = bddarc::format::read(&bytes[..length]);
            assert!(read.is_err(), "{} cut at {length}", name.display());
        }
    }
}

#[cfg(all(feature = "daemon", target_os = "linux"))]
#[test]
fn the_daemon_finds_them_by_content_and_counts_the_rest() {
    let folder = Folder::new();
    let files = files_below(&crate::support::project("fixtures/more"));
    files
        .iter()
        .for_each(|(name, bytes)| folder.write(format!("in/{}.out", name.display()), bytes));
    folder.write("in/notes", "no diagram");
    folder
        .run("watch in --archive a.bdda --once --settle 0")
        .says("stored 6 files")
        .says("passed over 1 file");
}
