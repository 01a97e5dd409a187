//! Adding, listing, extracting, removing and compacting.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};
use std::time::{Duration, UNIX_EPOCH};

use bddarc::archive::{Selection, Writer};
use serde_json::json;

use crate::support::{Folder, Outcome, files_below, noise, sample};

#[test]
fn every_sample_comes_back_under_every_codec_and_stays_small() {
    for (codec, most_bytes) in [("fast", 30_800), ("paper", 28_500), ("best", 19_000)] {
        let folder = Folder::with_samples();
        folder.run(&format!("add a.bdda -C samples . --codec {codec}")).says("saved");
        folder.run("verify a.bdda");
        folder.run("extract a.bdda -C out --no-mmap");
        assert!(files_below(&folder.path("out")) == files_below(&folder.path("samples")));
        for (name, format) in
            folder.listed("name", "a.bdda").iter().zip(folder.listed("format", "a.bdda"))
        {
            assert_eq!(format, name.as_str().unwrap().split('/').next().unwrap(), "{name}");
        }
        let stored: u64 =
            folder.listed("stored", "a.bdda").iter().map(|stored| stored.as_u64().unwrap()).sum();
        assert!(stored <= most_bytes, "{stored} bytes under {codec}");
    }
}

#[test]
fn new_content_is_a_new_version_and_equal_content_is_stored_once() {
    let (folder, first) = (Folder::new(), noise(50_000));
    folder.write("x", &first);
    folder.run("add a.bdda x --tag run=1 --parity 0");
    folder.run("add a.bdda x --tag verdict=safe").says("1 unchanged");
    folder.write("x", "second");
    folder.write("y", &first);
    folder.run("add a.bdda x y --tag run=2").says("1 duplicate");
    assert!(folder.read("a.bdda").len() < 55_000);
    assert_eq!(folder.listed("version", "a.bdda --all-versions"), [1, 2, 1]);
    assert_eq!(
        folder.listed("tags", "a.bdda --all-versions --tag run=1"),
        [json!({"run": "1", "verdict": "safe"})]
    );
    assert_eq!(folder.run("cat a.bdda x").stdout, b"second");
    assert!(folder.run("cat a.bdda x --version 1").stdout == first);
    folder.ends(1, "cat a.bdda x --version 3").says("from 1 to 2");
    Outcome::of(
        folder.shell("bddarc list a.bdda --sha256sum | sha256sum --check").output().unwrap(),
        0,
    );
}

#[test]
fn a_new_value_of_a_tag_is_a_new_version_of_the_same_bytes() {
    let folder = Folder::new();
    folder.write("x", "same");
    folder.run("add a.bdda x --tag commit=a --tag verdict=safe");
    folder.run("add a.bdda x --tag commit=b").says("1 duplicate");
    assert_eq!(
        folder.listed("tags", "a.bdda --all-versions"),
        [json!({"commit": "a", "verdict": "safe"}), json!({"commit": "b"})]
    );
    folder.ends(1, "extract a.bdda --tag commit=a -C out").says("--any-version");
    folder.ends(2, "add a.bdda x --tag commit=c --tag commit=d").says("two values");
}

#[test]
fn an_earlier_run_is_extracted_by_its_tag() {
    let folder = Folder::new();
    for (content, run) in [("first", 1), ("second", 1), ("third", 2)] {
        folder.write("x", content);
        folder.run(&format!("add a.bdda x --tag run={run}"));
    }
    let command = "extract a.bdda --tag run=1 --any-version --force";
    assert_eq!(folder.run(&format!("{command} --dry-run")).text(), "would overwrite x\n");
    assert_eq!(folder.read("x"), b"third");
    folder.run(command);
    assert_eq!(folder.read("x"), b"second");
}

#[test]
fn no_output_takes_the_place_of_an_archive() {
    let folder = Folder::with_samples();
    folder.run("add a.bdda -C samples/buddy true.bdd");
    for command in ["convert a.bdda:true.bdd --to dddmp", "cat a.bdda true.bdd", "compress a.bdda"]
    {
        folder.ends(1, &format!("{command} -o a.bdda --force")).says("is an archive");
    }
    folder.run("cat a.bdda true.bdd -o copy");
    assert_eq!(folder.read("copy"), sample("buddy/true.bdd"));
}

#[test]
fn two_files_never_take_one_name_in_one_add() {
    let folder = Folder::new();
    ["run/x", "work/run/x"].into_iter().for_each(|name| folder.write(name, name));
    folder.ends(1, "add a.bdda -C work run run ../run --remove-source").says("another file");
    assert!(folder.path("run/x").exists() && !folder.path("work/run/x").exists());
}

#[test]
fn neither_a_small_budget_nor_a_vague_selection_costs_an_entry() {
    let folder = Folder::with_samples();
    folder.run("add a.bdda -C samples/buddy queens-9.bdd --codec fast");
    let before = folder.read("a.bdda");
    folder.ends(1, "compact a.bdda --codec best --memory 400KiB").says("--memory");
    let writer = Writer::open(folder.path("a.bdda")).unwrap();
    for selection in [Selection::default(), Selection::default().with_pattern("*").with_version(1)]
    {
        assert!(writer.remove(&selection).is_err());
    }
    assert!(folder.read("a.bdda") == before);
}

