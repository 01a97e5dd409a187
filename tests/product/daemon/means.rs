//! The daemon stays within its memory and its disk.

use std::io::{Read, Write};
use std::os::unix::net::UnixStream;

use crate::support::daemon::{Daemon, WATCH};
use crate::support::disk::{Disk, FORTY_MEGABYTES};
use crate::support::{Folder, noise, sample};

/// A client that has read the start of its answer, and reads no more.
fn stall(folder: &Folder, route: &str) -> UnixStream {
    let (mut client, mut start) = (UnixStream::connect(folder.path("sock")).unwrap(), [0; 12]);
    client.write_all(format!("GET {route} HTTP/1.1\r\nHost: x\r\n\r\n").as_bytes()).unwrap();
    client.read_exact(&mut start).unwrap();
    assert_eq!(&start, b"HTTP/1.1 200");
    client
}

#[test]
fn stalled_clients_do_not_each_hold_a_listing() {
    let folder = Folder::new();
    (0..1500).for_each(|number| folder.write(format!("many/{number}"), "x"));
    folder.run(&format!("add a.bdda many --codec fast --tag note={}", "n".repeat(600)));
    let daemon = Daemon::start(&folder, "--memory 32MiB --cache 8MiB");
    let listing = daemon.ask("GET /v1/entries").body;
    let _clients =
        Vec::from_iter((0..60).map(|it| stall(&folder, &format!("/v1/entries?glob=*&glob={it}"))));
    assert!(daemon.process.figure("status", "RssAnon") << 10 < 40 * listing.len() as u64);
    assert_eq!(daemon.ask("GET /v1/entries?glob=many").body, listing);
}

#[test]
fn temporary_files_give_way_to_storing_even_under_a_reader() {
    let folder = Folder::new();
    let Some(_disk) = Disk::mount(&folder, FORTY_MEGABYTES) else { return };
    folder.script("for n in 1 2 3 4; do truncate -s 990000$n $n; done; bddarc add disk/a.bdda 1 2 3 4 --codec fast");
    let script =
        "TMPDIR=disk exec bddarc watch in --archive disk/a.bdda --socket sock --all --cache 8MiB";
    let daemon = Daemon::spawn(&folder, &mut folder.shell(script));
    let _clients = [1, 2, 3, 4].map(|name| stall(&folder, &format!("/v1/entries/{name}")));
    folder.write("in/new", noise(3_000_000));
    daemon.flush();
    assert!(daemon.ask("GET /v1/entries/4").body == folder.read("4"));
}

#[test]
fn no_limit_on_memory_makes_a_file_end_the_daemon() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(1));
    let (levels, width) = (100usize, 4000usize);
    let mut file = format!(
        "{} {levels}\n{}\n",
        levels * width,
        (0..levels).map(|it| format!("{it} ")).collect::<String>()
    );
    for node in 0..levels * width {
        let below = (node / width)
            .checked_sub(1)
            .map_or(0..2, |row| 2 + row * width..2 + (row + 1) * width);
        let (level, low) = (levels - 1 - node / width, below.start + node % below.len());
        file += &format!("{} {level} {low} {}\n", node + 2, rng.usize(below));
    }
    folder.write("in/large.bdd", &file);
    (0..6).for_each(|number| {
        folder.write(format!("in/noise-{number}.bdd"), noise(4_000_000 + number))
    });
    for limit in ["-d 36000", "-d 70000", "-v 100000"] {
        folder
            .script(&format!(
                "rm -f a.bdda; ulimit {limit}; bddarc {WATCH} --once --settle 0 --codec fast"
            ))
            .says("the budget is");
        assert!(folder.run("cat a.bdda large.bdd").text() == file);
    }
}

#[test]
fn a_conversion_beyond_the_budget_is_refused_with_a_way_that_works() {
    let folder = Folder::new();
    folder.write("x.bdd", sample("buddy/queens-9.bdd"));
    folder.run("add a.bdda x.bdd");
    let daemon = Daemon::start(&folder, "--memory 1MiB");
    let answer = daemon.ask("GET /v1/entries/x.bdd?to=dddmp");
    assert!(answer.status == 507 && answer.json()["error"].as_str().unwrap().contains("get --to"));
    assert!(
        folder.run("get --socket sock x.bdd --to dddmp").stdout
            == folder.run("convert x.bdd --to dddmp").stdout
    );
}
