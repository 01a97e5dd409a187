//! The speed of the queries beside biodivine-lib-bdd and OxiDD, and how it grows with the nodes.

#[path = "../common/mod.rs"]
mod common;

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::Command;

use bddarc::diagram::{Builder, Edge};
use bddarc::query::{self, Model};
use bddarc::{Diagram, Limits};
use biodivine_lib_bdd::Bdd;
use clap::Parser;
use rand::SeedableRng;
use rand::rngs::StdRng;

use common::support::{Folder, Outcome, project};
use common::{Targets, median, row, table, timed};

const SAMPLES: usize = 1000;
/// The diagrams that show the growth have this many levels, and these many nodes on each.
const LEVELS: u32 = 200;
const WIDTHS: [usize; 3] = [250, 2_500, 25_000];

/// Time the queries. OxiDD is timed through the Python that `interop/run` installs
#[derive(Parser)]
struct Args {
    /// DDDMP files with one root each, to time beside the peers
    files: Vec<PathBuf>,
    /// A folder of related diagrams, to time `count` beside `verify` of their archive
    #[arg(long, value_name = "FOLDER")]
    series: Option<PathBuf>,
    /// A Python that has the package oxidd
    #[arg(long, default_value = "target/interop-venv/bin/python")]
    python: PathBuf,
    /// Take the median of this many runs
    #[arg(long, default_value_t = 5)]
    rounds: usize,
    /// Cargo passes this
    #[arg(long, hide = true)]
    bench: bool,
}

/// Returns the median time of some work, in milliseconds.
fn milliseconds<T>(rounds: usize, mut work: impl FnMut() -> T) -> f64 {
    let times = Vec::from_iter((0..rounds).map(|_| timed(|| drop(black_box(work())))));
    median(&times) * 1000.0
}

// Each query starts from the loaded diagram, so its time includes all preparation.

fn count(diagram: &Diagram) -> query::BigUint {
    query::count(diagram, &[], &Limits::default()).unwrap().remove(0)
}

fn model(diagram: &Diagram) -> Model {
    Model::new(diagram, 0, &Limits::default()).unwrap()
}

fn forced(diagram: &Diagram) -> usize {
    model(diagram).forced(&[]).unwrap().iter().flatten().count()
}

fn sample(diagram: &Diagram) {
    let mut sampler = model(diagram).sampler(&[], 1).unwrap();
    for _ in 0..SAMPLES {
        black_box(sampler.next_row());
    }
}

fn sample_with_lib_bdd(bdd: &Bdd) {
    let mut sampler = bdd.mk_uniform_valuation_sampler(StdRng::seed_from_u64(1));
    for _ in 0..SAMPLES {
        black_box(bdd.random_valuation_sample(&mut sampler));
    }
}

/// Returns OxiDD's time in milliseconds, after checking that it gives the expected count.
fn count_with_oxidd(file: &Path, expected: &query::BigUint, args: &Args) -> f64 {
    let mut command = Command::new(&args.python);
    command.arg(project("benches/queries/oxidd_count.py")).arg(file).arg(args.rounds.to_string());
    let output = command.output().expect("--python should name a Python that has oxidd");
    let text = Outcome::of(output, 0).text();
    let (seconds, count) = text.trim().split_once(' ').unwrap();
    assert_eq!(count, format!("{expected:x}"));
    seconds.parse::<f64>().unwrap() * 1000.0
}

