//! Copying and merging archives.

use serde_json::json;

use crate::support::{Folder, noise};

/// Adds each word as the next version of `x`, with the tag `n` counting them.
fn history(folder: &Folder, archive: &str, words: &str) {
    for (number, word) in words.split(' ').enumerate() {
        folder.write("x", word);
        folder.script(&format!(
            "touch -d @1000 x; bddarc add {archive} x --tag word={word} --tag {archive}{number}=1"
        ));
    }
}

fn words(folder: &Folder, archive: &str) -> String {
    folder.run(&format!("verify {archive}"));
    let cat = |flag: String| folder.run(&format!("cat {archive} x {flag}")).text();
    let versions = folder.listed("version", &format!("{archive} --all-versions"));
    let all = versions.iter().map(|it| format!("{it}{} ", cat(format!("--version {it}"))));
    format!("{}latest {}", String::from_iter(all), cat(String::new()))
}

#[test]
fn a_copy_lists_and_extracts_as_its_source_and_a_second_run_writes_nothing() {
    let folder = Folder::with_samples();
    folder.script("mkdir -m 700 samples/empty; ln -s buddy samples/link; bddarc add a.bdda samples --tag run=1");
    history(&folder, "a.bdda", "A B A");
    assert!(folder.run("copy a.bdda b.bdda -n").text().contains("would copy x@3"));
    folder.run("copy a.bdda b.bdda").says("copied 31 entries");
    let list =
        |archive| folder.run(&format!("list {archive} --json --all-versions --all-types")).json();
    assert_eq!(list("a.bdda"), list("b.bdda"));
    let before = folder.read("b.bdda");
    folder.run("copy a.bdda b.bdda").says("copied 0 entries");
    assert!(folder.read("b.bdda") == before);
    folder.script("bddarc add a.bdda x --tag late=1; bddarc extract b.bdda -C out; diff -r out/samples samples");
    folder.run("copy a.bdda b.bdda").says("1 got new tags");
    assert_eq!(list("a.bdda"), list("b.bdda"));
}

#[test]
fn merging_keeps_both_and_comes_to_rest() {
    let folder = Folder::new();
    history(&folder, "a", "A B A");
    history(&folder, "b", "X Y");
    folder.run("copy a b").says("x: version 1 is version 3 there").says("repeated as version 6");
    assert_eq!(words(&folder, "b"), "1X 2Y 3A 4B 5A 6Y latest Y");
    folder.run("copy b a").says("copied 2 entries");
    assert_eq!(words(&folder, "a"), "1A 2B 3A 4X 5Y latest Y");
    for command in ["copy a b", "copy b a"] {
        folder.run(command).says("copied 0 entries");
    }
}

#[test]
fn old_versions_that_come_late_keep_their_numbers_and_stay_old() {
    let folder = Folder::new();
    history(&folder, "a", "A B C D");
    folder.script(
        "bddarc copy a b --tag word=C; bddarc copy a b --tag word=D; bddarc remove b x --version 4",
    );
    folder.run("copy a b --tag word=A");
    assert_eq!(words(&folder, "b"), "1A 3C latest C");
    folder.run("copy a b");
    assert_eq!(words(&folder, "b"), "1A 2B 3C 5D latest D");
    folder.run("compact b");
    assert_eq!(words(&folder, "b"), "1A 2B 3C 5D latest D");
}

#[test]
fn only_an_entry_whose_base_stays_behind_is_coded_anew() {
    let folder = Folder::new();
    (1..=4).for_each(|run| {
        folder.write(format!("run-{run}/log"), [noise(20_000), vec![run; 9]].concat())
    });
    folder.script("bddarc add a run-*; bddarc copy a b 'run-[34]/*'; bddarc verify b");
    assert_eq!(
        folder.listed("base", "b"),
        [json!(null), folder.listed("sha256", "a run-3").remove(0)]
    );
    folder.script("bddarc copy a c run-1; bddarc copy a c; bddarc copy a b; bddarc verify b");
    assert_eq!(folder.listed("stored", "c"), folder.listed("stored", "a"));
}

#[test]
fn a_damaged_entry_is_named_and_the_others_are_copied() {
    let folder = Folder::new();
    [("a", 5000), ("b", 9000), ("c", 3000)]
        .iter()
        .for_each(|(name, length)| folder.write(name, noise(*length)));
    folder.run("add a.bdda a b c --parity 0");
    folder.flip("a.bdda", 9000);
    folder.ends(3, "copy a.bdda b.bdda").says("left out b:");
    assert_eq!(folder.listed("name", "b.bdda"), ["a", "c"]);
    folder.run("verify b.bdda");
}

#[test]
fn an_old_backup_brings_back_old_versions_under_their_numbers() {
    let folder = Folder::new();
    history(&folder, "main", "A B");
    folder.run("copy main backup");
    history(&folder, "main", "C");
    folder.script("bddarc copy main mirror; bddarc compact main --keep 1; bddarc copy mirror main");
    assert_eq!(words(&folder, "main"), "1A 2B 3C latest C");
    // This backup has no version in common with it, so nothing shows that the numbers are the same.
    folder.script("bddarc compact main --keep 1; bddarc copy backup main");
    assert_eq!(words(&folder, "main"), "3C 4A 5B 6C latest C");
}

#[test]
fn a_nightly_copy_and_compaction_keep_the_newest_versions() {
    let folder = Folder::new();
    history(&folder, "backup", "X");
    history(&folder, "work", "A B C D");
    for _ in 0..3 {
        folder.script("bddarc copy work backup; bddarc compact backup --keep 2");
        let kept = words(&folder, "backup").replace(|it: char| it.is_ascii_digit(), "");
        assert_eq!(kept, "C D latest D");
    }
}

#[test]
fn versions_of_an_earlier_release_merge_by_the_times_of_their_files() {
    let folder = Folder::with_fixtures("golden/v1", "old");
    let latest = |archive: &str| folder.listed("sha256", archive);
    let expected = latest("old/history.bdda");
    for _ in 0..2 {
        folder.script("bddarc copy old/history.bdda b; bddarc compact b --keep 1");
        folder.run("copy old/history.bdda b");
        assert_eq!(latest("b"), expected);
        folder.run("copy old/history.bdda b").says("copied 0 entries");
    }
    folder.run("copy b old/history.bdda").says("copied 0 entries");
    assert_eq!(latest("old/history.bdda"), expected);
}

#[test]
fn only_the_damaged_version_of_a_name_is_left_out() {
    let folder = Folder::new();
    for length in [5000, 3000] {
        folder.write("x", noise(length));
        folder.run("add a x --parity 0");
    }
    folder.script("cp a whole");
    folder.flip("a", 2000);
    folder.ends(3, "copy a b").says("left out x: version 1:");
    assert_eq!(folder.run("cat b x").stdout, noise(3000));
    folder.run("copy whole b");
    assert_eq!(folder.listed("size", "b --all-versions"), [5000, 3000]);
}
