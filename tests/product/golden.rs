//! What format version 1 stored. These files are never made again.

use sha2::{Digest, Sha256};

use crate::support::{Folder, files_below, project};

#[test]
fn every_golden_frame_and_archive_gives_the_bytes_that_were_stored() {
    let (folder, golden) = (Folder::new(), files_below(&project("fixtures/golden/v1")));
    golden.iter().for_each(|(name, bytes)| folder.write(name, bytes));
    let sums = String::from_utf8(folder.read("SHA256SUMS")).unwrap();
    let sums: Vec<(&str, &str)> = sums.lines().map(|line| line.split_once("  ").unwrap()).collect();
    for codec in ["fast", "paper", "best"] {
        folder.run(&format!("verify {codec}.bdda"));
        let mut formats = folder.listed("format", &format!("{codec}.bdda"));
        formats.sort_by_key(ToString::to_string);
        formats.dedup();
        assert_eq!(formats.len(), 11);
        for (sum, name) in &sums {
            for command in
                [format!("cat {codec}.bdda {name}"), format!("decompress {codec}/{name}.bddz")]
            {
                assert_eq!(
                    hex::encode(Sha256::digest(folder.run(&command).stdout)),
                    *sum,
                    "{command}"
                );
            }
        }
    }
}

#[test]
fn the_golden_history_lists_as_it_did_and_takes_more() {
    let folder = Folder::new();
    folder.write("a.bdda", std::fs::read(project("fixtures/golden/v1/history.bdda")).unwrap());
    let expected: Vec<serde_json::Map<_, _>> =
        serde_json::from_slice(&std::fs::read(project("fixtures/golden/v1/history.json")).unwrap())
            .unwrap();
    for key in expected[0].keys() {
        assert!(
            folder
                .listed(key, "a.bdda --all-versions")
                .iter()
                .eq(expected.iter().map(|entry| &entry[key])),
            "{key}"
        );
    }
    folder.write("more", "more");
    folder.run("add a.bdda more");
    assert_eq!(folder.run("verify a.bdda --json").json()["entries"], expected.len() + 1);
}
