//! Diagrams beyond the memory budget. Rising ids are the cheapest that a tool can write, and random
//! ones the costliest.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::common::support::Folder;
use crate::common::{MIB, Targets, row, table};
use crate::instances::Board;
use crate::measure::{Tool, measure};

const PEERS: [Tool; 2] = [Tool::Parallel("xz", "-6"), Tool::Parallel("zstd", "-3")];
/// Of a longer file the peers get four pieces of this length, which is that of a block of xz.
const PIECE: u64 = 24 << 20;
/// The bytes that release 0.1.0 needs for 6x24 queens, given the memory to code them whole.
const WHOLE_QUEENS: f64 = 1_801_249.0;

struct Figures {
    bytes: f64,
    /// Compressing and decompressing, in nanoseconds a node.
    times: [f64; 2],
    peak: f64,
}

fn sample(file: &Path, folder: &Folder) -> PathBuf {
    let (length, mut bytes) = (file.metadata().unwrap().len(), vec![0; 4 * PIECE as usize]);
    if length <= 4 * PIECE {
        return file.into();
    }
    for (piece, number) in bytes.chunks_mut(PIECE as usize).zip(0..) {
        File::open(file)
            .unwrap()
            .read_exact_at(piece, (length - PIECE) / 8 * (2 * number + 1))
            .unwrap();
    }
    folder.write("sample", bytes);
    folder.path("sample")
}

/// `file` is in BuDDy's format, which starts with its count of nodes.
fn case(label: &str, file: &Path, tools: &[Tool], folder: &Folder) -> Vec<Figures> {
    let start = folder.shell(&format!("head -c 20 '{}'", file.display())).output().unwrap().stdout;
    let nodes: f64 = String::from_utf8_lossy(&start).split(' ').next().unwrap().parse().unwrap();
    let length = |file: &Path| file.metadata().unwrap().len() as f64;
    let is_peer = |tool: &Tool| PEERS.contains(tool);
    let mut all = Vec::new();
    for tools in tools.chunk_by(|a, b| is_peer(a) == is_peer(b)) {
        let input = if is_peer(&tools[0]) { sample(file, folder) } else { file.into() };
        let scale = length(file) / length(&input);
        for (tool, measured) in tools.iter().zip(measure(&input, tools, 3)) {
            let both = [measured.compress, measured.decompress.unwrap()];
            let times @ [there, back] =
                both.each_ref().map(|it| it.seconds() * scale * 1e9 / nodes);
            let (bytes, peak) = (measured.bytes * scale, both[0].memory.max(both[1].memory) / MIB);
            row(format!(
                "{label} | {nodes} | {} | {bytes:.0} | {there:.0} | {back:.0} | {peak:.0}",
                tool.name()
            ));
            all.push(Figures { bytes, times, peak });
        }
    }
    all
}

pub fn run(largest: Option<&Path>, targets: &mut Targets) {
    table(
        "Large diagrams",
        "File | Nodes | Tool | Bytes | Compress, ns a node | Decompress, ns a node | Peak, MiB",
    );
    let folder = Folder::new();
    let queens = |rows, random_ids| {
        Board::queens(rows, 24).solutions().save(&folder.path("queens"), random_ids);
        folder.path("queens")
    };
    let [xz, zstd] = PEERS;
    let budgets = [("256MiB", "1"), ("256MiB", "2"), ("128MiB", "2"), ("4GiB", "2")];
    let [one, two, tight, roomy] = budgets.map(|(memory, threads)| Tool::Within(memory, threads));
    let small =
        case("6x24 queens", &queens(6, false), &[one, two, tight, roomy, xz, zstd], &folder);
    case("The same with random ids", &queens(6, true), &[two, roomy], &folder);
    let file = largest.map_or_else(|| queens(7, false), Path::to_owned);
    let tools = [Tool::Within("1GiB", "1"), Tool::Within("1GiB", "2"), xz, zstd];
    let large = case("The largest", &file, &tools, &folder);

    targets.at_most("6x24 in 128 MiB over in 4 GiB, size", small[2].bytes / small[3].bytes, 1.3);
    targets.at_most(
        "6x24 in 128 MiB over 0.1.0 with room, size",
        small[2].bytes / WHOLE_QUEENS,
        1.3,
    );
    targets.at_least("The largest: xz -6 over ours", large[2].bytes / large[1].bytes, 6.0);
    let ratios = |a: &Figures, b: &Figures| [0, 1].map(|side| a.times[side] / b.times[side]);
    let growth = ratios(&large[1], &small[1]).into_iter().fold(0.0, f64::max);
    targets.at_most("Time a node, the largest over 6x24, worst", growth, 1.5);
    let gains = [&small, &large].map(|it| ratios(&it[0], &it[1]));
    targets.at_least(
        "Two threads over one, worst",
        gains.concat().into_iter().fold(2.0, f64::min),
        1.6,
    );
    let excess = [small[1].peak - 256.0, small[2].peak - 128.0, large[1].peak - 1024.0];
    targets.at_most(
        "Peak memory beyond the budget, MiB",
        excess.into_iter().fold(0.0, f64::max),
        16.0,
    );
}
