//! What parity costs in size and time, beside par2.

#[path = "../common/mod.rs"]
mod common;

use std::fs::File;
use std::os::unix::fs::FileExt;

use common::support::daemon::Daemon;
use common::support::{Folder, noise, numbered_bdd};
use common::{Targets, median, row, table, timed};

const MIB: usize = 1 << 20;

fn length(folder: &Folder, name: &str) -> f64 {
    folder.path(name).metadata().unwrap().len() as f64
}

/// The median seconds of `work` without parity and with it, taking turns.
fn compare(rounds: usize, mut work: impl FnMut(usize, u8) -> f64) -> [f64; 2] {
    let times = Vec::from_iter((0..rounds).map(|round| [0, 5].map(|percent| work(round, percent))));
    [0, 1].map(|side| median(&Vec::from_iter(times.iter().map(|pair| pair[side]))))
}

fn sizes(targets: &mut Targets) {
    table("Size", "Archive | Without parity, bytes | Parity adds, %");
    let mut worst = [0f64; 2];
    for size in [100, 20_000, 256 << 10, 2 * MIB, 32 * MIB] {
        let folder = Folder::new();
        folder.write("file", noise(size));
        folder.script("bddarc add 0 file --parity 0; bddarc add 5 file");
        let [plain, covered] = ["0", "5"].map(|name| length(&folder, name));
        row(format!("One commit | {plain} | {:.1}", (covered / plain - 1.0) * 100.0));
        let is_small = size < 256 << 10;
        let share = (covered - plain - if is_small { 1024.0 } else { 0.0 }) / plain * 100.0;
        worst[usize::from(is_small)] = share.max(worst[usize::from(is_small)]);
    }
    targets.at_most("Size from 256 KiB on, %", worst[0], 7.0);
    targets.at_most("Size below that, % beyond 1 KiB", worst[1], 7.0);
}

fn times(targets: &mut Targets) {
    let folder = Folder::new();
    (0..10_000).for_each(|number| folder.write(format!("in/{number}.bdd"), numbered_bdd(number)));
    folder.write("large", noise(256 * MIB));
    let run = |command: String| timed(|| drop(folder.run(&command)));
    let commits = compare(10_000, |round, percent| {
        run(format!("add grown{percent} in/{round}.bdd --parity {percent}"))
    });
    let [plain, covered] = ["grown0", "grown5"].map(|name| length(&folder, name));
    row(format!("10,000 commits | {plain} | {:.1}", (covered / plain - 1.0) * 100.0));
    targets.at_most("Size of 10,000 commits, %", (covered / plain - 1.0) * 100.0, 10.0);

    let add = |source: &str| {
        compare(5, |_, percent| {
            folder.script(&format!("rm -f bulk{percent}"));
            run(format!("add bulk{percent} {source} --parity {percent}"))
        })
    };
    let burst = compare(3, |_, percent| {
        folder.script("rm -f a.bdda");
        let start = std::time::Instant::now();
        Daemon::start(&folder, &format!("--parity {percent}")).flush();
        start.elapsed().as_secs_f64()
    });
    table("Time", "Work | Without parity, ms | With it, ms");
    for (work, [plain, covered], limit) in [
        ("`add` of one small file", commits, 3.0),
        ("`add` of 10,000 small files", add("in"), 1.2),
        ("The daemon on the same", burst, 1.2),
        ("`add` of 256 MiB of noise", add("large"), 1.2),
        (
            "`cat` of that",
            compare(7, |_, it| run(format!("cat bulk{it} large -fo /dev/null"))),
            1.05,
        ),
        (
            "`cat` of a small file",
            compare(500, |n, it| run(format!("cat grown{it} in/{n}.bdd"))),
            1.05,
        ),
    ] {
        row(format!("{work} | {:.1} | {:.1}", plain * 1e3, covered * 1e3));
        targets.at_most(&format!("{work}, over without parity"), covered / plain, limit);
    }
}

fn beside_par2(targets: &mut Targets) {
    let folder = Folder::new();
    folder.write("large", noise(256 * MIB));
    folder.write("small", "small");
    folder.run("add plain large --parity 0");
    let seconds = |script: &str| timed(|| drop(folder.script(script)));
    let rounds = Vec::from_iter((0..3).map(|_| {
        folder.script("rm -f theirs*; cp plain ours; cp plain theirs; sync");
        let create = ["bddarc add ours small --parity 5", "par2 create -q -r5 theirs"].map(seconds);
        for name in ["ours", "theirs"] {
            let file = File::options().write(true).open(folder.path(name)).unwrap();
            file.write_all_at(&vec![0; 2 * MIB], 100_000_001).unwrap();
        }
        let repair = ["bddarc repair ours", "par2 repair -q theirs.par2"].map(seconds);
        folder.script("cmp plain theirs; bddarc verify ours");
        [create[0], create[1], repair[0], repair[1]]
    }));
    let [ours, theirs, our_repair, their_repair] =
        [0, 1, 2, 3].map(|at| median(&Vec::from_iter(rounds.iter().map(|round| round[at]))));
    let plain = length(&folder, "plain");
    let added = [length(&folder, "ours") - plain, folder.script("cat *.par2").stdout.len() as f64];
    table("5% on 256 MiB", "Tool | Adds, % | Creating, s | Repairing 2 MiB, s");
    row(format!("bddarc | {:.1} | {ours:.2} | {our_repair:.2}", added[0] / plain * 100.0));
    row(format!("par2 | {:.1} | {theirs:.2} | {their_repair:.2}", added[1] / plain * 100.0));
    targets.at_least("Creating, times as fast as par2", theirs / ours, 5.0);
    targets.at_least("Repairing, times as fast as par2", their_repair / our_repair, 5.0);
}

fn main() {
    let mut targets = Targets::default();
    beside_par2(&mut targets);
    sizes(&mut targets);
    times(&mut targets);
    targets.print();
}
