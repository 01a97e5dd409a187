//! Mistakes and odd input get a clear answer, and are not called damage.

use std::io::Write;

use crate::support::{Folder, noise, numbered_bdd, sample};

#[test]
fn a_file_that_is_no_archive_is_no_damage() {
    let folder = Folder::new();
    folder.write("0.bdd", numbered_bdd(0));
    folder.write("page.bdda", "<!DOCTYPE html>".repeat(20));
    folder.run("add good.bdda 0.bdd");
    for file in ["0.bdd", "page.bdda"] {
        let before = folder.read(file);
        for command in ["add @ 0.bdd", "list @", "verify @", "repair @", "compact @", "copy @ new"]
        {
            let said = folder.ends(1, &command.replace('@', file)).says("not a bddarc archive");
            assert!(!said.stderr.contains("recover"), "{}", said.stderr);
        }
        folder.ends(1, &format!("recover {file} -o new")).says("no trace");
        folder.ends(1, &format!("repair {file} --from good.bdda")).says("not a bddarc archive");
        assert!(folder.read(file) == before);
    }
}

#[test]
fn an_archive_without_its_first_sector_is_still_damage() {
    let folder = Folder::new();
    for length in [300, 30_000] {
        folder.write("x", noise(length));
        folder.script("rm -f a; bddarc add a x --parity 0; cp a good");
        let mut damaged = folder.read("a");
        let lost = damaged.len().min(4096);
        damaged[..lost].fill(if length < 4096 { 0 } else { 0x55 });
        folder.write("a", damaged);
        folder.ends(3, "verify a");
        folder.ends(3, "cat a x");
        folder.run("repair a --from good");
        assert!(folder.read("a") == folder.read("good"));
    }
}

#[test]
fn verify_checks_frames() {
    let folder = Folder::new();
    folder.write("x", sample("buddy/queens-6.bdd"));
    folder.script("bddarc compress x -o one.bddz; cat one.bddz one.bddz > two.bddz");
    folder.run("verify two.bddz").says("ok, 2 frames");
    folder.flip("two.bddz", folder.read("two.bddz").len() - 50);
    let damaged = folder.ends(3, "verify two.bddz --json").says("another copy");
    assert!(!damaged.stderr.contains("recover"));
    assert_eq!(damaged.json()["entries"], 1);
}

#[test]
fn a_dash_or_an_address_is_never_taken_for_a_file_name() {
    let folder = Folder::new();
    folder.write("x", "x");
    folder.run("add a x");
    for command in [
        "add - x --remove-source",
        "add gs://lab/a x",
        "add a s3://lab/x",
        "list -",
        "copy a -",
        "recover a -o -",
        "extract a -C -",
        "extract a -C s3://lab/out",
        "cat a x -o s3://lab/x",
        "compress s3://lab/x",
    ] {
        folder.ends(2, command);
    }
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
    folder.run("add ./- x");
}

#[test]
fn add_reports_what_the_archive_has_grown_by() {
    let folder = Folder::new();
    let mut before = 0;
    for night in 0..2 {
        (0..50).for_each(|it| folder.write(format!("{night}/{it}"), numbered_bdd(50 * night + it)));
        let said = folder.run(&format!("add a {night}"));
        let after = folder.read("a").len();
        said.says(&format!("stored in {:.1} KiB", (after - before) as f64 / 1024.0));
        before = after;
    }
}

#[test]
fn bundles_and_empty_input_get_a_warning() {
    let folder = Folder::new();
    folder.write("d/0.bdd", numbered_bdd(0));
    folder.script("tar cf d.tar d; tar czf d.tar.gz d");
    folder.write("d.zip", b"PK\x03\x04 and so on");
    folder.write("report.docx", b"PK\x03\x04 and more");
    folder.run("add a d.tar -q").says("is a tar file");
    folder.run("add b d.tar.gz -q").says("is a tar file");
    folder.run("add a d.zip -q").says("is a zip file");
    assert_eq!(folder.run("add a report.docx -q").stderr, "");
    folder.script(": | bddarc add a - --name out -q").says("is empty");
}

#[test]
fn a_listed_link_that_leads_nowhere_is_stored_as_a_link() {
    let folder = Folder::new();
    folder.script("mkdir d; ln -s gone d/latest; find d | bddarc add a --files-from -");
    assert_eq!(folder.listed("type", "a --all-types"), ["directory", "symlink"]);
    folder.ends(1, "add a d/latest");
}

