//! Diagrams under gzip, xz, bzip2 and zstd.

use std::io::Read;

use serde_json::json;
use sha2::{Digest, Sha256};

use crate::support::{Folder, sample};

const SUFFIXES: [&str; 4] = ["gz", "xz", "bz2", "zst"];

fn wrapped(suffix: &str, content: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    match suffix {
        "gz" => flate2::read::GzEncoder::new(content, Default::default()).read_to_end(&mut bytes),
        "xz" => xz2::read::XzEncoder::new(content, 6).read_to_end(&mut bytes),
        "bz2" => bzip2::read::BzEncoder::new(content, Default::default()).read_to_end(&mut bytes),
        _ => zstd::stream::read::Encoder::new(content, 3).unwrap().read_to_end(&mut bytes),
    }
    .unwrap();
    bytes
}

/// With `plain.bdd`, and under `in` the same in two pieces under each wrapper.
fn folder() -> Folder {
    let (folder, content) = (Folder::new(), sample("buddy/queens-8.bdd"));
    for suffix in SUFFIXES {
        let pieces = [&content[..999], &content[999..]].map(|piece| wrapped(suffix, piece));
        folder.write(format!("in/{suffix}.bdd.{suffix}"), pieces.concat());
    }
    folder.write("plain.bdd", content);
    folder
}

#[test]
fn they_are_read_through_within_the_budget() {
    let folder = folder();
    folder.run("add a.bdda in").says("--unwrap");
    for name in SUFFIXES.map(|suffix| format!("in/{suffix}.bdd.{suffix}")) {
        folder.run(&format!("diff {name} plain.bdd"));
        folder.run(&format!("diff a.bdda:{name} plain.bdd"));
        assert!(folder.run(&format!("cat a.bdda {name}")).stdout == folder.read(&name));
        folder.ends(1, &format!("convert {name} --to dot --memory 60KiB")).says("--memory");
        folder.write("cut", &folder.read(&name)[..2000]);
        folder.ends(1, "info cut").says("cut: broken");
    }
}

#[test]
fn unwrap_stores_the_content_and_records_the_source() {
    let folder = folder();
    let source = hex::encode(Sha256::digest(folder.read("in/gz.bdd.gz")));
    folder.run("add a.bdda -C in . --unwrap --remove-source");
    assert_eq!(folder.listed("name", "a.bdda"), ["bz2.bdd", "gz.bdd", "xz.bdd", "zst.bdd"]);
    folder.run("recover a.bdda -o b.bdda");
    let info = folder.run("info b.bdda:gz.bdd --json").json();
    assert_eq!(
        json!([info["format"], info["unwrapped"], info["canonical"], info["source_sha256"]]),
        json!(["buddy", "gzip", false, source])
    );
    assert!(folder.run("cat a.bdda xz.bdd").stdout == folder.read("plain.bdd"));
    assert!(!folder.path("in/xz.bdd.xz").exists());
    folder.write("pipe", wrapped("gz", b"a log"));
    folder.script("cat pipe | bddarc add a.bdda - --name log.gz --unwrap");
    assert_eq!(folder.run("cat a.bdda log").stdout, b"a log");
}

#[test]
fn what_unwrapping_would_lose_stays_wrapped() {
    let (folder, whole) = (Folder::new(), wrapped("gz", &sample("buddy/queens-8.bdd")));
    folder.write("in/cut.gz", &whole[..whole.len() - 3]);
    folder.write("in/more.gz", [&whole[..], b"and more"].concat());
    folder.write("in/twin.gz", &whole);
    folder.write("in/twin", "another file");
    folder.write("in/drawing.svgz", wrapped("gz", b"<svg/>"));
    folder.run("add a.bdda -C in . --unwrap").says("cut.gz").says("more.gz").says("same name");
    folder.script("bddarc extract a.bdda -C out; diff -r in out");
}

#[cfg(all(feature = "daemon", target_os = "linux"))]
#[test]
fn the_daemon_unwraps_if_it_is_told_to() {
    let folder = folder();
    let watch = |flags| folder.run(&format!("watch in --archive a.bdda --once --settle 0 {flags}"));
    watch("").says("passed over 4 files");
    watch("--unwrap --kind bdd").says("stored 4 files");
    watch("--unwrap").says("stored 0 files");
    assert_eq!(folder.listed("stated_kind", "a.bdda *.bdd"), ["bdd"; 4]);
    folder.write("in/cut.bdd.gz", &folder.read("in/gz.bdd.gz")[..2000]);
    watch("--unwrap --remove-source");
    assert_eq!(crate::support::files_below(&folder.path("in")).len(), 1);
}
