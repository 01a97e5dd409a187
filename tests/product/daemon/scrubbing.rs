//! Rot under a running daemon.

use crate::parity::spoil;
use crate::support::daemon::Daemon;
use crate::support::{Folder, noise, numbered_bdd, wait_until};

fn filled() -> (Folder, Vec<u8>) {
    let folder = Folder::new();
    folder.write("noise", noise(400_000));
    folder.run("add a.bdda noise");
    let sound = folder.read("a.bdda");
    (folder, sound)
}

#[test]
fn the_scrub_mends_rot_and_tells_of_what_it_cannot() {
    let (folder, sound) = filled();
    let daemon = Daemon::start(&folder, "--scrub 0.2");
    spoil(&folder, "a.bdda", 50_000..54_096);
    daemon.wait_for("bytes_mended", 4096);
    assert!(folder.read("a.bdda") == sound && daemon.log().contains("mended 4096 bytes"));
    let metrics = || String::from_utf8(daemon.ask("GET /metrics").body).unwrap();
    assert!(metrics().contains("bddarc_bytes_mended_total 4096\n"));
    spoil(&folder, "a.bdda", 50_000..150_000);
    wait_until("the damage shows", || metrics().contains("\nbddarc_damaged 1"));
    assert!(folder.run("status --socket sock").text().contains("damage is left"));
}

#[test]
fn a_request_that_meets_rot_is_answered_and_starts_a_scrub() {
    let (folder, sound) = filled();
    let daemon = Daemon::start(&folder, "");
    spoil(&folder, "a.bdda", 50_000..54_096);
    assert!(daemon.ask("GET /v1/entries/noise").body == noise(400_000));
    daemon.wait_for("scrubs", 1);
    assert!(folder.read("a.bdda") == sound && daemon.log().contains("read right"));
}

#[test]
fn repair_and_verify_are_safe_beside_commits() {
    let (folder, _) = filled();
    folder.write("large", noise(11 << 20));
    folder.run("add a.bdda large --codec fast");
    let daemon = Daemon::start(&folder, "--scrub off --settle 0");
    std::thread::scope(|scope| {
        let job = scope.spawn(|| {
            for number in 0..150 {
                folder.write(format!("in/{number}.bdd"), numbered_bdd(number));
                daemon.flush();
            }
        });
        while !job.is_finished() {
            spoil(&folder, "a.bdda", 50_000..54_096);
            assert_eq!(folder.run("repair a.bdda --json").json()["bytes_mended"], 4096);
            folder.run("verify a.bdda");
        }
    });
    assert_eq!(folder.run("verify a.bdda --json").json()["entries"], 152);
}

#[test]
fn an_idle_daemon_writes_the_parity_that_a_killed_writer_owes() {
    let (folder, _) = filled();
    let _daemon = Daemon::start(&folder, "");
    let writer = bddarc::archive::Writer::open(folder.path("a.bdda")).unwrap().deferring_parity();
    let metadata = bddarc::archive::Metadata::named("more").unwrap();
    writer
        .commit(vec![writer.stage(metadata, &b"more"[..], &Default::default()).unwrap()])
        .unwrap();
    wait_until("the parity is back", || folder.read("a.bdda").len() > 415_000);
    folder.run("verify a.bdda");
}
