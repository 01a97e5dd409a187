//! `diff --explain`, and the note that `diff` gives without it.

use serde_json::{Value, json};

use crate::queries::{CAR, CAR_NAMES, LATER_CAR};
use crate::support::{Folder, sample};

/// Returns the DDDMP file of "Pizza is true", which declares `names`.
fn pizza(names: &[&str]) -> String {
    format!(
        ".ver DDDMP-2.0\n.mode A\n.varinfo 0\n.nnodes 2\n.nvars {}\n.nsuppvars 1\n\
        .suppvarnames Pizza\n.orderedvarnames {}\n.ids 0\n.permids 0\n.nroots 1\n.rootids 2\n\
        .nodes\n1 T 1 0 0\n2 0 0 1 -1\n.end\n",
        names.len(),
        names.join(" ")
    )
}

#[test]
fn a_new_optional_feature_is_noted_and_explained() {
    let folder = Folder::new();
    folder.write("a", pizza(&["Pizza"]));
    folder.write("b", pizza(&["Pizza", "Olives"]));
    let plain = folder.run("diff a b").says("only b has the variable Olives");
    assert_eq!(plain.text(), "same function (variables matched by name)\n");
    assert_eq!(folder.run("diff a a").stderr + &folder.run("diff a b -q").stderr, "");

    let free = folder.run("diff a b --explain --json").json();
    assert_eq!((&free["same"], &free["variables_added"]), (&json!(true), &json!(["Olives"])));
    let removed = folder.ends(1, "diff b a --explain --json --missing false").json();
    assert_eq!(removed["variables_removed"], json!(["Olives"]));
    let root = &removed["roots"][0];
    assert_eq!([&root["relation"], &root["gained"], &root["lost"]], ["narrower", "0", "1"]);
    assert_eq!(root["lost_example"], json!({"Pizza": true, "Olives": true}));
    assert_eq!(root["gained_example"], Value::Null);
}

#[test]
fn files_of_names_match_variables_whose_numbers_have_changed() {
    let folder = Folder::new();
    folder.write("a.bdd", "1 2\n0 1 \n2 0 0 1\n");
    folder.write("b.bdd", "1 2\n0 1 \n2 1 0 1\n");
    folder.write("a.cnf", "c 1 Pizza\nc 2 Ham\n");
    folder.write("b.cnf", "c 1 Ham\nc 2 Pizza\n");
    folder.ends(1, "diff a.bdd b.bdd --explain");
    folder.run("diff a.bdd b.bdd --explain --names a.cnf --names b.cnf");
    folder.script("mv a.cnf a.bdd.names; mv b.cnf b.bdd.names");
    folder.run("diff a.bdd b.bdd --explain");
    folder.ends(1, "diff a.bdd b.bdd");
}

#[test]
fn versions_of_an_entry_are_explained_in_terms_of_options() {
    let folder = Folder::new();
    folder.write("car.bdd.names", CAR_NAMES);
    for version in [CAR, LATER_CAR] {
        folder.write("car.bdd", version);
        folder.run("add a.bdda car.bdd car.bdd.names");
    }
    let text = folder.ends(1, "diff a.bdda:car.bdd@1 a.bdda:car.bdd --explain").text();
    assert!(text.contains("Engine=electric,Towbar=1 (the others are 0)\n"), "{text}");
    assert!(text.contains("Engine=diesel,Towbar=1,Roof=1\n"), "{text}");
}

#[test]
fn roots_are_explained_one_by_one_and_values_are_refused() {
    let folder = Folder::with_fixtures("meaning", "");
    folder.run("diff root-names/fg.dddmp root-names/reordered.json --explain");
    let swapped = folder.ends(1, "diff root-names/fg.dddmp root-names/swapped.json --explain");
    assert!(swapped.text().contains("0 of 2 are the same"));
    folder
        .ends(2, "diff oxidd-mtbdd/sum.dddmp root-names/fg.dddmp --explain")
        .says("sum.dddmp: it is");
    folder.ends(2, "diff root-names/fg.dddmp root-names/fg.json --json").says("--explain");
}

#[test]
fn diagrams_in_windows_still_get_an_example() {
    let folder = Folder::new();
    let queens = String::from_utf8(sample("buddy/queens-9.bdd")).unwrap();
    // The first node is the last test of some placements. Exchanging its children moves them.
    let mut lines = Vec::from_iter(queens.lines().map(String::from));
    let words = Vec::from_iter(lines[2].split(' '));
    lines[2] = [words[0], words[1], words[3], words[2]].join(" ");
    folder.write("a.bdd", &queens);
    folder.write("b.bdd", lines.join("\n") + "\n");
    folder.run("add a.bdda a.bdd b.bdd --memory 200KiB");

    let command = "diff a.bdda:a.bdd a.bdda:b.bdd --explain";
    let exact = folder.ends(1, &format!("{command} --json")).json();
    assert_eq!(exact["roots"][0]["relation"], "incomparable");
    let text = folder.ends(1, &format!("{command} --memory 200KiB")).text();
    assert!(text.contains("exceed the memory budget; raise --memory"), "{text}");

    let limited = folder.ends(1, &format!("{command} --memory 200KiB --json")).json();
    let root = &limited["roots"][0];
    assert_eq!((&root["limit"], &root["gained"]), (&json!("memory"), &Value::Null));
    let is_gained = root["gained_example"].is_object();
    let example = root[if is_gained { "gained_example" } else { "lost_example" }].as_object();
    let assumed = Vec::from_iter(example.unwrap().iter().map(|(key, it)| format!("{key}={it}")));
    let counted = folder.run(&format!("count a.bdd b.bdd --assume {}", assumed.join(","))).text();
    assert_eq!(
        counted,
        format!("{}\ta.bdd\n{}\tb.bdd\n", u8::from(!is_gained), u8::from(is_gained))
    );
}
