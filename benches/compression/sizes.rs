//! Sizes: of the graph against the paper, and of exact files against xz and zstd.

use std::path::{Path, PathBuf};

use crate::common::{Targets, geometric_mean, quantile, row, table};
use crate::instances::PUBLISHED;
use crate::measure::{Tool, measure};
use crate::{CODECS, named};

const MIN_LARGE_SIZE: u64 = 100_000;

fn sizes<const N: usize>(file: &Path, tools: [Tool; N]) -> [f64; N] {
    let measured = measure(file, &tools, 1);
    std::array::from_fn(|tool| measured[tool].bytes)
}

pub fn against_the_paper(files: &[PathBuf], targets: &mut Targets) {
    table(
        "Bits per node under --canonical, frame included",
        "Instance | Nodes | Naive | Published | `fast` | `paper` | `best`",
    );
    let (mut papers, mut bests) = (Vec::new(), Vec::new());
    for (name, nodes, published) in PUBLISHED {
        let Some(file) = named(files, name) else { continue };
        let [fast, paper, best] = CODECS.map(Tool::Canonical);
        let [naive, fast, paper, best] =
            sizes(file, [Tool::Naive, fast, paper, best]).map(|bytes| 8.0 * bytes / nodes as f64);
        row(format!(
            "{name} | {nodes} | {naive:.2} | {published:.2} | {fast:.2} | {paper:.2} | {best:.2}"
        ));
        papers.push(paper / published);
        bests.push(best / published);
    }
    for (codec, ratios, mean, worst) in [("paper", papers, 1.0, 1.25), ("best", bests, 0.45, 1.0)] {
        let measure = format!("`{codec}` over the published size");
        targets.at_most(&format!("{measure}, geometric mean"), geometric_mean(&ratios), mean);
        targets.at_most(&format!("{measure}, worst"), quantile(&ratios, 1.0), worst);
    }
}

pub fn against_the_peers(set: &str, files: &[PathBuf], targets: &mut Targets) {
    table(
        &format!("Bytes of exact files of {MIN_LARGE_SIZE} bytes or more: {set}"),
        "File | Original | zstd -19 | xz -9 | `fast` | `paper` | `best` | xz over `best`",
    );
    let (mut rows, mut excess) = (Vec::new(), f64::MIN);
    for file in files {
        let [fast, paper, best] = CODECS.map(Tool::Ours);
        let length = file.metadata().unwrap().len();
        let [quick, fast, paper, best] = sizes(file, [Tool::Peer("zstd", "-3"), fast, paper, best]);
        excess = excess.max((fast.max(paper).max(best) - quick) / (quick / 1000.0).max(64.0));
        if length >= MIN_LARGE_SIZE {
            let [zstd, xz] = sizes(file, [Tool::Peer("zstd", "-19"), Tool::Peer("xz", "-9")]);
            rows.push([length as f64, zstd, xz, fast, paper, best]);
            size_row(&file.file_name().unwrap().to_string_lossy(), rows[rows.len() - 1]);
        }
    }
    targets.at_most(&format!("{set}: excess over zstd -3, in units of 64 B or 0.1%"), excess, 1.0);
    if rows.is_empty() {
        return;
    }
    size_row("Total", std::array::from_fn(|column| rows.iter().map(|row| row[column]).sum()));
    let xz_over = |column: usize| Vec::from_iter(rows.iter().map(|row| row[2] / row[column]));
    let means = (0..6).map(|column| format!(" | {:.2}", geometric_mean(&xz_over(column))));
    row(format!("xz over each, geometric mean{} | ", String::from_iter(means)));
    let measure = |what| format!("{set}: xz -9 over {what}");
    // The target is for real files, and the generated ones are too few for a mean.
    if set != "generated" {
        targets.at_least(&measure("`best`, geometric mean"), geometric_mean(&xz_over(5)), 10.3);
        targets.at_least(&measure("`fast`, geometric mean"), geometric_mean(&xz_over(3)), 6.0);
    }
    let over_paper = Vec::from_iter(rows.iter().map(|row| row[5] / row[4]));
    targets.at_most(
        &format!("{set}: `best` over `paper`, worst"),
        quantile(&over_paper, 1.0),
        1.05,
    );
    targets.at_least(&measure("`best`, worst"), quantile(&xz_over(5), 0.0), 1.5);
    targets.at_least(&measure("`fast`, worst"), quantile(&xz_over(3), 0.0), 1.0);
}

fn size_row(name: &str, sizes: [f64; 6]) {
    let cells = String::from_iter(sizes.map(|bytes| format!(" | {bytes}")));
    row(format!("{name}{cells} | {:.1}", sizes[2] / sizes[5]));
}
