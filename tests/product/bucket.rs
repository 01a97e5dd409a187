//! Archives on a real S3 server, with a proxy between that makes the faults.

mod keys;
mod stores;

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, mpsc};
use std::time::Duration;

use crate::support::bucket::Bucket;
use crate::support::daemon::Process;
use crate::support::server::{Reply, answer, refusal};
use crate::support::{Folder, noise, numbered_bdd};

#[test]
fn every_command_takes_an_address() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = bucket.host(Folder::with_samples());
    folder.write("samples/noise", noise(9 << 20));
    folder.script(
        "cp -r samples in; bddarc add $A -C in . --remove-source; [ ! -e in/noise ]
        bddarc info $A | grep 'parity: *0%'
        bddarc diff $A:buddy/queens-6.bdd@1 samples/dd-json/queens-6.json
        bddarc extract $A -C out; diff -r out samples
        bddarc copy $A a.bdda; bddarc copy a.bdda $A/copy --parity 5; bddarc recover $A/copy -o $A/saved
        bddarc remove $A noise; bddarc compact $A 2>&1 | grep 'old objects stay'
        bddarc compact $A --grace 0 2>&1 | grep -v 'old objects stay'
        bddarc add $A/copy samples/buddy
        for archive in $A $A/copy $A/saved; do bddarc verify $archive; bddarc repair $archive; done
        bddarc cat $A/saved noise | cmp - samples/noise",
    );
    assert_eq!(folder.listed("name", &bucket.archive).len(), 28);
    folder.ends(1, &format!("list {}/none", bucket.archive)).says("no archive under this prefix");
}

#[test]
#[cfg(all(feature = "daemon", target_os = "linux"))]
fn dates_tags_runs_and_pruning_work_in_a_bucket() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = bucket.host(Folder::new());
    for night in 1..4 {
        folder.write("x", numbered_bdd(night));
        folder.script(&format!("bddarc add $A x --time 2026-01-0{night}; bddarc copy $A a.bdda"));
    }
    folder.script(
        "bddarc tag $A x --version 1 --set verdict=safe; bddarc verify $A --against a.bdda
        bddarc prune $A --keep-last 1 --keep-tag verdict=safe; bddarc compact $A",
    );
    assert_eq!(folder.versions(&format!("{} --as-of 2026-01-02", bucket.archive)), "x@1");
    folder.ends(1, &format!("verify {} --against a.bdda", bucket.archive)).says("lacks x@2");
    let mut watch = folder.command(&format!("watch in --archive {} --socket sock", bucket.archive));
    let _daemon = crate::support::daemon::Daemon::spawn(&folder, &mut watch);
    for night in 4..6 {
        folder.write("in/y.bdd", numbered_bdd(4));
        folder.run(&format!("flush --socket sock --tag night={night}"));
    }
    assert_eq!(
        folder.versions(&format!("{} --all-versions --tag night=5", bucket.archive)),
        "y.bdd@2"
    );
}

#[test]
fn hosts_write_and_compact_at_once_through_every_fault() {
    let Some(bucket) = Bucket::new() else { return };
    let rng = Mutex::new(fastrand::Rng::with_seed(1));
    bucket.handle(move |_, forward| {
        let fault = rng.lock().unwrap().u8(..30);
        match fault {
            0 => Reply::Whole(answer(500, "", b"")),
            1 => Reply::Whole(answer(503, "", b"<Error><Code>SlowDown</Code></Error>")),
            2 => Reply::Cut(forward()),
            3 | 4 => (forward(), Reply::None).1,
            5 => (std::thread::sleep(Duration::from_millis(100)), Reply::Whole(forward())).1,
            6 => Reply::Whole(answer(404, "", b"404 page not found")),
            _ => Reply::Whole(forward()),
        }
    });
    let content = |number: usize| noise(number + if number.is_multiple_of(4) { 80_000 } else { 1 });
    std::thread::scope(|scope| {
        for host in 0..5 {
            let folder = bucket.host(Folder::new());
            scope.spawn(move || {
                for number in 10 * host..10 * (host + 1) {
                    folder.write("x", content(number));
                    folder.script("bddarc add $A x --remove-source");
                    if number % 17 == 5 {
                        folder.script("bddarc compact $A; bddarc verify $A");
                    }
                }
            });
        }
    });
    let folder = bucket.host(Folder::new());
    folder.script("bddarc compact $A --grace 0; bddarc verify $A");
    let listed = |key| {
        Vec::from_iter(
            folder
                .listed(key, &format!("{} --all-versions", bucket.archive))
                .iter()
                .map(|it| it.as_u64().unwrap()),
        )
    };
    assert_eq!(listed("version"), Vec::from_iter(1..=50));
    let [mut sizes, mut expected] =
        [listed("size"), Vec::from_iter((0..50).map(|it| content(it).len() as u64))];
    [&mut sizes, &mut expected].into_iter().for_each(|it| it.sort_unstable());
    assert_eq!(sizes, expected);
}

