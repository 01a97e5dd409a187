//! The cases of `fixtures/meaning`: ZDDs that look like BDDs, leaves, and named roots.

use serde_json::{Value, json};

use crate::support::Folder;

fn case(name: &str) -> Folder {
    Folder::with_fixtures(&format!("meaning/{name}"), "")
}

fn facts(folder: &Folder, subject: &str) -> Value {
    let info = folder.run(&format!("info --json {subject}")).json();
    json!([info["kind"], info["kind_source"], info["solutions"]])
}

#[test]
fn a_leaf_that_would_change_is_refused() {
    let folder = case("sylvan-leaves");
    for (name, leaf) in [("fraction", "1/3"), ("int64", "9007199254740993"), ("custom", "type3")] {
        folder.ends(1, &format!("convert {name}.bdd --to dddmp")).says(leaf);
        folder.run(&format!("convert {name}.bdd --to sylvan -o {name}"));
        folder.run(&format!("diff {name}.bdd {name}"));
    }
    assert!(folder.run("convert int64.bdd --to dddmp --for oxidd").text().contains("740993 0 0"));
    case("undefined-leaf").ends(1, "convert partial.bdd --to dddmp").says("undefined");
}

#[test]
fn leaves_count_by_value_and_their_type_does_not() {
    let folder = case("leaf-spelling");
    for other in ["two-point-zero.dddmp", "doubles.bdd"] {
        assert_eq!(folder.run(&format!("diff two.dddmp {other}")).text(), "same diagram\n");
    }
    let double_leaf = (1u64 << 62 | 1).to_le_bytes();
    for (name, file) in
        [("add-leaf-type", "whole"), ("add-leaf-type", "half"), ("zero-one-add", "and")]
    {
        let bytes = case(name).run(&format!("convert {file}.dddmp --to sylvan")).stdout;
        assert_eq!(bytes.chunks(8).filter(|word| *word == double_leaf).count(), 2, "{file}");
    }
}

#[test]
fn roots_are_matched_by_name() {
    let folder = case("root-names");
    for format in ["json", "dddmp"] {
        assert!(
            folder.ends(1, &format!("diff fg.{format} swapped.{format}")).text().ends_with("f g\n")
        );
        folder.run(&format!("diff fg.{format} reordered.{format}"));
    }
}

#[test]
fn a_kind_is_proven_stated_or_assumed() {
    let folder = case("sylvan-zdd");
    assert_eq!(facts(&folder, "singles.zdd"), json!(["bdd", "assumed", ["7"]]));
    assert!(folder.run("info singles.zdd").text().contains("assumed"));
    assert_eq!(facts(&folder, "singles.zdd --kind zdd"), json!(["zdd", "stated", ["3"]]));
    assert_eq!(facts(&folder, "equal-children.zdd"), json!(["zdd", "nodes", ["2"]]));

    let folder = case("javabdd-zdd");
    folder.run("info five.zdd").says("equal children");
    assert_eq!(facts(&folder, "five.zdd --kind zdd"), json!(["zdd", "nodes", ["5"]]));
    folder.run("diff one-of-three.zdd one-of-three.bdd --kind zdd").says("holds a BDD");
    folder.run("convert one-of-three.zdd --kind zdd --to buddy -o as.bdd").says("as a BDD");
    folder.run("diff as.bdd one-of-three.bdd");
}

#[test]
fn an_archive_remembers_a_stated_kind() {
    let folder = case("javabdd-zdd");
    folder.run("add a.bdda one-of-three.zdd or.bdd");
    folder.run("add a.bdda one-of-three.zdd --kind zdd");
    folder.script("bddarc add a.bdda one-of-three.zdd; bddarc compact a.bdda --codec fast");
    folder.run("recover a.bdda -o b.bdda");
    folder.run("verify b.bdda");
    assert_eq!(folder.listed("stated_kind", "b.bdda"), [json!("zdd"), Value::Null]);
    assert_eq!(folder.listed("fingerprint", "b.bdda")[0], Value::Null);
    assert_eq!(facts(&folder, "b.bdda:one-of-three.zdd"), json!(["zdd", "stated", ["3"]]));
    folder.ends(1, "diff b.bdda:one-of-three.zdd b.bdda:or.bdd");
    folder.run("cat b.bdda one-of-three.zdd --to lib-bdd -o out");
    folder.run("diff out one-of-three.bdd");
}

