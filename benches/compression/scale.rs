//! Diagrams beyond the memory budget. Rising ids are the cheapest that a tool can write, and random
//! ones the costliest.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use crate::common::support::Folder;
use crate::common::{MIB, Targets, row, table};
use crate::instances::Board;
use crate::measure::{Tool, measure};

const XZ: Tool = Tool::Parallel("xz", "-6");
const ZSTD: Tool = Tool::Parallel("zstd", "-3");
/// Of a longer file xz gets four pieces of this length, which is that of one of its blocks.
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
fn case(label: &str, file: &Path, tools: &[Tool], rounds: usize, folder: &Folder) -> Vec<Figures> {
    let start = folder.shell(&format!("head -c 20 '{}'", file.display())).output().unwrap().stdout;
    let nodes: f64 = String::from_utf8_lossy(&start).split(' ').next().unwrap().parse().unwrap();
    let length = |file: &Path| file.metadata().unwrap().len() as f64;
    let is_sampled = |tool: &Tool| *tool == XZ;
    let mut all = Vec::new();
    for tools in tools.chunk_by(|a, b| is_sampled(a) == is_sampled(b)) {
        let input = if is_sampled(&tools[0]) { sample(file, folder) } else { file.into() };
        let scale = length(file) / length(&input);
        for (tool, measured) in tools.iter().zip(measure(&input, tools, rounds)) {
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

/// Returns a file of queens that BuDDy itself has built and saved.
fn by_buddy(rows: u32, columns: u32, folder: &Folder) -> PathBuf {
    let name = format!("{rows}x{columns}");
    folder.write("queens.c", include_str!("queens.c"));
    folder.script(&format!("cc -O2 queens.c -lbdd -o queens && ./queens {rows} {columns} {name}"));
    folder.path(name)
}

/// Measures `fast`, and unless `only_fast` is set also `best`. The largest file is `largest`, or else
/// 7 queens on so many `columns`.
pub fn run(largest: Option<&Path>, columns: u32, only_fast: bool, targets: &mut Targets) {
    let folder = Folder::new();
    let generated = |random_ids| {
        let file = folder.path(format!("generated {random_ids}"));
        Board::queens(6, 24).solutions().save(&file, random_ids);
        file
    };
    let small = generated(false);
    let large = largest.map_or_else(|| by_buddy(7, columns, &folder), Path::to_owned);
    table(
        "Large diagrams",
        "File | Nodes | Tool | Bytes | Compress, ns a node | Decompress, ns a node | Peak, MiB",
    );
    of_fast([&by_buddy(6, 24, &folder), &small, &large], &folder, targets);
    if !only_fast {
        of_best([&small, &generated(true), &large], &folder, targets);
    }
}

fn of_fast([small, generated, large]: [&Path; 3], folder: &Folder, targets: &mut Targets) {
    let within = |memory| Tool::Within("fast", memory, "2");
    let tools = [within("4GiB"), within("256MiB"), ZSTD];
    let small = case("6x24 queens from BuDDy", small, &tools, 9, folder);
    case("6x24 queens", generated, &tools, 3, folder);
    let large = case("The largest", large, &[within("1GiB"), ZSTD], 3, folder);
    targets.at_most("`fast` on 6x24 whole, MB", small[0].bytes / 1e6, 2.9);
    for (name, ours, zstd) in [
        ("6x24 whole", &small[0], &small[2]),
        ("6x24 in 256 MiB", &small[1], &small[2]),
        ("The largest in 1 GiB", &large[0], &large[1]),
    ] {
        let measure = format!("{name}: decompressing, time of `fast` over zstd");
        targets.at_most(&measure, ours.times[1] / zstd.times[1], 1.5);
    }
    let excess = (small[1].peak - 256.0).max(large[0].peak - 1024.0).max(0.0);
    targets.at_most("`fast`: peak memory beyond the budget, MiB", excess, 16.0);
}

fn of_best([small, random, large]: [&Path; 3], folder: &Folder, targets: &mut Targets) {
    let within = |(memory, threads)| Tool::Within("best", memory, threads);
    let [one, two, tight, roomy] =
        [("256MiB", "1"), ("256MiB", "2"), ("128MiB", "2"), ("4GiB", "2")].map(within);
    let small = case("6x24 queens", small, &[one, two, tight, roomy, XZ], 3, folder);
    case("The same with random ids", random, &[two, roomy], 3, folder);
    let large =
        case("The largest", large, &[within(("1GiB", "1")), within(("1GiB", "2")), XZ], 3, folder);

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
