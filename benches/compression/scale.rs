//! How time and memory grow with the diagram. Random ids are the costliest that a tool can write.

use std::path::PathBuf;

use crate::common::support::Folder;
use crate::common::{MIB, Targets, median, row, table};
use crate::instances::Board;
use crate::measure::{Tool, measure};

const COLUMNS: u32 = 24;
const ROUNDS: usize = 7;
const SPARE_MEMORY: f64 = 64.0 * MIB;

struct Case {
    label: String,
    nodes: f64,
    file: PathBuf,
    bytes: f64,
    /// Of each round: nanoseconds a node, compressing and decompressing.
    times: Vec<[f64; 2]>,
    peaks: [f64; 2],
}

impl Case {
    fn new(folder: &Folder, rows: u32, ids: &str) -> Self {
        let bdd = Board::queens(rows, COLUMNS).solutions();
        let file = folder.path(format!("{rows}-{ids}.bdd"));
        bdd.save(&file, ids == "random");
        let (label, nodes) = (format!("{rows}x{COLUMNS} | {ids}"), bdd.node_count() as f64);
        Self { label, nodes, file, bytes: 0.0, times: Vec::new(), peaks: [0.0; 2] }
    }

    fn run(&mut self) {
        let measured = measure(&self.file, &[Tool::Ours("best")], 1).remove(0);
        let both = [measured.compress, measured.decompress.unwrap()];
        self.bytes = measured.bytes;
        self.times.push(both.each_ref().map(|runs| runs.seconds() * 1e9 / self.nodes));
        self.peaks = [0, 1].map(|side| self.peaks[side].max(both[side].memory));
    }

    fn time(&self, side: usize) -> f64 {
        median(&Vec::from_iter(self.times.iter().map(|round| round[side])))
    }

    fn print(&self) {
        let cell = |side| format!("{:.0} | {:.0}", self.time(side), self.peaks[side] / MIB);
        let Self { label, nodes, bytes, .. } = self;
        row(format!("{label} | {nodes} | {:.2} | {} | {}", 8.0 * bytes / nodes, cell(0), cell(1)));
    }
}

pub fn run(targets: &mut Targets) {
    table(
        "Scale of `best`",
        "Queens | Ids | Nodes | Bits per node | Compress, ns per node | Peak, MiB | \
         Decompress, ns per node | Peak, MiB",
    );
    let folder = Folder::new();
    let mut pairs =
        ["rising", "random"].map(|ids| [5, 6].map(|rows| Case::new(&folder, rows, ids)));
    // The sizes take turns, so that a slow minute of the machine does not pass for growth.
    (0..ROUNDS).for_each(|_| pairs.as_flattened_mut().iter_mut().for_each(Case::run));
    let mut largest = Case::new(&folder, 7, "random");
    largest.run();

    let cases = || pairs.as_flattened().iter().chain([&largest]);
    cases().for_each(Case::print);
    let growth =
        |[small, large]: &[Case; 2]| [0, 1].map(|side| large.time(side) / small.time(side));
    let growth = pairs.iter().flat_map(growth).fold(0.0, f64::max);
    targets.at_most("Growth of the time per node from 5x24 to 6x24, worst", growth, 1.6);
    let bytes_per_node = |case: &Case| case.peaks.map(|peak| (peak - SPARE_MEMORY) / case.nodes);
    let worst = cases().flat_map(bytes_per_node).fold(0.0, f64::max);
    targets.at_most("Peak memory beyond 64 MiB, bytes per node, worst", worst, 100.0);
}
