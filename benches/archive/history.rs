//! Archives of very many versions: the memory and the time of the commands that go through all.

use bddarc::archive::{Metadata, Writer};
use bddarc::{Codec, Options};

use crate::common::support::{Folder, numbered_bdd};
use crate::common::{Targets, median, row, table, timed};

const BUDGET_MEBIBYTES: f64 = 256.0;
const FIRST_NIGHT: i64 = 1_700_000_000;
const COMMIT_LENGTH: usize = 10_000;

/// Makes `a.bdda` with a new version of each name every night. All files are different diagrams.
fn nightly_archive(names: usize, nights: usize) -> Folder {
    let folder = Folder::new();
    let writer = Writer::open_or_create(folder.path("a.bdda")).unwrap().deferring_parity();
    let options = Options::default().with_codec(Codec::Fast);
    let stage = |number: usize| {
        let (night, name) = (number / names, number % names);
        let metadata =
            Metadata::named(super::name(name)).unwrap().with_tag("night", night.to_string());
        let staged = writer.stage(metadata, &numbered_bdd(number)[..], &options).unwrap();
        staged.with_added(FIRST_NIGHT + 86_400 * night as i64)
    };
    for start in (0..names * nights).step_by(COMMIT_LENGTH) {
        let half = |start: usize| Vec::from_iter((start..start + COMMIT_LENGTH / 2).map(stage));
        let files = std::thread::scope(|scope| {
            let second = scope.spawn(|| half(start + COMMIT_LENGTH / 2));
            half(start).into_iter().chain(second.join().unwrap()).collect()
        });
        writer.commit(files).unwrap();
    }
    writer.cover().unwrap();
    folder
}

/// Runs a command without its output, and returns its seconds and its peak of memory in MiB.
fn measure(folder: &Folder, command: &str) -> (f64, f64) {
    let script = format!("env time -f %M -o peak bddarc -q {command} > /dev/null");
    let seconds = timed(|| drop(folder.script(&script)));
    let kibibytes: f64 = String::from_utf8(folder.read("peak")).unwrap().trim().parse().unwrap();
    (seconds, kibibytes / 1024.0)
}

pub fn dates(targets: &mut Targets) {
    const COMMANDS: [&str; 5] = [
        "list a.bdda --all-versions",
        "list a.bdda --as-of 2024-06-01",
        "log a.bdda",
        "prune a.bdda --keep-daily 30 --keep-monthly 12 --dry-run",
        "prune a.bdda --keep-daily 30 --keep-monthly 12 --dry-run --by tag:night",
    ];
    let folder = nightly_archive(100, 1000);
    let rounds =
        Vec::from_iter((0..7).map(|_| COMMANDS.map(|command| measure(&folder, command).0)));
    let seconds =
        |command: usize| median(&Vec::from_iter(rounds.iter().map(|round| round[command])));
    table("100 names over 1,000 nights", "Command | Seconds");
    for (number, command) in COMMANDS.iter().enumerate() {
        row(format!("`{command}` | {:.2}", seconds(number)));
        if number > 0 {
            targets.at_most(
                &format!("`{command}` over `list --all-versions`"),
                seconds(number) / seconds(0),
                2.0,
            );
        }
    }
}

pub fn million(targets: &mut Targets) {
    let small = nightly_archive(100_000, 1);
    let large = nightly_archive(1_000_000, 1);
    table(
        &format!("Under `--memory {BUDGET_MEBIBYTES}MiB`"),
        "Command | 100,000 entries, s | 1,000,000 entries, s | Their peak, MiB",
    );
    for command in ["list a.bdda", "verify a.bdda", "copy a.bdda b.bdda", "compact a.bdda"] {
        let run = |folder: &Folder| {
            let _ = std::fs::remove_file(folder.path("b.bdda"));
            measure(folder, &format!("{command} --memory {BUDGET_MEBIBYTES}MiB"))
        };
        // The short runs lie on both sides of the long one, since the machine's speed drifts.
        let before = run(&small).0;
        let (seconds, peak) = run(&large);
        let short = median(&[before, run(&small).0, run(&small).0]);
        row(format!("`{command}` | {short:.2} | {seconds:.2} | {peak:.0}"));
        targets.at_most(&format!("`{command}` of a million, MiB"), peak, BUDGET_MEBIBYTES);
        targets.at_most(&format!("`{command}` of a million over 100,000"), seconds / short, 13.0);
    }
}
