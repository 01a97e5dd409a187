//! Which files are taken, and when.

use std::fs::{self, File};
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;

use rustix::process::{Pid, Resource, Rlimit, prlimit};

use crate::support::daemon::{Daemon, WATCH};
use crate::support::{BINARY, Folder, files_below, noise, numbered_bdd, sample, wait_until};

#[test]
fn once_stores_what_is_there_and_stops() {
    let folder = Folder::with_samples();
    let samples = files_below(&folder.path("samples"));
    assert_eq!(
        folder
            .run("watch samples --archive a.bdda --remove-source --dry-run")
            .text()
            .lines()
            .count(),
        samples.len()
    );
    folder.run("watch samples --archive a.bdda --once --remove-source --settle 0.1 --codec paper --tag job=7");
    folder.run("extract a.bdda -C out --tag job=7");
    assert!(
        files_below(&folder.path("out")) == samples
            && files_below(&folder.path("samples")).is_empty()
    );
}

#[test]
fn names_and_content_decide_what_is_taken() {
    let folder = Folder::new();
    ["by-content", "x.bdd.tmp", ".x.bdd", "x.bdd~", "run.part/x.bdd", "scratch/x.bdd"]
        .into_iter()
        .for_each(|name| folder.write(format!("in/{name}"), numbered_bdd(1)));
    ["by-extension.bdd", "run.log", "notes.txt"]
        .into_iter()
        .for_each(|name| folder.write(format!("in/{name}"), "words"));
    folder.run("watch in --archive in/a.bdda --once --settle 0 --exclude scratch --include *.log");
    assert_eq!(folder.listed("name", "in/a.bdda"), ["by-content", "by-extension.bdd", "run.log"]);
    folder.run("watch in --archive in/a.bdda --socket in/sock --once --settle 0 --all");
    assert_eq!(
        folder.listed("name", "in/a.bdda"),
        ["by-content", "by-extension.bdd", "notes.txt", "run.log", "scratch/x.bdd"]
    );
}

#[test]
fn every_spelling_of_a_path_excludes_it() {
    let folder = Folder::new();
    ["in/scratch/x.bdd", "in/y.bdd"].into_iter().for_each(|name| folder.write(name, "words"));
    let whole = folder.path("in/scratch").display().to_string();
    for path in ["scratch/", "./scratch", "in/scratch/", "./in/scr*", &whole] {
        let taken = folder.run(&format!("watch in --archive a.bdda --dry-run --exclude {path}"));
        assert_eq!(taken.text(), "would store in/y.bdd\n", "{path}");
    }
    for path in ["/elsewhere", "../scratch"] {
        folder.ends(2, &format!("watch in --archive a.bdda --exclude {path}")).says("below in");
    }
}

#[test]
fn files_are_found_in_new_trees_and_under_a_new_root_with_or_without_events() {
    for flags in ["--settle 0", "--settle 0 --poll 0.1"] {
        let folder = Folder::new();
        folder.write("in/early.bdd", numbered_bdd(0));
        let daemon = Daemon::start(&folder, flags);
        folder.write("in/new/deep/x.bdd", numbered_bdd(1));
        folder.write("elsewhere/deep/x.bdd", numbered_bdd(2));
        fs::rename(folder.path("elsewhere"), folder.path("in/moved")).unwrap();
        daemon.wait_for("stored", 3);
        folder.write("in/moved/deep/x.bdd", numbered_bdd(3));
        daemon.wait_for("stored", 4);
        fs::rename(folder.path("in"), folder.path("old")).unwrap();
        for number in 5..7 {
            folder.write(format!("in/{number}.bdd"), numbered_bdd(number));
            daemon.wait_for("stored", number as u64);
        }
        assert_eq!(folder.listed("version", "a.bdda moved/deep/x.bdd"), [2]);
    }
}

#[test]
fn a_file_is_found_after_the_kernels_queue_has_overflowed() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--settle 0");
    daemon.flush();
    daemon.process.signal(rustix::process::Signal::STOP);
    let queue: usize = fs::read_to_string("/proc/sys/fs/inotify/max_queued_events")
        .unwrap()
        .trim()
        .parse()
        .unwrap();
    let mut busy = ["in/a.tmp", "in/b.tmp"].map(|name| File::create(folder.path(name)).unwrap());
    (0..queue.min(1 << 21) + 10).for_each(|write| busy[write % 2].write_all(b"x").unwrap());
    folder.write("in/unseen/x.bdd", numbered_bdd(1));
    daemon.process.signal(rustix::process::Signal::CONT);
    daemon.wait_for("stored", 1);
    folder.write("in/unseen/y.bdd", numbered_bdd(2));
    daemon.wait_for("stored", 2);
}

#[test]
fn a_restart_reads_no_unchanged_file_and_misses_no_changed_one() {
    let folder = Folder::new();
    folder.write("in/large.bdd", noise(4_000_000));
    folder.write("in/changed.bdd", numbered_bdd(1));
    // A commit would read the bytes that its parity covers.
    Daemon::start(&folder, "--parity 0").flush();
    let time = folder.path("in/changed.bdd").metadata().unwrap().modified().unwrap();
    folder.write("in/changed.bdd", numbered_bdd(2));
    File::open(folder.path("in/changed.bdd")).unwrap().set_modified(time).unwrap();
    let daemon = Daemon::start(&folder, "");
    daemon.flush();
    daemon.flush();
    assert!(daemon.process.figure("io", "rchar") < 1_000_000);
    assert_eq!(folder.listed("version", "a.bdda"), [2, 1]);
}

