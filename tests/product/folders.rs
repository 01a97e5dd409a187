//! A folder comes back as it was: directories, links, and names that changed their type.

use std::collections::BTreeMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use crate::support::disk::{Disk, EXFAT};
use crate::support::{Folder, files_below};

pub const RESULTS: &str = "mkdir -p in/run-42/empty in/private in/locked in/shared
    echo reach > in/run-42/reach.bdd; echo key > in/private/key; echo x > in/locked/x
    ln -s run-42 in/latest; ln -s /nowhere in/dangling; ln -s ../.. in/run-42/up
    find in -mindepth 1 -exec touch -h -d '2001-02-03 04:05:06.789' {} +
    chmod 700 in/private; chmod 555 in/locked; chmod 3775 in/shared";

/// The type and mode, the time, and the target or the content of all below a directory.
pub fn tree(directory: &Path) -> BTreeMap<PathBuf, (u32, i64, i64, Vec<u8>)> {
    let describe = |found: walkdir::DirEntry| {
        let (path, about) = (found.path(), found.metadata().unwrap());
        let target = path.read_link().map(|it| it.into_os_string().into_encoded_bytes());
        let content = target.or_else(|_| std::fs::read(path)).unwrap_or_default();
        (
            path.strip_prefix(directory).unwrap().into(),
            (about.mode(), about.mtime(), about.mtime_nsec(), content),
        )
    };
    walkdir::WalkDir::new(directory).min_depth(1).into_iter().flatten().map(describe).collect()
}

#[test]
fn directories_and_links_come_back_with_their_modes_and_times() {
    let folder = Folder::new();
    folder.script(RESULTS);
    folder.run("add a.bdda -C in .").says("added 3 files");
    let size = folder.read("a.bdda").len();
    for (step, out) in
        [("verify a.bdda", "one"), ("compact a.bdda", "two"), ("recover a.bdda -o b.bdda", "one")]
    {
        folder.run(step);
        folder.run(&format!("extract a.bdda -C {out} --force")).says("extracted 3 files");
        assert_eq!(tree(&folder.path(out)), tree(&folder.path("in")));
    }
    assert!(folder.read("b.bdda").len() <= size);
    assert_eq!(folder.listed("name", "a.bdda"), ["locked/x", "private/key", "run-42/reach.bdd"]);
    assert_eq!(
        folder.listed("type", "b.bdda --all-types run-42"),
        ["directory", "directory", "file", "symlink"]
    );
    assert_eq!(folder.listed("target", "a.bdda --all-types latest"), ["run-42"]);
    assert!(folder.run("list a.bdda --all-types").text().contains("latest -> run-42"));
    folder.ends(1, "cat a.bdda latest").says("symbolic link to `run-42`");

    folder.run("extract a.bdda private/key -C part");
    assert_eq!(folder.mode("part/private"), 0o700);
    folder.run("remove a.bdda run-42 latest");
    assert!(folder.listed("name", "a.bdda --all-types *run* lat*").is_empty());
    folder.script("chmod -R u+w .");
}

#[test]
fn a_name_that_changed_its_type_comes_back_in_its_later_state() {
    let states = ["echo file > in/x", "mkdir in/x; echo inside > in/x/y", "ln -s ../outside in/x"];
    for (first, second) in [(0, 1), (1, 0), (2, 1), (1, 2), (0, 2), (2, 0)] {
        // Named alone, the file inside brings no entry for its directory.
        for path in [".", "$(cd in; find . -type f) $(test -L in/x && echo .)"] {
            let folder = Folder::new();
            folder.script(&format!(
                "mkdir in outside; {}; bddarc add a.bdda -C in {path}; rm -r in/x; {}; bddarc add a.bdda -C in {path}",
                states[first], states[second]
            ));
            for (step, out) in [("verify a.bdda", "one"), ("compact a.bdda", "two")] {
                folder.run(step);
                folder.run(&format!("extract a.bdda -C {out}")).says("warning: x: was a");
                assert_eq!(files_below(&folder.path(out)), files_below(&folder.path("in")));
                assert_eq!(folder.path(out).join("x").is_symlink(), second == 2);
            }
            assert!(files_below(&folder.path("outside")).is_empty());
            if first == 0 {
                folder.run("compact a.bdda --keep 1");
                assert_eq!(folder.run("cat a.bdda x").text(), "file\n");
            }
        }
    }
}

#[test]
fn a_dry_run_says_what_the_real_one_does() {
    let folder = Folder::new();
    folder.script(
        "mkdir -p in/linked in/blocked in/empty out/full/inside; cd in
        touch a.bdda linked/x blocked/x full old new; bddarc add ../out/a.bdda .; cd ../out
        ln -s full linked; touch blocked old",
    );
    for (flag, written) in
        [("", vec!["empty", "new"]), ("--force", vec!["blocked", "blocked/x", "new", "old"])]
    {
        let (command, before) =
            (format!("extract out/a.bdda -C out {flag}"), tree(&folder.path("out")));
        let foreseen = folder.run(&format!("{command} --dry-run")).text();
        assert_eq!(tree(&folder.path("out")), before);
        let (refused, done): (Vec<_>, Vec<_>) =
            foreseen.lines().partition(|it| it.starts_with("would refuse"));
        assert_eq!(Vec::from_iter(done.iter().filter_map(|line| line.rsplit(' ').next())), written);
        folder.ends(1, &command).says(&format!("{} files failed", refused.len()));
        assert!(
            refused[0].contains("the archive itself")
                && written.iter().all(|it| folder.path("out").join(it).exists())
        );
    }
}

#[test]
fn a_disk_without_case_or_modes_gets_warnings_and_no_file_over_another() {
    let folder = Folder::new();
    let Some(_disk) = Disk::mount(&folder, EXFAT) else { return };
    ["in/Reach.bdd", "in/reach.bdd", "in/Run/a", "in/run/b", "in/other"]
        .iter()
        .for_each(|it| folder.write(it, it));
    folder.run("add a.bdda -C in .");
    for _ in 0..2 {
        folder
            .ends(1, "extract a.bdda -C disk/out --force")
            .says("`reach.bdd` and `Reach.bdd`")
            .says("`run` and `Run`");
        assert_eq!(
            Vec::from_iter(files_below(&folder.path("disk/out")).into_values()),
            [&b"in/Reach.bdd"[..], b"in/Run/a", b"in/other"]
        );
    }
    assert!(folder.run("extract a.bdda -C disk/new -n").text().contains("would refuse reach.bdd"));
    folder.run("extract a.bdda other -C disk/one").says("warning");
    folder.run("recover a.bdda -o disk/a.bdda").says("warning");
    folder.run("compact disk/a.bdda");
    folder.run("verify disk/a.bdda");
}

#[test]
fn one_version_is_removed_and_no_number_comes_again() {
    let folder = Folder::new();
    let add = |content: &str| {
        folder.write("x", content);
        folder.run("add a.bdda x");
        folder.listed("version", "a.bdda --all-versions")
    };
    assert_eq!([add("a"), add("b"), add("c")][2], [1, 2, 3]);
    assert_eq!(folder.run("remove a.bdda x --version 3 -n").text(), "would remove x@3\n");
    folder.run("remove a.bdda x --version 3");
    folder.ends(1, "remove a.bdda x --version 3").says("from 1 to 2");
    folder.run("compact a.bdda");
    assert_eq!(folder.run("cat a.bdda x").text(), "b");
    assert_eq!(add("d"), [1, 2, 4]);
    folder.script("bddarc remove a.bdda x; bddarc compact a.bdda; bddarc compact a.bdda");
    assert_eq!(add("a"), [5]);
}
