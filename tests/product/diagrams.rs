//! `convert`, `--to`, `info` and `diff`.

use serde_json::json;

use crate::support::Folder;

const TARGETS: [&str; 7] =
    ["buddy", "dddmp", "dddmp-binary", "lib-bdd", "lib-bdd-bytes", "dd-json", "sylvan"];

#[test]
fn one_function_from_six_tools_has_one_fingerprint_in_every_format() {
    let folder = Folder::with_samples();
    folder.run("add a.bdda -C samples .");
    let names = folder.listed("name", "a.bdda */queens-6.*");
    let fingerprints = folder.listed("fingerprint", "a.bdda */queens-6.*");
    assert_eq!(fingerprints, [(); 6].map(|()| json!("34813ff881a47dbc93ff627326667edb")));
    for (name, target) in
        names.iter().flat_map(|name| TARGETS.map(|target| (name.as_str().unwrap(), target)))
    {
        folder.run(&format!("convert samples/{name} --to {target} -o converted --force"));
        let info = folder.run("info converted --json").json();
        assert_eq!(
            [&info["format"], &info["fingerprint"], &info["solutions"], &info["variables"]],
            [&json!(target), &fingerprints[0], &json!(["4"]), &json!(36)]
        );
        assert!(
            folder.run(&format!("cat a.bdda {name} --to {target}")).stdout
                == folder.read("converted")
        );
    }
}

#[test]
fn extract_and_decompress_convert_too() {
    let folder = Folder::with_samples();
    folder.write("run.log", "no diagram");
    folder.write("counts.txt", "8 92\n9 352\n");
    folder.run("add a.bdda run.log counts.txt samples/buddy/queens-8.bdd");
    folder.run("compress samples/buddy/queens-8.bdd -o q.bddz");
    folder.run("extract a.bdda -C out --to dddmp").says("counts.txt");
    assert_eq!(folder.read("out/counts.txt"), folder.read("counts.txt"));
    folder.write("two.bddz", folder.read("q.bddz").repeat(2));
    folder.ends(2, "diff two.bddz q.bddz").says("more follows");
    assert!(
        folder.run("decompress q.bddz --to dddmp").stdout
            == folder.read("out/samples/buddy/queens-8.bdd")
    );
    assert_eq!(folder.read("out/run.log"), b"no diagram");
    assert!(folder.run("decompress q.bddz --to dot").text().starts_with("digraph"));
}

#[test]
fn a_refusal_names_the_way_out() {
    let folder = Folder::with_samples();
    folder.ends(1, "convert samples/dddmp/adder.dddmp --to buddy").says("--root");
    folder
        .run("convert samples/dddmp/adder.dddmp --to buddy --root 1")
        .says("no names for variables");
    folder.ends(1, "convert samples/buddy/reordered.bdd --to lib-bdd").says("--renumber");
    folder.run("convert samples/buddy/reordered.bdd --to lib-bdd --renumber").says(" -> 0\n");
    folder
        .ends(1, "convert samples/dddmp/oxidd-zbdd.dddmp --to buddy --as zdd")
        .says("graphillion");
}

#[test]
fn diff_sees_through_variable_orders_and_follows_diff_1() {
    let folder = Folder::new();
    // x0 and not x1, in both orders; then x1 and not x0.
    folder.write("f", "2 2\n0 1 \n2 1 1 0\n3 0 0 2\n");
    folder.write("reordered", "2 2\n1 0 \n2 0 0 1\n3 1 2 0\n");
    folder.run("add a.bdda f");
    folder.write("f", "2 2\n0 1 \n2 1 0 1\n3 0 2 0\n");
    folder.run("add a.bdda f");
    assert!(folder.run("diff a.bdda:f@1 reordered").text().starts_with("same"));
    assert!(folder.ends(1, "diff a.bdda:f reordered").text().starts_with("different"));
    folder.ends(2, "diff f missing").says("missing");
    folder.ends(2, "diff f a.bdda").says("a.bdda:NAME");
}

#[test]
fn an_entry_is_found_by_the_path_that_it_was_added_with() {
    let folder = Folder::new();
    folder.write("f", "2 2\n0 1 \n2 1 1 0\n3 0 0 2\n");
    folder.run("add a.bdda ./f");
    for command in [
        "cat a.bdda NAME",
        "list a.bdda NAME",
        "info a.bdda:NAME",
        "diff a.bdda:NAME@1 f",
        "convert a.bdda:NAME --to dddmp",
    ] {
        let [dotted, bare] = ["./f", "f"].map(|name| folder.run(&command.replace("NAME", name)));
        assert_eq!(dotted.text(), bare.text(), "{command}");
    }
}

#[test]
fn diff_decides_for_other_kinds_too() {
    let folder = Folder::with_samples();
    folder.run("convert samples/dddmp/oxidd-zbdd.dddmp --to dddmp -o zdd");
    assert_eq!(folder.run("diff samples/dddmp/oxidd-zbdd.dddmp zdd").text(), "same diagram\n");
    let add = |id: u32, values: [u32; 2], children: &str| {
        let [first, second] = values;
        format!(
            ".ver DDDMP-2.0\n.add\n.mode A\n.varinfo 4\n.nnodes 3\n.nvars 2\n.nsuppvars 1\n\
             .ids {id}\n.permids {id}\n.nroots 1\n.rootids 3\n.nodes\n\
             1 {first} 0 0\n2 {second} 0 0\n3 0 {children}\n.end\n"
        )
    };
    folder.write("add", add(1, [5, 7], "1 2"));
    folder.run("convert add --to sylvan -o sylvan");
    folder.write("terminals-swapped", add(1, [7, 5], "2 1"));
    for same in ["sylvan", "terminals-swapped"] {
        folder.run(&format!("diff add {same}"));
    }
    for other in [add(0, [5, 7], "1 2"), add(1, [5, 8], "1 2"), add(1, [5, 7], "2 1")] {
        folder.write("other", other);
        folder.ends(1, "diff add other");
    }
}

#[test]
fn of_two_variables_with_one_name_the_tested_one_keeps_it() {
    let folder = Folder::new();
    let file = ".ver DDDMP-2.0\n.mode A\n.varinfo 4\n.nnodes 2\n.nvars 2\n.nsuppvars 1\n\
        .suppvarnames x\n.orderedvarnames x x\n.ids 1\n.permids 1\n.nroots 1\n.rootids 2\n\
        .rootnames f\n.nodes\n1 1 0 0\n2 0 1 -1\n.end\n";
    folder.write("twice", file);
    folder.run("convert twice --to dddmp -o once");
    assert!(folder.run("diff twice once").text().contains("by name"));
    assert_eq!(folder.run("info once --json").json()["root_names"], json!(["f"]));
}

#[test]
fn info_tells_where_an_entrys_bytes_go() {
    let folder = Folder::with_samples();
    folder.run("add a.bdda -C samples/buddy queens-8.bdd");
    let info = folder.run("info a.bdda:queens-8.bdd --json").json();
    assert_eq!(
        [&info["nodes"], &info["variables"], &info["roots"], &info["solutions"][0]],
        [&json!(2453), &json!(64), &json!(1), &json!("92")]
    );
    let parts = info["parts"].as_object().unwrap().values().map(|bytes| bytes.as_u64().unwrap());
    assert!(parts.clone().all(|bytes| bytes > 0) && parts.sum::<u64>() == info["stored"]);
    assert_eq!(folder.run("info a.bdda --json").json()["entries"], 1);
}
