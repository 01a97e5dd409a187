//! How time and memory grow with the diagram. Random ids are the costliest that a tool can write.

use crate::common::support::Folder;
use crate::common::{MIB, Targets, row, table};
use crate::instances::Board;
use crate::measure::{Tool, measure};

const BOARDS: [(u32, u32, &[&str]); 3] =
    [(5, 24, &["rising", "random"]), (6, 24, &["rising", "random"]), (7, 24, &["random"])];
const SPARE_MEMORY: f64 = 64.0 * MIB;

pub fn run(targets: &mut Targets) {
    table(
        "Scale of `best`",
        "Queens | Ids | Nodes | Bits per node | Compress, ns per node | Peak, MiB | \
         Decompress, ns per node | Peak, MiB",
    );
    let (folder, mut times, mut bytes_per_node) = (Folder::new(), Vec::new(), 0f64);
    for (rows, columns, kinds_of_ids) in BOARDS {
        let bdd = Board::queens(rows, columns).solutions();
        let (nodes, file) = (bdd.node_count() as f64, folder.path("queens.bdd"));
        for &ids in kinds_of_ids {
            bdd.save(&file, ids == "random");
            let measured = measure(&file, &[Tool::Ours("best")], 5).remove(0);
            let both = [measured.compress, measured.decompress.unwrap()]
                .map(|runs| (runs.seconds() * 1e9 / nodes, runs.memory));
            let cells = both.map(|(time, peak)| format!("{time:.0} | {:.0}", peak / MIB));
            let bits = 8.0 * measured.bytes / nodes;
            row(format!("{rows}x{columns} | {ids} | {nodes} | {bits:.2} | {}", cells.join(" | ")));
            for (time, peak) in both {
                times.push(time);
                bytes_per_node = bytes_per_node.max((peak - SPARE_MEMORY) / nodes);
            }
        }
    }
    let (small, larger) = times.split_at(2 * BOARDS[0].2.len());
    let growth = small.iter().zip(larger).map(|(small, large)| large / small).fold(0.0, f64::max);
    targets.at_most("Growth of the time per node from 5x24 to 6x24, worst", growth, 1.6);
    targets.at_most("Peak memory beyond 64 MiB, bytes per node, worst", bytes_per_node, 100.0);
}
