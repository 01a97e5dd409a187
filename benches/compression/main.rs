//! Size, speed and memory of the codecs, beside xz, zstd and the paper's naive encoder.

#[path = "../common/mod.rs"]
mod common;

mod chart;
mod instances;
mod measure;
mod naive;
mod scale;
mod series;
mod sizes;
mod speed;

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::Parser;

use common::Targets;
use common::support::Folder;

const CODECS: [&str; 3] = ["fast", "paper", "best"];

/// Needs xz, zstd, zpaq, GNU time, a C compiler and BuDDy
#[derive(Parser)]
struct Args {
    /// More files to measure. One with the name of a generated instance takes its place
    folders: Vec<PathBuf>,
    /// Run only this part
    #[arg(long, value_parser = ["paper", "sizes", "speed", "scale", "scale-fast", "series"])]
    only: Option<String>,
    /// A BuDDy file to take the place of the largest generated one
    #[arg(long, value_name = "FILE")]
    largest: Option<PathBuf>,
    /// The columns of the board for the largest generated file, which has 7 queens
    #[arg(long, default_value_t = 24, value_parser = clap::value_parser!(u32).range(7..32))]
    columns: u32,
    /// A Python that has the packages in requirements.txt, to measure OpenZL with
    #[arg(long, value_name = "PYTHON")]
    openzl: Option<PathBuf>,
    /// The binary of an earlier release, whose `best` must be neither smaller nor faster
    #[arg(long, value_name = "BINARY")]
    earlier: Option<String>,
    /// A folder of related files; may be repeated
    #[arg(long, value_name = "FOLDER")]
    series: Vec<PathBuf>,
    /// Where to draw the chart
    #[arg(long, default_value = concat!(env!("CARGO_TARGET_TMPDIR"), "/compression.svg"))]
    chart: PathBuf,
    /// Be the naive encoder, which is measured as a process like the others
    #[arg(long, hide = true)]
    naive: Option<PathBuf>,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// The last file that has this name before its extension.
fn named<'a>(files: &'a [PathBuf], name: &str) -> Option<&'a Path> {
    files.iter().rfind(|file| file.file_stem() == Some(name.as_ref())).map(AsRef::as_ref)
}

fn generate(folder: &Folder) -> Vec<PathBuf> {
    let save = |(name, bdd): (&str, instances::Bdd)| {
        let is_the_papers = |&(known, nodes, _)| (known, nodes) == (name, bdd.node_count());
        assert!(instances::PUBLISHED.iter().any(is_the_papers), "{name} has the wrong node count");
        let file = folder.path(format!("{name}.bdd"));
        bdd.save(&file, false);
        file
    };
    instances::of_the_paper().map(save).into()
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let found = walkdir::WalkDir::new(folder).sort_by_file_name().into_iter().map(Result::unwrap);
    found.filter(|found| found.file_type().is_file()).map(walkdir::DirEntry::into_path).collect()
}

fn main() {
    let args = Args::parse();
    if let Some(file) = args.naive {
        let parsed = bddarc::format::read(&std::fs::read(file).unwrap()).unwrap();
        return std::io::stdout().write_all(&naive::encode(&parsed.diagram)).unwrap();
    }
    let (folder, mut targets) = (Folder::new(), Targets::default());
    let mut sets = vec![("generated".into(), generate(&folder))];
    sets.extend(args.folders.iter().map(|folder| {
        (folder.file_name().unwrap_or(folder.as_ref()).to_string_lossy(), files_in(folder))
    }));
    let all: Vec<PathBuf> = sets.iter().flat_map(|(_, files)| files.clone()).collect();
    let is_wanted = |part: &str| args.only.as_ref().is_none_or(|only| only == part);
    if is_wanted("paper") {
        sizes::against_the_paper(&all, &mut targets);
    }
    if is_wanted("sizes") {
        sets.iter().for_each(|(name, files)| sizes::against_the_peers(name, files, &mut targets));
    }
    if is_wanted("speed") {
        let earlier = args.earlier.clone().map(|binary| &*binary.leak());
        speed::run(&all, args.openzl.as_deref(), earlier, &args.chart, &mut targets);
    }
    if is_wanted("scale") || is_wanted("scale-fast") {
        scale::run(args.largest.as_deref(), args.columns, !is_wanted("scale"), &mut targets);
    }
    if is_wanted("series") {
        series::run(&args.series, &mut targets);
    }
    targets.print();
}