#[test]
fn a_paused_writer_keeps_its_file_and_an_abandoned_half_is_stored_and_kept() {
    let (folder, whole) = (Folder::new(), sample("buddy/queens-8.bdd"));
    let daemon = Daemon::start(&folder, "--settle 0 --remove-source");
    // Even what looks complete is not taken while it is open.
    let mut writer = File::create(folder.path("in/paused.bdd")).unwrap();
    writer.write_all(&whole).unwrap();
    folder.write("in/half.bdd", &whole[..whole.len() / 2]);
    daemon.wait_for("stored", 1);
    daemon.flush();
    assert_eq!(
        (folder.listed("name", "a.bdda"), daemon.count("waiting")),
        (vec!["half.bdd".into()], 1)
    );
    writer.write_all(b"# the end\n").unwrap();
    drop(writer);
    daemon.wait_for("removed", 1);
    assert!(folder.run("cat a.bdda paused.bdd").stdout == [&whole[..], b"# the end\n"].concat());
    assert!(
        folder.path("in/half.bdd").exists()
            && daemon.log().contains("half.bdd: incomplete buddy file")
    );
}

#[test]
fn a_flush_waits_for_files_that_only_look_unfinished() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--all --settle 0.5");
    folder.write("in/counts.txt", "8 92\n9 352\n");
    folder.write("in/empty.log", "");
    daemon.flush();
    assert_eq!(folder.listed("name", "a.bdda"), ["counts.txt", "empty.log"]);
}

#[test]
fn a_source_is_taken_again_if_the_archive_lacks_its_exact_bytes() {
    let (folder, file) = (Folder::new(), sample("buddy/queens-8.bdd"));
    folder.write("in/x.bdd", &file);
    folder.run("add a.bdda -C in . --canonical");
    let daemon = Daemon::start(&folder, "");
    daemon.flush();
    assert!(folder.run("cat a.bdda x.bdd").stdout == file);
    folder.write("other", "other");
    folder.run("add saved.bdda other");
    fs::rename(folder.path("saved.bdda"), folder.path("a.bdda")).unwrap();
    daemon.flush();
    assert!(folder.run("cat a.bdda x.bdd").stdout == file);
}

#[test]
fn an_interrupted_once_fails_and_nohup_holds() {
    let folder = Folder::new();
    folder.write("in/x.bdd", numbered_bdd(1));
    let script = format!("trap '' HUP; exec bddarc {WATCH} --once --settle 1000");
    let mut daemon = Daemon::spawn(&folder, &mut folder.shell(&script));
    daemon.process.signal(rustix::process::Signal::HUP);
    std::thread::sleep(std::time::Duration::from_millis(200));
    assert_eq!(daemon.count("stored"), 0);
    assert_eq!(daemon.process.stop().code(), Some(1));
    assert!(daemon.log().contains("interrupted"));
}

#[test]
fn a_full_disk_is_shown_and_retried() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--settle 0 --remove-source");
    let limit = |current| {
        prlimit(
            Some(Pid::from_child(&daemon.process.0)),
            Resource::Fsize,
            Rlimit { current, maximum: None },
        )
        .unwrap()
    };
    limit(Some(100_000));
    folder.write("in/large.bdd", noise(500_000));
    assert_eq!(daemon.ask("POST /v1/flush").status, 500);
    let status = folder.run("status --socket sock --json").json();
    assert!(
        status["failed"] == 1
            && status["last_error"].as_str().unwrap().contains("cannot write")
            && folder.path("in/large.bdd").exists()
    );
    limit(None);
    daemon.wait_for("removed", 1);
    daemon.wait_for("failed", 0);
    folder.run("verify a.bdda");
}

#[test]
fn an_unreadable_file_holds_up_no_other() {
    let folder = Folder::new();
    ["in/locked.bdd", "in/open.bdd"].into_iter().for_each(|name| folder.write(name, name));
    let set_mode = |name, mode| {
        fs::set_permissions(folder.path(name), PermissionsExt::from_mode(mode)).unwrap()
    };
    set_mode("in/locked.bdd", 0o000);
    let mut command = folder.command(&format!("{WATCH} --settle 0"));
    if rustix::process::geteuid().is_root() {
        // Root reads anything, and another user may not reach the build directory.
        set_mode("", 0o777);
        assert!(folder.shell(&format!("cp '{BINARY}' copy")).status().unwrap().success());
        command = folder.shell(&format!("exec ./copy {WATCH} --settle 0"));
        command.uid(65534).gid(65534);
    }
    let daemon = Daemon::spawn(&folder, &mut command);
    wait_until("one is stored and one has failed", || {
        daemon.count("stored") == 1 && daemon.count("failed") == 1
    });
    assert!(
        folder.run("status --socket sock").text().contains("locked.bdd: cannot open")
            && daemon.log().contains("locked.bdd")
    );
    set_mode("in/locked.bdd", 0o644);
    daemon.wait_for("stored", 2);
}

#[test]
fn settings_come_from_a_file_and_an_unknown_key_is_an_error() {
    let folder = Folder::new();
    folder.write("etc/in/x.bdd", numbered_bdd(1));
    folder.write(
        "etc/good.toml",
        "directory = 'in'\narchive = 'a.bdda'\nsettle = 0\ncodec = 'fast'\n[tags]\njob = 'file'\n",
    );
    folder.write("etc/bad.toml", "directory = 'in'\nremove-sauce = true\n");
    folder.run("watch --config etc/good.toml --once --codec paper");
    assert_eq!(folder.listed("codec", "etc/a.bdda --tag job=file"), ["paper"]);
    folder
        .ends(2, "watch --config etc/bad.toml")
        .says("bad.toml: line 2: unknown field `remove-sauce`");
}
