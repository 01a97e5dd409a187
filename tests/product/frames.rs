//! `compress` and `decompress`.

use std::os::unix::fs::PermissionsExt;

use crate::support::{Folder, Outcome, noise, project, sample};

#[test]
fn frames_pass_through_pipes_one_after_another() {
    let folder = Folder::with_samples();
    let script = "{ bddarc compress < samples/buddy/queens-8.bdd; \
        echo plain | bddarc compress - --codec fast; } | bddarc decompress";
    let restored = Outcome::of(folder.shell(script).output().unwrap(), 0).stdout;
    assert!(restored == [&sample("buddy/queens-8.bdd")[..], b"plain\n"].concat());
}

#[test]
fn nothing_is_overwritten_unasked_and_damage_leaves_no_output() {
    let folder = Folder::with_samples();
    folder.run("compress samples/buddy/queens-8.bdd -o q.bddz");
    folder.ends(1, "compress samples/buddy/queens-6.bdd -o q.bddz").says("--force");
    assert_eq!(folder.run("info q.bddz --json").json()["solutions"][0], "92");
    folder.write("trailing.bddz", [&folder.read("q.bddz")[..], b"junk"].concat());
    folder.flip("q.bddz", 200);
    for damaged in ["q.bddz", "trailing.bddz", "samples/buddy/true.bdd"] {
        folder.ends(3, &format!("decompress {damaged} -o out")).says(damaged);
        assert!(!folder.path("out").exists());
    }
    folder.ends(2, "compress --codec unheard-of");
}

#[test]
fn a_private_file_stays_private() {
    let folder = Folder::new();
    folder.write("secret", "words");
    std::fs::set_permissions(folder.path("secret"), PermissionsExt::from_mode(0o600)).unwrap();
    folder.run("compress secret -o frame");
    folder.run("decompress frame -o copy");
    assert_eq!(folder.path("copy").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn a_closed_pipe_ends_a_command_quietly() {
    let folder = Folder::new();
    folder.write("large", noise(2_000_000));
    folder.run("add a.bdda large");
    for command in ["cat a.bdda large", "compress large"] {
        let script = format!("{{ bddarc {command}; echo $? > status; }} | head -c 1");
        assert_eq!(Outcome::of(folder.shell(&script).output().unwrap(), 0).stderr, "");
        assert_eq!(folder.read("status"), b"0\n");
    }
}

#[test]
fn the_memory_budget_is_named_with_the_way_to_raise_it() {
    let folder = Folder::with_samples();
    folder.run("compress samples/buddy/queens-9.bdd -o graph.bddz");
    folder.ends(1, "decompress graph.bddz --memory 400KiB").says("--memory");
}

#[test]
fn what_fast_has_stored_in_any_release_is_compacted_to_best() {
    let folder = Folder::with_samples();
    folder.write("old.bdda", std::fs::read(project("fixtures/golden/v1/fast.bdda")).unwrap());
    folder.run("add new.bdda -C samples . --codec fast");
    folder.run("add windows.bdda -C samples . --codec fast --memory 1MiB");
    for archive in ["old.bdda", "new.bdda", "windows.bdda"] {
        let stored = || -> u64 {
            folder.listed("stored", archive).iter().map(|it| it.as_u64().unwrap()).sum()
        };
        let (contents, before) = (folder.listed("sha256", archive), stored());
        folder.run(&format!("compact {archive} --codec best"));
        folder.run(&format!("verify {archive}"));
        assert_eq!(folder.listed("sha256", archive), contents);
        assert!(folder.listed("codec", archive).iter().all(|codec| codec == "best"));
        assert!(stored() < before * 9 / 10, "{archive} has {} bytes after {before}", stored());
    }
}

#[test]
fn compacting_to_fast_codes_the_diagrams_of_its_first_edition_again() {
    let folder = Folder::new();
    folder.write("a.bdda", std::fs::read(project("fixtures/golden/v1/fast.bdda")).unwrap());
    // A frame starts with its magic, its version, its format and its codec. Format 1 is BuDDy's.
    let has_buddy_frame =
        |codec| folder.read("a.bdda").windows(6).any(|it| it == [0xbd, b'D', b'Z', 1, 1, codec]);
    assert!(has_buddy_frame(0) && !has_buddy_frame(4));
    folder.run("compact a.bdda --codec fast");
    folder.run("verify a.bdda");
    assert!(has_buddy_frame(4) && !has_buddy_frame(0));
}
