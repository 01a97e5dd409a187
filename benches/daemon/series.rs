//! Reading every entry of a series once, beside the same entries without bases.

use crate::common::support::daemon::Daemon;
use crate::common::support::{Folder, sample};
use crate::common::{Targets, median, row, table, timed};

const FILES: usize = 600;
const ROUNDS: usize = 5;

fn file(queens: &[u8], number: usize) -> Vec<u8> {
    [queens, format!("# {number:04}\n").as_bytes()].concat()
}

pub fn run(targets: &mut Targets) {
    let queens = sample("buddy/queens-8.bdd");
    let folders = ["--alone", "--series"].map(|flag| {
        let folder = Folder::new();
        for number in 0..FILES {
            folder.write(format!("files/{number:04}.bdd"), file(&queens, number));
        }
        folder.run(&format!("add a.bdda -C files . {flag}"));
        folder
    });
    let bases = folders[1].listed("base", "a.bdda");
    assert!(bases.iter().filter(|base| base.is_string()).count() > FILES * 9 / 10);

    table(
        &format!("One client reads {FILES} files once"),
        "Order | Alone, ms a file | In a series",
    );
    let mut shuffled = Vec::from_iter(0..FILES);
    fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
    for (label, order) in [
        ("Oldest first", Vec::from_iter(0..FILES)),
        ("Newest first", (0..FILES).rev().collect()),
        ("Random", shuffled),
    ] {
        let read_all = |folder: &Folder| {
            let daemon = Daemon::start(folder, "");
            let mut client = daemon.client();
            let read = |&number: &usize| {
                let answer = client.ask(&format!("GET /v1/entries/{number:04}.bdd"), "");
                assert!(answer.body == file(&queens, number));
            };
            timed(|| order.iter().for_each(read)) * 1e3 / FILES as f64
        };
        let rounds = Vec::from_iter((0..ROUNDS).map(|_| folders.each_ref().map(read_all)));
        let [alone, series] =
            [0, 1].map(|side| median(&Vec::from_iter(rounds.iter().map(|it| it[side]))));
        row(format!("{label} | {alone:.2} | {series:.2}"));
        targets.at_most(
            &format!("A series over the same files alone: {label}"),
            series / alone,
            1.5,
        );
    }
}
