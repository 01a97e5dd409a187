//! `compress` and `decompress`.

use std::os::unix::fs::PermissionsExt;

use crate::support::{Folder, Outcome, noise, sample};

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
