//! What the daemon answers is true.

use std::fs;

use crate::folders::{RESULTS, tree};
use crate::support::daemon::Daemon;
use crate::support::disk::{Disk, WHOLE_SECONDS};
use crate::support::{Folder, numbered_bdd};

#[test]
fn after_a_flush_every_file_is_in_the_archive_that_is_at_the_path_now() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--no-mmap");
    folder.script("chmod 600 a.bdda; mkdir other");
    for (round, accident) in [
        "rm a.bdda",
        "mv a.bdda january.bdda",
        "mv backup a.bdda",
        "cat backup > a.bdda",
        "cp -p in/4.bdd other/x.bdd; bddarc add backup -C other x.bdd; cat backup > a.bdda",
        "bddarc remove a.bdda 5.bdd",
    ]
    .into_iter()
    .enumerate()
    {
        folder.script("cp -p a.bdda backup");
        folder.write(format!("in/{round}.bdd"), numbered_bdd(round));
        daemon.flush();
        folder.script(accident);
        daemon.flush();
        assert_eq!(
            folder.listed("name", "a.bdda ?.bdd").iter().filter(|it| *it != "x.bdd").count(),
            round + 1,
            "{accident}"
        );
        assert_eq!(folder.mode("a.bdda"), 0o600);
    }
    fs::write(folder.path("a.bdda"), "something else").unwrap();
    assert_eq!(daemon.ask("POST /v1/flush").status, 500);
}

#[test]
fn a_file_that_was_stored_within_a_tick_of_its_clock_is_read_again() {
    let folder = Folder::new();
    let Some(_disk) = Disk::mount(&folder, WHOLE_SECONDS) else { return };
    folder.script("ln -s disk in");
    // Polling raises no event for the rewrite, as on a cluster's file system.
    let daemon = Daemon::start(&folder, "--poll 1000 --exclude lost+found");
    for number in 0..6 {
        folder.write("in/x.bdd", numbered_bdd(1 << number));
        daemon.flush();
        assert_eq!(folder.run("cat a.bdda x.bdd").stdout, numbered_bdd(1 << number));
    }
    folder.write("in/x.bdd", numbered_bdd(64));
    daemon.wait_for("stored", 7);
    drop(daemon);
    for number in 7..10 {
        folder.write("in/x.bdd", numbered_bdd(1 << number));
        folder.run("add a.bdda -C in x.bdd");
        folder.write("in/x.bdd", numbered_bdd(2 << number));
        folder.run("watch in --archive a.bdda --once --settle 0");
        assert_eq!(folder.run("cat a.bdda x.bdd").stdout, numbered_bdd(2 << number));
    }
}

#[test]
fn conditions_follow_rfc_9110() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "");
    let mut etags = Vec::new();
    for number in [1, 2] {
        folder.write("in/x.bdd", numbered_bdd(number));
        daemon.flush();
        etags.push(daemon.ask("GET /v1/entries/x.bdd").header("etag").unwrap().to_owned());
    }
    let ([old, new], entry) = (&etags[..])
        .try_into()
        .map(|it: &[String; 2]| (it.clone(), "GET /v1/entries/x.bdd"))
        .unwrap();
    for (status, request, headers) in [
        (412, entry, format!("If-Match: {old}\r\nRange: bytes=5-")),
        (206, entry, format!("If-Match: {old}, {new}\r\nRange: bytes=5-")),
        (200, entry, format!("If-Match: {old}\r\nIf-Match: {new}")),
        (412, entry, format!("If-Match: W/{new}")),
        (200, entry, "If-Match: *".into()),
        (412, entry, format!("If-Match: {old}\r\nIf-None-Match: {new}")),
        (304, entry, format!("If-None-Match: {old}\r\nIf-None-Match: W/{new}")),
        (200, entry, format!("If-None-Match: {old}")),
        (200, entry, format!("If-Range: {old}\r\nRange: bytes=5-")),
        (200, entry, format!("If-Range: W/{new}\r\nRange: bytes=5-")),
        (200, entry, "If-Range: Mon, 21 Dec 2026 00:00:00 GMT\r\nRange: bytes=5-".into()),
        (206, entry, format!("If-Range: {new}\r\nRange: bytes=5-")),
        (200, "HEAD /v1/entries/x.bdd", "Range: bytes=5-".into()),
        (412, "GET /v1/entries/x.bdd?frame", format!("If-Match: {new}")),
        (404, "GET /v1/entries/y.bdd", "If-Match: *".into()),
        (412, "GET /v1/entries", format!("If-Match: {new}")),
        (412, "POST /v1/flush", "If-None-Match: *".into()),
        (304, "GET /v1/status", "If-None-Match: *".into()),
    ] {
        assert_eq!(
            daemon.client().ask(request, &format!("{headers}\r\n")).status,
            status,
            "{request} {headers}"
        );
    }
}

#[test]
fn a_watched_folder_comes_back_as_it_was() {
    let folder = Folder::new();
    folder.script(&format!("{RESULTS}; chmod 600 in/private/key"));
    folder
        .run("watch in --archive none.bdda --once --settle 0 --exclude *.bdd")
        .says("stored 0 files")
        .says("passed over 2 files");
    let daemon = Daemon::start(&folder, "--all");
    daemon.flush();
    folder.run("extract a.bdda -C out");
    assert_eq!(tree(&folder.path("out")), tree(&folder.path("in")));
    assert_eq!(daemon.ask("GET /v1/entries").json(), folder.run("list a.bdda --json").json());
    assert_eq!(
        daemon.ask("GET /v1/entries?all-types").json(),
        folder.run("list a.bdda --json --all-types").json()
    );
    assert_eq!((daemon.count("stored"), daemon.ask("GET /v1/entries/latest").status), (3, 404));
    folder.script("umask 022; bddarc get --socket sock private/key -o key; chmod -R u+w .");
    assert_eq!(folder.mode("key"), 0o600);
}

#[test]
fn a_source_that_is_set_aside_to_be_deleted_is_no_new_file() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "--all --settle 0 --remove-source --codec fast");
    folder.script("truncate -s 200M large; mv large in");
    daemon.wait_for("removed", 1);
    daemon.flush();
    assert_eq!(folder.listed("name", "a.bdda"), ["large"]);
}
