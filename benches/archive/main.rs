//! Lookup time and overhead as an archive grows, long histories, and an entry above 4 GiB.
//!
//! The arguments `many`, `dates`, `million` and `huge` each run one part alone.

#[path = "../common/mod.rs"]
mod common;

mod history;

use std::fs::File;
use std::io::Write;

use common::support::{Folder, Outcome, numbered_bdd};
use common::{MIB, Targets, median, row, table, timed};

const LOOKUPS: usize = 300;
const HUGE_MEBIBYTES: usize = 4500;

fn name(number: usize) -> String {
    format!("job{}/result-{number}.bdd", number / 1000)
}

struct Filled {
    folder: Folder,
    entries: usize,
    commit_each: bool,
    seconds: f64,
}

impl Filled {
    fn new(entries: usize, commit_each: bool) -> Self {
        let folder = Folder::new();
        (0..entries).for_each(|n| folder.write(format!("in/{}", name(n)), numbered_bdd(n)));
        let paths = if commit_each { (0..entries).map(name).collect() } else { vec![".".into()] };
        let add = |path: &String| drop(folder.run(&format!("add a.bdda -C in {path}")));
        let seconds = timed(|| paths.iter().for_each(add));
        Self { folder, entries, commit_each, seconds }
    }

    /// The bytes of the archive that are not frames, for each entry.
    fn overhead(&self) -> f64 {
        let info = self.folder.run("info a.bdda --json").json();
        assert_eq!(info["entries"], self.entries);
        let [whole, frames] = ["archive_size", "stored"].map(|key| info[key].as_f64().unwrap());
        (whole - frames) / self.entries as f64
    }

    fn time_add(&self, number: usize) -> f64 {
        self.folder.write(name(number), numbered_bdd(number));
        timed(|| drop(self.folder.run(&format!("add a.bdda {}", name(number)))))
    }

    fn time_cat(&self, number: usize) -> f64 {
        let command = format!("cat a.bdda {}", name(number));
        timed(|| assert_eq!(self.folder.run(&command).stdout, numbered_bdd(number)))
    }
}

fn many_entries(targets: &mut Targets) {
    let archives =
        [Filled::new(100, false), Filled::new(100_000, false), Filled::new(10_000, true)];
    let mut rng = fastrand::Rng::with_seed(1);
    let rounds: Vec<[f64; 3]> = (0..LOOKUPS)
        .map(|_| archives.each_ref().map(|archive| archive.time_cat(rng.usize(..archive.entries))))
        .collect();
    let cat = |archive: usize| median(&Vec::from_iter(rounds.iter().map(|round| round[archive])));
    table("Many entries", "Added | Entries | Adding, s | Overhead, bytes an entry | `cat`, ms");
    for (index, archive @ Filled { entries, seconds, .. }) in archives.iter().enumerate() {
        let how = if archive.commit_each { "A commit each" } else { "In bulk" };
        let (overhead, cat) = (archive.overhead(), cat(index) * 1e3);
        row(format!("{how} | {entries} | {seconds:.2} | {overhead:.0} | {cat:.2}"));
    }
    targets.at_most("`cat` among 100,000 entries over among 100", cat(1) / cat(0), 2.0);
    targets.at_most("Overhead in bulk, bytes", archives[1].overhead(), 256.0);
    targets.at_most("Overhead with a commit each, bytes", archives[2].overhead(), 1024.0);
    let add = |round| archives.each_ref().map(|archive| archive.time_add(200_000 + round));
    let ratios = Vec::from_iter((0..LOOKUPS / 3).map(add).map(|[few, many, _]| many / few));
    targets.at_most("One more `add` among 100,000 over among 100", median(&ratios), 2.0);
}

/// Noise, so that the archive is as long as the file, and a small entry lies beyond 4 GiB.
fn huge_entry() {
    let folder = Folder::new();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut piece = vec![0; 1 << 20];
    let mut file = File::create_new(folder.path("huge")).unwrap();
    for _ in 0..HUGE_MEBIBYTES {
        rng.fill(&mut piece);
        file.write_all(&piece).unwrap();
    }
    drop(file);
    folder.write("small", numbered_bdd(1));
    table(&format!("An entry of {HUGE_MEBIBYTES} MiB"), "Command | Seconds | Archive, MiB");
    for script in [
        "bddarc add a.bdda huge --codec fast",
        "bddarc add a.bdda small",
        "bddarc verify a.bdda",
        "bddarc cat a.bdda huge | cmp - huge",
        "bddarc cat a.bdda huge --no-mmap | cmp - huge",
        "bddarc cat a.bdda small | cmp - small",
    ] {
        let seconds = timed(|| drop(Outcome::of(folder.shell(script).output().unwrap(), 0)));
        let size = folder.path("a.bdda").metadata().unwrap().len() as f64 / MIB;
        row(format!("`{}` | {seconds:.2} | {size:.1}", script.replace('|', "\\|")));
    }
}

type Part = fn(&mut Targets);

fn main() {
    let mut targets = Targets::default();
    let parts: [(&str, Part); 4] = [
        ("many", many_entries),
        ("dates", history::dates),
        ("million", history::million),
        ("huge", |_| huge_entry()),
    ];
    let is_named = |part: &str| std::env::args().any(|argument| argument == part);
    let runs_all = !parts.iter().any(|(part, _)| is_named(part));
    for (part, run) in parts {
        if runs_all || is_named(part) {
            run(&mut targets);
        }
    }
    targets.print();
}
