//! The daemon under a burst, under requests beside nginx, reading a series, and at rest.
//!
//! The argument `series` runs that part alone.

#[path = "../common/mod.rs"]
mod common;

mod requests;
mod series;

use std::time::Duration;

use common::support::daemon::Daemon;
use common::support::{Folder, numbered_bdd};
use common::{Targets, row, table, timed};

const BURST: usize = 10_000;
const TREE: usize = 100_000;
const REST: Duration = Duration::from_secs(30);

fn write_files(folder: &Folder, count: usize) {
    for number in 0..count {
        let name = format!("in/job{}/step{}/{number}.bdd", number / 500, number / 50);
        folder.write(name, numbered_bdd(number));
    }
}

fn burst(targets: &mut Targets) {
    let folder = Folder::new();
    let daemon = Daemon::start(&folder, "");
    write_files(&folder, BURST);
    let seconds = timed(|| daemon.wait_for("stored", BURST as u64));
    assert_eq!(folder.listed("version", "a.bdda --all-versions"), [1; BURST]);
    targets.at_most("Seconds from the last of 10,000 writes until all are stored", seconds, 20.0);
}

/// The time on a processor of all the daemon's threads.
fn processor_seconds(daemon: &Daemon) -> f64 {
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", daemon.process.0.id())).unwrap();
    let ticks = stat.split(' ').skip(13).take(2).map(|ticks| ticks.parse::<f64>().unwrap());
    // The kernel reports hundredths of a second, whatever its own tick.
    ticks.sum::<f64>() / 100.0
}

fn at_rest(targets: &mut Targets) {
    table(
        &format!("At rest over {TREE} stored files"),
        "After | Seconds to be up to date | Processor, % of a core | Resident, MiB",
    );
    let (folder, mut worst) = (Folder::new(), [0f64; 2]);
    write_files(&folder, TREE);
    for after in ["Storing them", "A restart"] {
        let mut daemon = None;
        let seconds = timed(|| daemon.insert(Daemon::start(&folder, "")).flush());
        let daemon = daemon.unwrap();
        let before = processor_seconds(&daemon);
        std::thread::sleep(REST);
        let percent = 100.0 * (processor_seconds(&daemon) - before) / REST.as_secs_f64();
        let resident = daemon.process.figure("status", "VmRSS") as f64 / 1024.0;
        row(format!("{after} | {seconds:.1} | {percent:.2} | {resident:.0}"));
        worst = [worst[0].max(percent), worst[1].max(resident)];
    }
    assert_eq!(folder.run("info a.bdda --json").json()["entries"], TREE);
    targets.at_most("At rest, % of a core", worst[0], 1.0);
    targets.at_most("At rest, MiB resident", worst[1], 100.0);
}

fn main() {
    let mut targets = Targets::default();
    series::run(&mut targets);
    if !std::env::args().any(|argument| argument == "series") {
        burst(&mut targets);
        requests::run(&mut targets);
        at_rest(&mut targets);
    }
    targets.print();
}
