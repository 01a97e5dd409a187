//! Times and peak memory, beside the peers.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::chart::{self, Point};
use crate::common::support::{Outcome, project};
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

/// What one tool takes in one direction: the times summed over the files, and the highest peak.
#[derive(Clone, Copy, Default)]
struct Cost {
    seconds: f64,
    processor_seconds: f64,
    peak: f64,
}

impl Cost {
    fn of<'a>(runs: impl Iterator<Item = &'a Runs>) -> Self {
        runs.fold(Self::default(), |sum, runs| Self {
            seconds: sum.seconds + runs.seconds(),
            processor_seconds: sum.processor_seconds + runs.processor_seconds(),
            peak: sum.peak.max(runs.memory),
        })
    }

    fn cells(self) -> String {
        format!("{:.3} | {:.3} | {:.0}", self.seconds, self.processor_seconds, self.peak / MIB)
    }
}

/// One tool's figures over all the files.
#[derive(Clone, Copy)]
struct Total {
    bytes: f64,
    compress: Cost,
    decompress: Cost,
}

/// Returns the bytes and both times of OpenZL on the node columns of a file.
fn openzl(python: &Path, file: &Path) -> [f64; 3] {
    let mut command = Command::new(python);
    command.arg(project("benches/compression/openzl_columns.py")).arg(file).arg(ROUNDS.to_string());
    let output = Outcome::of(command.output().expect("--openzl should name a Python"), 0).stdout;
    let text = String::from_utf8(output).unwrap();
    Vec::from_iter(text.split_whitespace().map(|word| word.parse::<f64>().unwrap()))
        .try_into()
        .unwrap()
}

pub fn run(
    files: &[PathBuf],
    python: Option<&Path>,
    earlier: Option<&'static str>,
    chart: &Path,
    targets: &mut Targets,
) {
    let (names, files): (Vec<_>, Vec<_>) =
        FILES.iter().filter_map(|&name| Some((name, named(files, name)?))).unzip();
    let original: f64 = files.iter().map(|file| file.metadata().unwrap().len() as f64).sum();
    let tools = Vec::from_iter(TOOLS.into_iter().chain(earlier.map(Tool::Earlier)));
    let measured: Vec<Vec<Measured>> =
        files.iter().map(|file| measure(file, &tools, ROUNDS)).collect();
    table(
        &format!("Speed, summed over {} ({original} bytes)", names.join(", ")),
        "Tool | Bytes | Compress, s | Processor, s | Peak, MiB | Decompress, s | Processor, s | Peak, MiB",
    );
    let point = |name, is_ours, bytes: f64, seconds: [f64; 2]| Point {
        name,
        is_ours,
        ratio: original / bytes,
        speeds: seconds.map(|seconds| original / 1e6 / seconds),
    };
    let (mut totals, mut points) = (Vec::new(), Vec::new());
    for (index, &tool) in tools.iter().enumerate() {
        let of_tool = || measured.iter().map(|tools| &tools[index]);
        let bytes = of_tool().map(|measured| measured.bytes).sum();
        let compress = Cost::of(of_tool().map(|measured| &measured.compress));
        let decompress = Cost::of(of_tool().filter_map(|measured| measured.decompress.as_ref()));
        let back = if tool == Tool::Naive { " | | ".into() } else { decompress.cells() };
        row(format!("{} | {bytes} | {} | {back}", tool.name(), compress.cells()));
        if matches!(tool, Tool::Ours(_) | Tool::Peer(..)) {
            let is_ours = matches!(tool, Tool::Ours(_));
            points.push(point(tool.name(), is_ours, bytes, [compress.seconds, decompress.seconds]));
        }
        totals.push(Total { bytes, compress, decompress });
    }
    if let Some(python) = python {
        let each = Vec::from_iter(files.iter().map(|file| openzl(python, file)));
        let [bytes, there, back] = std::array::from_fn(|at| each.iter().map(|it| it[at]).sum());
        let name = "OpenZL columns";
        row(format!("{name} | {bytes} | {there:.3} | | | {back:.3} | | "));
        points.push(point(name.into(), false, bytes, [there, back]));
    }
    add_targets(&totals, files.len() == FILES.len(), targets);
    chart::draw(chart, &points).unwrap();
    println!("\nThe chart is {}", chart.display());
}

fn add_targets(totals: &[Total], has_all_files: bool, targets: &mut Targets) {
    let [best, xz, fast, zstd] = std::array::from_fn(|tool| totals[tool]);
    let there = |a: Total, b: Total| a.compress.seconds / b.compress.seconds;
    let back = |a: Total, b: Total| a.decompress.seconds / b.decompress.seconds;
    targets.at_least("Compressing: time of xz -6 over `best`", there(xz, best), 12.0);
    targets.at_most("Decompressing: time of `best` over xz", back(best, xz), 2.0);
    if has_all_files {
        targets.at_most("`fast` on the speed set, bytes", fast.bytes, 480_000.0);
    }
    targets.at_most("Compressing: time of `fast` over zstd -3", there(fast, zstd), 1.5);
    targets.at_most("Decompressing: time of `fast` over zstd", back(fast, zstd), 1.0);
    let processor = fast.decompress.processor_seconds / zstd.decompress.processor_seconds;
    targets.at_most("Decompressing: processor time of `fast` over zstd", processor, 1.3);
    if let Some(&earlier) = totals.get(TOOLS.len()) {
        targets.at_most("`best` over the earlier release, size", best.bytes / earlier.bytes, 1.0);
        targets.at_most("`best` over the earlier release, compressing", there(best, earlier), 1.0);
        targets.at_most("`best` over the earlier release, decompressing", back(best, earlier), 1.0);
    }
}
