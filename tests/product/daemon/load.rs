//! Bursts, kills and crowds. The benchmark `daemon` has the times.

use std::fs;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use bddarc::archive::{Archive, Selection};

use crate::support::daemon::{Daemon, Process};
use crate::support::{Folder, files_below, numbered_bdd};

fn name(number: usize) -> String {
    format!("job{}/step{}/{number}.bdd", number / 500, number / 50)
}

fn assert_each_stored_once(folder: &Folder, files: usize) {
    let archive = Archive::open(folder.path("a.bdda")).unwrap();
    assert_eq!(archive.select(&Selection::default().with_all_versions(true)).unwrap().len(), files);
    assert!((0..files).all(|number| archive.read(&archive.entry(name(number)).unwrap()).unwrap()
        == numbered_bdd(number)));
    folder.run("verify a.bdda");
}

/// Writes as a careful job does, so that no empty file is ever seen.
fn drop_in(folder: &Folder, number: usize) {
    let path = format!("in/{}", name(number));
    folder.write(format!("{path}.tmp"), numbered_bdd(number));
    fs::rename(folder.path(format!("{path}.tmp")), folder.path(path)).unwrap();
}

#[test]
fn a_burst_into_new_directories_is_stored_exactly_once() {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "");
    (0..10_000)
        .for_each(|number| folder.write(format!("in/{}", name(number)), numbered_bdd(number)));
    daemon.wait_for("stored", 10_000);
    daemon.flush();
    assert_each_stored_once(&folder, 10_000);
}

#[test]
fn a_hundred_kills_under_load_lose_no_file() {
    let folder = Folder::new();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut kills_with_progress = 0;
    drop(Daemon::start(&folder, ""));
    for round in 1..=100 {
        let size = || folder.path("a.bdda").metadata().unwrap().len();
        let before = size();
        let daemon = Process(
            folder
                .command("watch in --archive a.bdda --settle 0 --remove-source -q")
                .spawn()
                .unwrap(),
        );
        (round * 100 - 100..round * 100).for_each(|number| drop_in(&folder, number));
        // Half of the kills aim at the time from the start of a commit to the last deletion.
        while round % 2 == 0 && size() == before {
            std::thread::sleep(Duration::from_micros(200));
        }
        std::thread::sleep(Duration::from_micros(
            rng.u64(..if round % 2 == 0 { 8_000 } else { 60_000 }),
        ));
        drop(daemon);
        kills_with_progress += usize::from(size() != before);
        let archive = Archive::open(folder.path("a.bdda")).unwrap();
        let on_disk = |number| folder.path("in").join(name(number)).exists();
        assert!(
            (0..round * 100).all(
                |number| on_disk(number) || archive.find(name(number), None).unwrap().is_some()
            ),
            "round {round}"
        );
    }
    Daemon::start(&folder, "--remove-source").flush();
    assert!(kills_with_progress >= 50 && files_below(&folder.path("in")).is_empty());
    assert_each_stored_once(&folder, 10_000);
}

#[test]
fn thirty_two_clients_get_right_answers_while_it_ingests() {
    let (folder, stored, is_done) = (Folder::new(), AtomicUsize::new(1), AtomicBool::new(false));
    drop_in(&folder, 0);
    let daemon = Daemon::start(&folder, "--cache 64KiB");
    daemon.flush();
    std::thread::scope(|scope| {
        for seed in 0..32 {
            let mut client = daemon.client();
            let mut rng = fastrand::Rng::with_seed(seed);
            let stored = &stored;
            let is_done = &is_done;
            scope.spawn(move || {
                while !is_done.load(Ordering::Relaxed) {
                    let number = rng.usize(..stored.load(Ordering::Relaxed));
                    assert_eq!(
                        client.ask(&format!("GET /v1/entries/{}", name(number)), "").body,
                        numbered_bdd(number)
                    );
                }
            });
        }
        let ingesting = scope.spawn(|| {
            for batch in 0..10 {
                (batch * 40 + 1..batch * 40 + 41).for_each(|number| drop_in(&folder, number));
                daemon.flush();
                stored.store(batch * 40 + 41, Ordering::Relaxed);
            }
        });
        let outcome = ingesting.join();
        is_done.store(true, Ordering::Relaxed);
        outcome.unwrap();
    });
    assert!(daemon.count("requests") > 320);
}