#[test]
fn remove_and_compact_free_the_space_and_a_dry_run_does_not() {
    let folder = Folder::new();
    for version in 1..=3 {
        folder.write("kept.bdd", [sample("buddy/queens-8.bdd"), vec![b'\n'; version]].concat());
        folder.write("scratch/large", noise(100_000 + version));
        folder.run("add a.bdda kept.bdd scratch --codec fast");
    }
    fs::set_permissions(folder.path("a.bdda"), PermissionsExt::from_mode(0o640)).unwrap();
    let before = folder.read("a.bdda");
    assert_eq!(
        folder.run("remove a.bdda scratch --dry-run").text(),
        "would remove scratch/large\n"
    );
    assert!(
        folder.run("compact a.bdda --keep 2 --dry-run").text().contains("would drop kept.bdd@1\n")
    );
    folder.run("add a.bdda kept.bdd --remove-source --dry-run");
    folder.ends(1, "remove a.bdda scratch nothing*");
    assert!(folder.read("a.bdda") == before);

    folder.run("remove a.bdda scratch/*");
    folder.write(".bddarc-archive-left.tmp", "by a crash");
    folder.run("compact a.bdda --keep 2 --codec best");
    assert_eq!(
        (folder.listed("version", "a.bdda --all-versions"), folder.listed("codec", "a.bdda")),
        (vec![json!(2), json!(3)], vec![json!("best")])
    );
    let compacted = folder.path("a.bdda").metadata().unwrap();
    assert!(
        compacted.len() < 5000
            && compacted.mode() & 0o777 == 0o640
            && !folder.path(".bddarc-archive-left.tmp").exists()
    );
    assert!(folder.run("cat a.bdda kept.bdd").stdout == folder.read("kept.bdd"));
    folder.run("verify a.bdda");
}

#[test]
fn times_modes_and_odd_names_are_restored() {
    let (folder, name) = (Folder::new(), OsStr::from_bytes(b"in/caf\xe9 \x1b[31m\n[1].bdd"));
    folder.write(name, "odd");
    File::open(folder.path(name))
        .unwrap()
        .set_modified(UNIX_EPOCH + Duration::new(1_000_000_000, 123))
        .unwrap();
    fs::set_permissions(folder.path(name), PermissionsExt::from_mode(0o4751)).unwrap();
    folder.run("add a.bdda in");
    assert!(!folder.run("list a.bdda").stdout.contains(&0x1b));
    Outcome::of(folder.command("extract a.bdda -C out").arg(name).output().unwrap(), 0);
    let restored = folder.path("out").join(name).metadata().unwrap();
    assert_eq!(
        (restored.mtime(), restored.mtime_nsec(), restored.mode() & 0o7777),
        (1_000_000_000, 123, 0o751)
    );
    assert!(!folder.ends(1, "extract a.bdda -C out").says("--force").stderr.contains('\x1b'));
    Outcome::of(
        folder.shell("bddarc list a.bdda --sha256sum | sha256sum --check").output().unwrap(),
        0,
    );
}

#[test]
fn a_literal_name_wins_over_a_glob_and_a_slip_gets_a_suggestion() {
    let folder = Folder::new();
    ["run/x[1].bdd", "run/x1.bdd", "reachable.bdd"]
        .into_iter()
        .for_each(|name| folder.write(name, name));
    folder.run("add a.bdda .");
    assert_eq!(folder.listed("name", "a.bdda run/x[1].bdd"), ["run/x[1].bdd"]);
    assert_eq!(
        folder.listed("name", "a.bdda run/x[12].bdd *able*"),
        ["reachable.bdd", "run/x1.bdd"]
    );
    assert_eq!(folder.listed("name", "a.bdda none* reachable.bdd"), ["reachable.bdd"]);
    folder.ends(1, "list a.bdda [").says("nor is that a glob");
    folder.ends(1, "cat a.bdda reachble.bdd").says("did you mean `reachable.bdd`?");
    folder.ends(1, "remove a.bdda reachable.bdd@1").says("`reachable.bdd --version 1`");
}

#[test]
fn special_files_and_the_archive_itself_are_skipped_and_links_are_kept() {
    let folder = Folder::new();
    folder.write("file", "content");
    symlink("file", folder.path("link")).unwrap();
    Outcome::of(folder.shell("mkfifo pipe").output().unwrap(), 0);
    folder.run("add a.bdda file");
    folder
        .ends(1, "add a.bdda . missing --remove-source")
        .says("pipe: skipped")
        .says("a.bdda: skipped")
        .says("missing: cannot read");
    assert_eq!(folder.listed("name", "a.bdda"), ["file"]);
    assert!(!folder.path("file").exists() && folder.path("link").is_symlink());
}

#[test]
fn a_broken_diagram_is_stored_whole_with_a_warning_that_says_where() {
    let (folder, whole) = (Folder::new(), sample("buddy/queens-6.bdd"));
    folder.write("cut.bdd", &whole[..1000]);
    let line = whole[..1000].iter().filter(|&&byte| byte == b'\n').count() + 1;
    folder
        .run("add a.bdda cut.bdd --quiet")
        .says(&format!("warning: cut.bdd: incomplete buddy file: line {line}: "));
    let entry = &folder.run("list a.bdda --json").json()[0];
    assert!(
        entry["format"] == "opaque"
            && entry["nodes"].is_null()
            && entry["fingerprint"].is_null()
            && entry["reason"].is_string()
    );
    assert_eq!(folder.run("cat a.bdda cut.bdd").stdout, whole[..1000]);
}

#[test]
fn a_canonical_entry_is_marked_and_keeps_both_checksums() {
    let folder = Folder::with_samples();
    folder.run("add exact.bdda samples/buddy/queens-8.bdd");
    folder.run("add a.bdda samples/buddy/queens-8.bdd --canonical");
    assert_eq!(folder.listed("canonical", "a.bdda"), [true]);
    assert_eq!(folder.listed("source_sha256", "a.bdda"), folder.listed("sha256", "exact.bdda"));
    assert_ne!(folder.listed("sha256", "a.bdda"), folder.listed("sha256", "exact.bdda"));
    folder.run("diff a.bdda:samples/buddy/queens-8.bdd samples/buddy/queens-8.bdd");
}