#[test]
fn sylvans_solutions_are_counted_up_to_the_last_variable() {
    let count = (num_bigint::BigUint::from(1u8) << 69_999u32).to_string();
    assert_eq!(facts(&case("sylvan-far-variable"), "far.bdd")[2], json!([count]));
}

#[test]
fn dddmp_is_written_for_each_tool() {
    let written =
        |name: &str, arguments: &str| case(name).run(&format!("convert {arguments} --to dddmp"));
    let add = written("zero-one-add", "and.dddmp").text();
    assert!(add.contains(".add\n") && !add.contains(" -"), "{add}");
    assert!(!written("zero-one-add", "and.dddmp --as bdd").text().contains(".add"));
    assert!(written("oxidd-mtbdd", "sum.dddmp").text().contains(".add"));
    assert!(!written("oxidd-mtbdd", "sum.dddmp --for oxidd").text().contains(".add"));
    assert!(written("rootnames", "named.json").text().contains(".rootnames f"));
    assert!(
        !written("rootnames", "named.json --for dd").says("lost").text().contains(".rootnames")
    );
    written("wide-support", "and-65535.bddz").says("65535");
}

#[test]
fn each_root_has_its_kind() {
    let folder = case("mixed-roots");
    assert_eq!(
        folder.run("info mixed.bdd --json").json()["root_kinds"],
        json!(["bdd", "multi-terminal"])
    );
    folder.run("convert mixed.bdd --root 0 --to buddy -o first");
    assert_eq!(facts(&folder, "first")[2], json!(["1"]));
    assert!(folder.run("convert mixed.bdd --root 1 --to dddmp").text().contains(".add"));
    for target in ["sylvan", "dddmp"] {
        folder.run(&format!("convert mixed.bdd --to {target} -o {target}"));
        folder.run(&format!("diff mixed.bdd {target}"));
    }
}

#[test]
fn an_add_that_claims_to_be_binary_is_read_as_text() {
    let folder = case("add-default-mode");
    assert_eq!(folder.run("info default-mode.dddmp --json").json()["nodes"], 5);
    assert_eq!(folder.run("diff default-mode.dddmp text-mode.dddmp").text(), "same diagram\n");
    folder.script(
        "bddarc compress default-mode.dddmp | bddarc decompress | cmp - default-mode.dddmp",
    );
}

#[test]
fn a_drawing_can_do_without_complement_edges() {
    let folder = case("root-names");
    let has_marks =
        |flag| folder.run(&format!("convert fg.json --to dot {flag}")).text().contains("odot");
    assert_eq!([has_marks(""), has_marks("--no-complement")], [true, false]);
}

#[test]
fn zeros_after_a_lib_bdd_file_are_padding_and_not_its_root() {
    let folder = Folder::new();
    let file = crate::support::sample("lib-bdd-bytes/queens-6.bdd");
    for zeros in [9, 10, 20, 512] {
        let padded = [&file[..], &vec![0; zeros]].concat();
        folder.write("padded", &padded);
        assert_eq!(folder.run("count padded").text(), "4\n", "{zeros}");
        folder.run("add a.bdda padded");
        assert_eq!(folder.run("cat a.bdda padded").stdout, padded);
    }
}

#[test]
fn a_constant_without_names_is_compared_with_a_named_zdd_by_number() {
    let folder = Folder::new();
    folder.write("true.bdd", "|2,0,0|2,1,1|");
    folder.write(
        "all-sets.dddmp",
        ".ver DDDMP-2.0\n.mode A\n.varinfo 4\n.nnodes 3\n.nvars 2\n.nsuppvars 2\n\
        .suppvarnames a b\n.orderedvarnames a b\n.ids 0 1\n.permids 0 1\n.nroots 1\n.rootids 3\n\
        .nodes\n1 B 0 0\n2 1 1 1\n3 0 2 2\n.end\n",
    );
    for flag in ["", "--explain"] {
        let verdict = folder.run(&format!("diff all-sets.dddmp true.bdd {flag}")).text();
        assert!(verdict.starts_with("same function (variables matched by number)"), "{verdict}");
    }
}
