//! Nothing is exposed, and nothing is left lying.

use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use rustix::fs::XattrFlags;
use rustix::process::Signal;

use crate::support::daemon::Process;
use crate::support::{Folder, is_installed, sample, skipped, wait_until};

const ACCESS_LIST: &str = "system.posix_acl_access";

/// The owner and user 1234 may read and write, and nobody else anything.
fn access_list() -> Vec<u8> {
    let items = [(1u16, 6u16, !0u32), (2, 6, 1234), (4, 0, !0), (0x10, 6, !0), (0x20, 0, !0)];
    let bytes = |(tag, rights, id): (u16, u16, u32)| {
        [&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat()
    };
    [vec![2, 0, 0, 0], items.map(bytes).concat()].concat()
}

#[test]
fn access_lists_and_attributes_are_kept_and_open_nothing_to_the_group() {
    let folder = Folder::new();
    folder.script("echo x > x; bddarc add a.bdda x; bddarc add plain.bdda x");
    let set = |name, key, value: &[u8]| {
        rustix::fs::setxattr(folder.path(name), key, value, XattrFlags::empty())
    };
    let get = |name, key| {
        let mut value = [0; 100];
        rustix::fs::getxattr(folder.path(name), key, &mut value[..])
            .ok()
            .map(|length| value[..length].to_vec())
    };
    if set("a.bdda", ACCESS_LIST, &access_list()).and(set("a.bdda", "user.lab", b"7")).is_err() {
        return skipped("this file system has no access lists");
    }
    folder.script("bddarc compact a.bdda; bddarc recover a.bdda -o b.bdda");
    for name in ["a.bdda", "b.bdda"] {
        assert_eq!(
            [get(name, ACCESS_LIST), get(name, "user.lab")],
            [Some(access_list()), Some(b"7".into())]
        );
    }
    set("x", ACCESS_LIST, &access_list()).unwrap();
    folder.script("bddarc add a.bdda x; bddarc extract a.bdda -C out; bddarc compress x -o x.bddz");
    assert_eq!(
        [folder.mode("x"), folder.mode("out/x"), folder.mode("x.bddz")],
        [0o660, 0o600, 0o600]
    );
    set("", "system.posix_acl_default", &access_list()).unwrap();
    folder.run("compact plain.bdda");
    assert_eq!(get("plain.bdda", ACCESS_LIST), None);
}

#[test]
fn what_is_made_from_a_private_file_is_private() {
    for mode in [0o600, 0o640, 0o644] {
        let folder = Folder::new();
        folder.write("x.bdd", sample("buddy/queens-6.bdd"));
        folder.script(&format!(
            "umask 022; chmod {mode:o} x.bdd; bddarc add a.bdda x.bdd; bddarc compress x.bdd -o z"
        ));
        assert_eq!([folder.mode("a.bdda"), folder.mode("z")], [mode; 2]);
        for command in [
            "cat a.bdda x.bdd",
            "cat a.bdda x.bdd --to dot",
            "decompress z",
            "convert x.bdd --to dddmp",
            "convert z --to dddmp",
            "convert a.bdda:x.bdd --to dddmp",
        ] {
            folder.script(&format!("umask 022; rm -f out; bddarc {command} -o out"));
            assert_eq!(folder.mode("out"), mode, "{command}");
        }
        folder.script("chmod 600 out; bddarc cat a.bdda x.bdd -o out --force");
        assert_eq!(folder.mode("out"), 0o600);
    }
}

#[test]
fn a_signal_leaves_no_temporary_file() {
    let folder = Folder::new();
    folder.script("truncate -s 300M big; bddarc add a.bdda big --codec fast; rm big");
    let count = || {
        walkdir::WalkDir::new(folder.path(""))
            .into_iter()
            .flatten()
            .filter(|it| it.file_type().is_file())
            .count()
    };
    for command in [
        "extract a.bdda -C out",
        "cat a.bdda big -o x",
        "compress -o x",
        "decompress -o x",
        "compact a.bdda --codec best",
    ] {
        let mut process = Process(folder.command(command).stdin(Stdio::piped()).spawn().unwrap());
        wait_until("there is a temporary file", || count() > 1);
        process.signal(Signal::TERM);
        let _open = process.0.stdin.take();
        assert_eq!(
            (process.0.wait().unwrap().signal(), count()),
            (Some(Signal::TERM.as_raw()), 1),
            "{command}"
        );
    }
}

#[test]
fn output_is_synced_before_a_command_succeeds() {
    if !is_installed("strace") {
        return skipped("strace is not installed");
    }
    let folder = Folder::new();
    (0..100).for_each(|number| folder.write(format!("in/{number}"), "x"));
    folder.script("bddarc add a.bdda in; bddarc compress in/0 -o z");
    for command in ["extract a.bdda -C many", "extract a.bdda in/0 -C one", "decompress z -o x"] {
        let calls = folder
            .script(&format!("strace -f -qq -e trace=/sync,/rename,/^link bddarc -q {command}"))
            .stderr;
        let last = calls.lines().last().unwrap();
        assert!(
            last.contains("syncfs")
                || (last.contains("fsync") && calls.lines().next().unwrap().contains("fsync")),
            "{calls}"
        );
    }
}

#[test]
fn a_lack_of_memory_is_never_called_damage() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(1));
    let words = Vec::from_iter((0..3000).map(|_| format!("{:x} ", rng.u32(..))));
    folder.write(
        "log",
        (0..300_000).map(|_| &words[rng.usize(..words.len())][..]).collect::<String>(),
    );
    folder.script("bddarc add a.bdda log; bddarc add fast.bdda log --codec fast");
    for archive in ["a.bdda", "fast.bdda"] {
        let mut was_told = false;
        for kibibytes in (1000..).step_by(500) {
            let script = format!(
                "ulimit -c 0; ulimit -d {kibibytes}; bddarc recover {archive} -fo new --threads 1"
            );
            let output = folder.shell(&script).output().unwrap();
            let said = String::from_utf8_lossy(&output.stderr);
            assert!(
                output.status.code() != Some(3) && !said.contains("damage"),
                "{kibibytes}: {said}"
            );
            was_told |= said.contains("out of memory");
            if output.status.success() {
                break;
            }
        }
        assert!(was_told || !cfg!(target_os = "linux"));
    }
}
