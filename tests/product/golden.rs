//! What each release has stored. These files are never made again.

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
fn every_frame_of_the_later_releases_gives_the_bytes_that_were_stored() {
    ["golden/v2", "golden/v3"].into_iter().for_each(frames_match_their_sums);
}

fn frames_match_their_sums(release: &str) {
    let folder = Folder::with_fixtures(release, ".");
    let sums = String::from_utf8(folder.read("SHA256SUMS")).unwrap();
    assert_eq!(sums.lines().count(), files_below(&folder.path("frames")).len());
    for (sum, name) in sums.lines().map(|line| line.split_once("  ").unwrap()) {
        let file = folder.run(&format!("decompress frames/{name}.bddz")).stdout;
        assert_eq!(hex::encode(Sha256::digest(file)), sum, "{name}");
    }
}

#[test]
fn the_golden_parity_mends_a_burst() {
    let folder = Folder::with_fixtures("golden/v2", ".");
    let whole = folder.read("series.bdda");
    (0..whole.len() / 50).for_each(|offset| folder.flip("series.bdda", offset));
    folder.run("repair series.bdda");
    assert!(folder.read("series.bdda") == whole);
}

#[test]
fn the_golden_parity_of_a_small_archive_mends_each_sector() {
    let folder = Folder::with_fixtures("golden/v3", ".");
    let whole = folder.read("history.bdda");
    for start in (0..whole.len()).step_by(4096) {
        let mut damaged = whole.clone();
        damaged[start..whole.len().min(start + 4096)].fill(0);
        folder.write("history.bdda", damaged);
        folder.run("repair history.bdda");
        assert!(folder.read("history.bdda") == whole, "{start}");
    }
}

#[test]
fn each_golden_history_lists_as_it_did_and_takes_more() {
    ["v1/history", "v2/history", "v2/series", "v3/history"]
        .into_iter()
        .for_each(lists_as_it_did_and_takes_more);
}

fn lists_as_it_did_and_takes_more(name: &str) {
    let folder = Folder::new();
    let golden =
        |suffix| std::fs::read(project(&format!("fixtures/golden/{name}.{suffix}"))).unwrap();
    folder.write("a.bdda", golden("bdda"));
    let expected: Vec<serde_json::Map<_, _>> = serde_json::from_slice(&golden("json")).unwrap();
    let listed = folder.run("list a.bdda --json --all-versions --all-types").json();
    assert_eq!(listed.as_array().unwrap().len(), expected.len());
    for (number, entry) in expected.iter().enumerate() {
        entry
            .iter()
            .for_each(|(key, value)| assert_eq!(listed[number][key], *value, "{name} {key}"));
    }
    let files = expected.iter().filter(|it| it.get("type").is_none_or(|it| it == "file")).count();
    folder.write("more", "more");
    for command in ["add a.bdda more", "compact a.bdda --parity 5"] {
        folder.run(command);
        assert_eq!(folder.run("verify a.bdda --json").json()["entries"], files + 1);
    }
}