#[test]
fn an_exclusion_covers_its_literal_spelling() {
    let folder = Folder::new();
    for name in ["run [2]", "run 2", "a{b,c}", "odd [", r"back\slash"] {
        folder.write(format!("in/deep/{name}/live"), name);
    }
    folder.write("in/done", "done");
    folder.script(
        r"bddarc add a in --exclude 'run [2]' --exclude 'in/deep/a{b,c}/' --exclude 'odd [' \
            --exclude 'back\slash'",
    );
    assert_eq!(folder.listed("name", "a"), ["in/done"]);
    folder.ends(2, "add a in --exclude typo[");
}

#[test]
fn names_print_differently_and_without_control_characters() {
    let folder = Folder::new();
    let names = ["a\nb", r"a\nb", "c", "c ", "\u{9b}2J", "\x1b[2J"];
    names.iter().for_each(|name| folder.write(format!("in/{name}"), name));
    folder.run("add a -C in .");
    let listed = folder.run("list a").text();
    let shown = listed.lines().skip(1).filter_map(|line| line.split("best").nth(1));
    assert_eq!(std::collections::BTreeSet::from_iter(shown).len(), names.len(), "{listed}");
    for text in [listed, folder.run("list a --json").text(), folder.run("extract a -n").text()] {
        assert!(!text.contains(|it: char| it.is_control() && it != '\n'), "{text:?}");
    }
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn zeros_may_follow_a_compressed_file_and_nothing_else() {
    let folder = Folder::new();
    let file = numbered_bdd(7);
    let mut bzip2 = bzip2::write::BzEncoder::new(Vec::new(), Default::default());
    bzip2.write_all(&file).unwrap();
    let two_members = [gzip(&file[..99]), gzip(&file[99..])].concat();
    for wrapped in [two_members, bzip2.finish().unwrap()] {
        folder.write("padded", [&wrapped[..], &[0; 70_000]].concat());
        assert_eq!(folder.run("info padded --json").json()["solutions"][0], "1");
        folder.write("spoilt", [&wrapped[..], &[0; 70_000], b"x"].concat());
        folder.ends(1, "info spoilt").says("broken");
    }
}

#[test]
fn a_window_beyond_the_budget_is_not_called_malformed() {
    let folder = Folder::new();
    let mut zstd = zstd::Encoder::new(Vec::new(), 1).unwrap();
    zstd.window_log(26).unwrap();
    zstd.write_all(&numbered_bdd(1)).unwrap();
    folder.write("x.zst", zstd.finish().unwrap());
    let mut xz = xz2::write::XzEncoder::new(Vec::new(), 9);
    xz.write_all(&numbered_bdd(2)).unwrap();
    folder.write("y.xz", xz.finish().unwrap());
    for file in ["x.zst", "y.xz"] {
        let said = folder.run(&format!("add a {file} --unwrap --memory 64MiB")).says("--memory");
        assert!(!said.stderr.contains("malformed"), "{}", said.stderr);
        folder.ends(1, &format!("info {file} --memory 64MiB")).says("--memory");
        folder.run(&format!("info {file}"));
    }
}

#[test]
fn a_ddueruem_file_without_a_root_is_not_called_malformed() {
    let folder = Folder::new();
    folder.write("x", "n_nodes:0\nn_vars:2\norder:1,2\nroot:0:None\n----\n");
    folder.ends(1, "info x").says("ambiguous ddueruem file");
    assert_eq!(folder.script("bddarc add a x; bddarc cat a x").stdout, folder.read("x"));
}

#[test]
fn extract_converts_compressed_diagrams_as_cat_does() {
    let folder = Folder::new();
    folder.write("in/x.bdd.gz", gzip(&numbered_bdd(5)));
    folder.write("in/log.gz", gzip(b"no diagram"));
    folder.run("add a -C in .");
    folder.run("extract a --to dddmp -C out");
    assert_eq!(folder.read("out/x.bdd.gz"), folder.run("cat a x.bdd.gz --to dddmp").stdout);
    assert_eq!(folder.read("out/log.gz"), folder.read("in/log.gz"));
}
