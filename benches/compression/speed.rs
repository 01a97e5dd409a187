//! Times and peak memory, beside the peers.

use std::path::{Path, PathBuf};

use crate::chart::{self, Point};
use crate::common::{MIB, Targets, row, table};
use crate::measure::{Measured, Runs, Tool, measure};
use crate::named;

const FILES: [&str; 4] = [
    "renault",
    "5x27queens",
    "bddbddb__c_pa.enscript_pointsTo_final",
    "OBDDimal__automotive02_v4.dimacs-ce",
];
const TOOLS: [Tool; 7] = [
    Tool::Ours("best"),
    Tool::Peer("xz", "-6"),
    Tool::Ours("fast"),
    Tool::Peer("zstd", "-3"),
    Tool::Ours("paper"),
    Tool::Peer("zstd", "-19"),
    Tool::Naive,
];
const ROUNDS: usize = 9;

/// The sum of the seconds and the highest peak.
fn total<'a>(runs: impl Iterator<Item = &'a Runs>) -> (f64, f64) {
    runs.fold((0.0, 0.0), |(sum, peak), runs| (sum + runs.seconds(), runs.memory.max(peak)))
}

pub fn run(files: &[PathBuf], chart: &Path, targets: &mut Targets) {
    let (names, files): (Vec<_>, Vec<_>) =
        FILES.iter().filter_map(|&name| Some((name, named(files, name)?))).unzip();
    let original: f64 = files.iter().map(|file| file.metadata().unwrap().len() as f64).sum();
    let measured: Vec<Vec<Measured>> =
        files.iter().map(|file| measure(file, &TOOLS, ROUNDS)).collect();
    table(
        &format!("Speed, summed over {} ({original} bytes)", names.join(", ")),
        "Tool | Bytes | Compress, s | Peak, MiB | Decompress, s | Peak, MiB",
    );
    let mut points = Vec::new();
    for (index, tool) in TOOLS.into_iter().enumerate() {
        let of_tool = || measured.iter().map(|tools| &tools[index]);
        let bytes: f64 = of_tool().map(|measured| measured.bytes).sum();
        let both = [
            total(of_tool().map(|measured| &measured.compress)),
            total(of_tool().filter_map(|measured| measured.decompress.as_ref())),
        ];
        let [compress, decompress] =
            both.map(|(seconds, peak)| format!("{seconds:.3} | {:.0}", peak / MIB));
        let decompress = if tool == Tool::Naive { " | " } else { &decompress };
        row(format!("{} | {bytes} | {compress} | {decompress}", tool.name()));
        points.extend((tool != Tool::Naive).then(|| Point {
            name: tool.name(),
            is_ours: matches!(tool, Tool::Ours(_)),
            ratio: original / bytes,
            speeds: both.map(|(seconds, _)| original / 1e6 / seconds),
        }));
    }
    let [best, xz, fast, zstd] = std::array::from_fn(|tool| points[tool].speeds);
    targets.at_least("Compressing: time of xz -6 over `best`", best[0] / xz[0], 12.0);
    targets.at_most("Decompressing: time of `best` over xz", xz[1] / best[1], 2.0);
    targets.at_most("Compressing: time of `fast` over zstd -3", zstd[0] / fast[0], 3.0);
    targets.at_most("Decompressing: time of `fast` over zstd", zstd[1] / fast[1], 2.0);
    chart::draw(chart, &points).unwrap();
    println!("\nThe chart is {}", chart.display());
}
