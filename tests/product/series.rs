//! Entries that are coded against earlier ones.

use serde_json::Value;

use crate::support::{Folder, files_below, noise, sample};

/// Three nights: a diagram whose ids have moved, and a log that has grown.
fn folder() -> Folder {
    let (folder, diagram) =
        (Folder::new(), String::from_utf8(sample("buddy/queens-9.bdd")).unwrap());
    for night in 9..12 {
        let moved = |(column, word): (usize, &str)| match word.parse::<usize>().unwrap() {
            id if column != 1 && id > 1 => (id + night).to_string(),
            other => other.to_string(),
        };
        let line = |(number, line): (usize, &str)| match number {
            0 | 1 => format!("{line}\n"),
            _ => Vec::from_iter(line.split(' ').enumerate().map(moved)).join(" ") + "\n",
        };
        folder.write(
            format!("in/run-{night}/q.bdd"),
            String::from_iter(diagram.lines().enumerate().map(line)),
        );
        folder.write(format!("in/run-{night}/log"), hex::encode(&noise(4000)[..300 * night]));
    }
    folder
}

fn based(folder: &Folder, archive: &str) -> usize {
    folder.listed("base", archive).iter().filter(|base| **base != Value::Null).count()
}

fn assert_restores(folder: &Folder, archive: &str) {
    folder.run(&format!("verify {archive}"));
    folder.run(&format!("extract {archive} -C out --force"));
    assert!(files_below(&folder.path("out")) == files_below(&folder.path("in")));
}

#[test]
fn it_happens_unasked_where_there_is_parity() {
    let folder = folder();
    for (archive, flags, expected) in [
        ("a", "", 4),
        ("b", "--alone", 0),
        ("c", "--parity 0", 0),
        ("d", "--parity 0 --series", 4),
        ("e", "--codec fast", 0),
    ] {
        folder.run(&format!("add {archive} -C in . {flags}"));
        assert_eq!(based(&folder, archive), expected, "{flags}");
        assert_restores(&folder, archive);
    }
    assert!(3 * folder.read("d").len() < 2 * folder.read("c").len());
    for night in 9..12 {
        folder.run(&format!("add nightly -C in run-{night}"));
        folder.run(&format!("add one-name -C in/run-{night} q.bdd"));
    }
    assert_eq!([based(&folder, "nightly"), based(&folder, "one-name --all-versions")], [4, 2]);
    assert!(folder.run("list nightly --long").text().contains("base run-9/q.bdd@1"));
    folder.run("add nightly -C in .").says("6 unchanged");
}

#[test]
fn compact_makes_series_undoes_them_and_frees_a_removed_base() {
    let folder = folder();
    folder.run("add a -C in . --parity 0");
    folder.run("compact a --parity 5").says("coded 4 against earlier ones");
    assert_restores(&folder, "a");
    let first = folder.listed("sha256", "a run-10/log").remove(0);
    assert!(folder.listed("base", "a").contains(&first));
    folder.script("bddarc remove a run-10; rm -r in/run-10 out");
    assert_restores(&folder, "a");
    folder.run("compact a");
    assert!(!folder.listed("base", "a").contains(&first) && based(&folder, "a") == 2);
    assert_restores(&folder, "a");
    folder.run("compact a --alone");
    assert_eq!(based(&folder, "a"), 0);
}

#[test]
fn an_entrys_frame_decodes_alone() {
    let folder = folder();
    folder.run("add a -C in .");
    let archive = bddarc::archive::Archive::open(folder.path("a")).unwrap();
    for entry in archive.entries().unwrap() {
        let mut file = Vec::new();
        bddarc::frame::decompress_stream(archive.frame(&entry), &mut file, &Default::default())
            .unwrap();
        assert!(file == folder.read(format!("in/{}", entry.name())));
    }
    folder.run("diff a:run-11/q.bdd in/run-9/q.bdd");
}

#[cfg(all(feature = "daemon", target_os = "linux"))]
#[test]
fn the_daemon_does_it_too() {
    let folder = folder();
    folder.run("watch in --archive a --once --settle 0 --all");
    assert_eq!(based(&folder, "a"), 4);
    assert_restores(&folder, "a");
}

#[test]
fn bases_are_left_without_parity_only_where_the_archive_remembers_series() {
    let folder = folder();
    folder.script("bddarc add a -C in .; cp a lowered; bddarc add lowered in/run-9/log --parity 0");
    folder.run("copy a b --parity 0");
    folder.run("recover lowered -o c");
    folder.run("compact lowered").says("without their bases");
    assert_eq!(["b", "c", "lowered"].map(|archive| based(&folder, archive)), [0; 3]);

    folder.script("bddarc copy a d --parity 0 --series; bddarc compact d; bddarc recover d -o e");
    folder.script("bddarc add f -C in run-9 --parity 0 --series; bddarc add f -C in .");
    assert_eq!(["d", "e", "f"].map(|archive| based(&folder, archive)), [4; 3]);
    folder.script("bddarc compact d --alone; bddarc compact d");
    assert_eq!(based(&folder, "d"), 0);
}

#[test]
fn adding_lost_bases_again_in_any_order_brings_back_their_dependants() {
    let folder = folder();
    std::fs::rename(folder.path("in/run-11"), folder.path("last")).unwrap();
    folder.run("add a -C in . --parity 0 --series");
    std::fs::rename(folder.path("last"), folder.path("in/run-11")).unwrap();
    let mut bytes = folder.read("a");
    let ends_of_frames = folder.listed("sha256", "a").into_iter().map(|sha256| {
        let sha256 = hex::decode(sha256.as_str().unwrap()).unwrap();
        memchr::memmem::find(&bytes, &sha256).unwrap()
    });
    let ends_of_frames = Vec::from_iter(ends_of_frames);
    folder.run("add a -C in run-11");
    bytes = folder.read("a");
    ends_of_frames.into_iter().for_each(|end| bytes[end - 9..end].fill(0xff));
    folder.write("a", bytes);
    folder.ends(3, "cat a run-11/q.bdd");
    // The chain starts at run-10, which comes first by name.
    folder.run("add a -C in run-9 --codec fast");
    folder.run("add a -C in run-10 --alone").says("damaged bases");
    assert_eq!(folder.run("cat a run-11/q.bdd").stdout, folder.read("in/run-11/q.bdd"));
    // The first frames of run-9 are no bases, so they stay damaged until they are compacted away.
    folder.run("compact a");
    assert_restores(&folder, "a");
}