#[test]
fn a_lost_reply_is_no_conflict() {
    let Some(bucket) = Bucket::new() else { return };
    let (folder, count) = (bucket.host(Folder::with_samples()), AtomicUsize::new(0));
    bucket.handle(move |request, forward| match forward() {
        _ if request.is("PUT", "/head")
            && count.fetch_add(1, Ordering::Relaxed).is_multiple_of(2) =>
        {
            Reply::None
        }
        answer => Reply::Whole(answer),
    });
    folder.script("bddarc add $A samples").says("added 28 files");
    folder.script("bddarc remove $A samples/buddy/true.bdd").says("removed 1 name");
}

#[test]
fn a_kill_at_each_request_loses_nothing() {
    let Some(bucket) = Bucket::new() else { return };
    let (folder, archive) = (bucket.host(Folder::new()), &bucket.archive);
    let mut stored = 0;
    for command in
        [format!("add {archive} x --remove-source"), format!("compact {archive} --grace 0")]
    {
        for (step, takes_effect) in (0..).flat_map(|step| [(step, false), (step, true)]) {
            // A compaction that is killed holds the others up for some seconds.
            if command.starts_with("compact") && !takes_effect {
                continue;
            }
            let content = noise(100_000 + stored);
            folder.write("x", &content);
            let ((reached, has_reached), count) = (mpsc::channel(), AtomicUsize::new(0));
            bucket.handle(move |request, forward| {
                let counts = !request.is("GET", "") && !request.is("PUT", "/notes/turn");
                match counts.then(|| count.fetch_add(1, Ordering::Relaxed).cmp(&step)) {
                    None | Some(std::cmp::Ordering::Less) => Reply::Whole(forward()),
                    Some(_) => (takes_effect.then(forward), reached.send(()), Reply::None).2,
                }
            });
            let mut process = Process(folder.command(&format!("{command} -q")).spawn().unwrap());
            let mut status = None;
            while status.is_none() && has_reached.recv_timeout(Duration::from_millis(5)).is_err() {
                status = process.0.try_wait().unwrap();
            }
            drop(process);
            bucket.behave();
            folder.script("[ ! -e x ] || bddarc add $A x; bddarc verify $A");
            stored += 1;
            assert_eq!(folder.listed("name", &format!("{archive} --all-versions")).len(), stored);
            assert!(folder.run(&format!("cat {archive} x")).stdout == content);
            if let Some(status) = status {
                assert!(status.success() && step >= 3);
                break;
            }
        }
    }
}

#[test]
fn a_store_that_ignores_conditions_is_given_nothing() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = bucket.host(Folder::with_samples());
    folder.script("bddarc add $A/old samples/buddy");
    for (condition, archive) in [("if-match", "old"), ("if-match", "new"), ("if-none-match", "new")]
    {
        bucket.handle(move |request, forward| {
            match request.is("PUT", "") && request.header(condition).is_some() {
                true => Reply::Whole(answer(200, "ETag: \"1\"\r\n", b"")),
                false => Reply::Whole(forward()),
            }
        });
        folder
            .ends(1, &format!("add {}/{archive} samples --remove-source", bucket.archive))
            .says("ignores the conditions");
    }
    assert!(folder.path("samples/buddy/true.bdd").exists());
}

#[test]
fn a_lost_object_is_damage_to_what_lay_in_it() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = bucket.host(Folder::new());
    folder.write("x", noise(200_000));
    folder.script("bddarc add $A x");
    let lost = Mutex::new(None);
    bucket.handle(move |request, forward| {
        let is_lost = request.is("GET", "/segments/")
            && *lost.lock().unwrap().get_or_insert(request.path().to_owned()) == request.path();
        if is_lost { refusal(404, "NoSuchKey") } else { Reply::Whole(forward()) }
    });
    folder.ends(3, &format!("verify {}", bucket.archive)).says("x (version 1)");
    folder
        .script("bddarc add $A x; bddarc compact $A; bddarc verify $A; bddarc cat $A x | cmp - x");
}

#[test]
#[cfg(all(feature = "daemon", target_os = "linux"))]
fn the_daemon_keeps_its_sources_while_the_store_is_away_and_catches_up() {
    let Some(bucket) = Bucket::new() else { return };
    let folder = bucket.host(Folder::new()).with_variable("BDDARC_PATIENCE", "0.5");
    let watch = format!(
        "watch in --archive {} --socket sock --remove-source --assume-closed --settle 0",
        bucket.archive
    );
    let daemon = crate::support::daemon::Daemon::spawn(&folder, &mut folder.command(&watch));
    bucket.handle(|_, _| Reply::None);
    folder.write("in/a.bdd", numbered_bdd(1));
    assert_eq!(daemon.ask("POST /v1/flush").status, 500);
    assert!(
        folder.run("status --socket sock").text().contains("stays away")
            && folder.path("in/a.bdd").exists()
    );
    assert_eq!(daemon.ask("GET /v1/entries/a.bdd").status, 503);
    bucket.behave();
    daemon.wait_for("removed", 1);
    daemon.wait_for("failed", 0);
    folder.write("b.bdd", numbered_bdd(2));
    folder.script("bddarc compact $A; bddarc add $A b.bdd");
    for (name, number) in [("a", 1), ("b", 2)] {
        assert_eq!(daemon.ask(&format!("GET /v1/entries/{name}.bdd")).body, numbered_bdd(number));
    }
}
