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
    folder.run("copy a b").says("x: version 1 is version 3 there");
    assert_eq!(words(&folder, "b"), "1X 2Y 3A 4B 5A latest A");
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