fn beside_peers(args: &Args, targets: &mut Targets) {
    table("On a loaded diagram", "Diagram | Query | bddarc, ms | Peer | Peer, ms | Times as fast");
    for file in &args.files {
        let name = file.file_stem().unwrap().display();
        let diagram = bddarc::format::read(&std::fs::read(file).unwrap()).unwrap().diagram;
        let folder =
            Folder::new().with_variable("FILE", file.canonicalize().unwrap().to_str().unwrap());
        let bytes = folder.script(r#"bddarc convert "$FILE" --to lib-bdd-bytes --renumber"#).stdout;
        let bdd = Bdd::from_bytes(&mut &bytes[..]);
        assert_eq!(bdd.exact_cardinality().to_string(), count(&diagram).to_string());
        assert_eq!(bdd.necessary_clause().unwrap().to_values().len(), forced(&diagram));

        let mut compare = |query: &str, ours: f64, peer: &str, theirs: f64, target: Option<f64>| {
            let ratio = theirs / ours;
            row(format!("{name} | {query} | {ours:.1} | {peer} | {theirs:.1} | {ratio:.1}"));
            if let Some(target) = target {
                targets.at_least(
                    &format!("{name}: {query}, times as fast as {peer}"),
                    ratio,
                    target,
                );
            }
        };
        let ours = milliseconds(args.rounds, || count(&diagram));
        compare("count", ours, "OxiDD", count_with_oxidd(file, &count(&diagram), args), Some(1.0));
        compare(
            "count",
            ours,
            "lib-bdd",
            milliseconds(args.rounds, || bdd.exact_cardinality()),
            None,
        );
        let ours = milliseconds(args.rounds, || forced(&diagram));
        let theirs = milliseconds(args.rounds, || bdd.necessary_clause());
        compare("forced variables", ours, "lib-bdd", theirs, Some(10.0));
        let ours = milliseconds(args.rounds, || sample(&diagram));
        let theirs = milliseconds(args.rounds, || sample_with_lib_bdd(&bdd));
        compare("1,000 samples", ours, "lib-bdd", theirs, Some(2.0));
    }
}

/// Returns a BDD of the given width. Each node leads to its twin on the next level, and to a random
/// node there or to false. A tree above them reaches all nodes of the first wide level.
fn layered(width: usize) -> Diagram {
    let mut random = fastrand::Rng::with_seed(1);
    let tree_levels = width.next_power_of_two().ilog2();
    let mut builder = Builder::bdd(0..tree_levels + LEVELS).unwrap();
    let mut below = vec![Edge::TRUE; width];
    for variable in (tree_levels..tree_levels + LEVELS).rev() {
        let mut level = Vec::with_capacity(width);
        for &low in &below {
            let high = if random.bool() { below[random.usize(..width)] } else { Edge::FALSE };
            level.push(builder.node(variable, low, high).unwrap());
        }
        below = level;
    }
    for variable in (0..tree_levels).rev() {
        let parent = |pair: &[Edge]| builder.node(variable, pair[0], pair[pair.len() - 1]).unwrap();
        below = below.chunks(2).map(parent).collect();
    }
    builder.finish(below).unwrap()
}

fn growth(args: &Args, targets: &mut Targets) {
    type Query = fn(&Diagram);
    let queries: [(&str, Query); 4] = [
        ("count", |diagram| drop(black_box(count(diagram)))),
        ("forced variables", |diagram| _ = black_box(forced(diagram))),
        ("shares", |diagram| drop(black_box(model(diagram).shares(&[])))),
        ("1,000 samples", sample),
    ];
    let diagrams = WIDTHS.map(layered);
    let sizes = diagrams.each_ref().map(|diagram| format!("{} nodes", diagram.node_count()));
    table("Nanoseconds for each node", &format!("Query | {}", sizes.join(" | ")));
    for (name, query) in queries {
        let times = diagrams.each_ref().map(|diagram| {
            milliseconds(args.rounds, || query(diagram)) * 1e6 / diagram.node_count() as f64
        });
        row(format!("{name} | {:.1} | {:.1} | {:.1}", times[0], times[1], times[2]));
        // Linear growth gives 1, and the limit allows for the caches that the larger diagram misses.
        let measure = format!("{name}: time for each node, with ten times the nodes");
        targets.at_most(&measure, times[2] / times[1], 2.0);
    }
}

fn series(source: &Path, args: &Args, targets: &mut Targets) {
    let source = source.canonicalize().unwrap();
    let folder = Folder::new().with_variable("SOURCE", source.to_str().unwrap());
    folder.script(r#"bddarc add a.bdda -C "$SOURCE" ."#);
    let entries = folder.listed("name", "a.bdda").len();
    let mut verify_times = Vec::new();
    let mut count_times = Vec::new();
    for _ in 0..args.rounds {
        verify_times.push(timed(|| drop(folder.run("verify a.bdda"))));
        count_times.push(timed(|| {
            assert_eq!(folder.run("count a.bdda:*").text().lines().count(), entries);
        }));
    }
    let [verifying, counting] = [median(&verify_times), median(&count_times)];
    table("A series in an archive", "Entries | `verify`, s | `count`, s");
    row(format!("{entries} | {verifying:.2} | {counting:.2}"));
    targets.at_most("`count` of the series, in times of `verify`", counting / verifying, 1.5);
}

fn main() {
    let args = Args::parse();
    let mut targets = Targets::default();
    if !args.files.is_empty() {
        beside_peers(&args, &mut targets);
    }
    growth(&args, &mut targets);
    if let Some(source) = &args.series {
        series(source, &args, &mut targets);
    }
    targets.print();
}
