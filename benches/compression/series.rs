//! Series of related files in one archive, beside solid archives of the general compressors.

use std::path::{Path, PathBuf};

use crate::common::support::Folder;
use crate::common::{Targets, median, row, table, timed};
use crate::instances::Board;

const NIGHTS: usize = 24;
const PEERS: [&str; 3] = [
    "tar -C in --sort=name -c . | xz -9 -T1 > solid",
    "tar -C in --sort=name -c . | zstd -19 --long=28 > solid",
    r#"cd in; zpaq add "$OLDPWD/solid.zpaq" . -m4; cd -; mv solid.zpaq solid"#,
];

/// Each night one square of a board is closed or opened, and the ids are given anew.
fn generate(folder: &Folder) -> PathBuf {
    let (mut board, mut rng) = (Board::queens(5, 15), fastrand::Rng::with_seed(1));
    for night in 0..NIGHTS {
        board.closed[rng.usize(..3)] ^= 1 << rng.u32(..15);
        let name = format!("generated/run-{night:02}/board.bdd");
        folder.write(&name, "");
        board.solutions().save(&folder.path(name), false);
    }
    folder.path("generated")
}

fn measure(series: &Path, targets: &mut Targets) {
    let (folder, name) = (Folder::new(), series.file_name().unwrap().to_string_lossy());
    std::os::unix::fs::symlink(series.canonicalize().unwrap(), folder.path("in")).unwrap();
    let size = |name: &str| folder.path(name).metadata().unwrap().len();
    let [add, verify] = ["rm -f $A; bddarc add $A -C in . --parity 0 --$A", "bddarc verify $A"]
        .map(|script| {
            let time = |way| timed(|| drop(folder.script(&format!("A={way}; {script}"))));
            median(&[(); 3].map(|()| time("series") / time("alone")))
        });
    let [xz, zstd, zpaq] = PEERS.map(|script| (folder.script(script), size("solid")).1);
    let (ours, alone) = (size("series"), size("alone"));
    row(format!("{name} | {xz} | {zstd} | {zpaq} | {alone} | {ours} | {add:.2} | {verify:.2}"));
    targets.at_least(&format!("{name}: --alone over --series"), alone as f64 / ours as f64, 1.5);
    targets.at_most(&format!("{name}: time of `add` over alone"), add, 2.5);
    targets.at_most(&format!("{name}: time of `verify` over alone"), verify, 1.5);
}

pub fn run(given: &[PathBuf], targets: &mut Targets) {
    table(
        "Series: bytes of the whole archive, and time over that of --alone",
        "Series | xz -9 | zstd -19 --long | zpaq -m4 | --alone | --series | `add` | `verify`",
    );
    let folder = Folder::new();
    [generate(&folder)].iter().chain(given).for_each(|series| measure(series, targets));
}
