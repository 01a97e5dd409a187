//! `bddarc log`.

use std::ffi::OsString;
use std::path::PathBuf;

use super::common::{
    AsOfArgs, Bar, Context, Failure, Failures, Table, note_undated, patterns, print,
    print_json_array, size, tags_of,
};
use crate::archive::internal::split_tag;
use crate::archive::{LogEntry, Selection};
use crate::calendar::Calendar;
use crate::tasks::count_solutions;

/// A longer count is rounded in the table. JSON has all its digits.
const MAX_DIGITS: usize = 24;

/// Show the history of names, the newest version first
#[derive(clap::Args)]
#[command(
    after_help = "FUNCTION tells whether a version is another Boolean function than the one \
    before it. It is `-` for a first version, and where that cannot be told without decoding.\n\n\
    Example:\n  bddarc log results.bdda runs/reach.bdd --solutions"
)]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Names, directories or globs [default: everything]
    #[arg(value_name = "GLOB")]
    patterns: Vec<OsString>,
    /// Show only versions with this tag; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    #[command(flatten)]
    date: AsOfArgs,
    /// Count the solutions of each version, which has to decode it
    #[arg(long)]
    solutions: bool,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
}

/// The solutions of each root of a version, if it is a diagram that has such a number.
type Counts = Option<Vec<String>>;

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let mut archive = context.open(&args.archive)?;
    let log = archive.log(&Selection {
        patterns: patterns(&args.patterns),
        tags: args.tag,
        as_of: args.date.as_of,
        ..Selection::default()
    })?;
    let failures = Failures::default();
    let counts = args.solutions.then(|| {
        let bar = Bar::new(context, "counting");
        let entries = Vec::from_iter(log.iter().map(|line| &line.entry));
        count_solutions(&mut archive, &entries, &|done, total| bar.set(done, total), &failures)
    });
    if args.json {
        print_json_array(log.iter().enumerate().map(|(place, line)| {
            let mut json = line.to_json();
            if let Some(counts) = &counts {
                json["solutions"] = counts[place].clone().into();
            }
            Ok::<_, Failure>(json)
        }))?;
    } else {
        print(table(&log, counts.as_deref()))?;
    }
    let undated = log.iter().filter(|line| line.entry.metadata.added.is_none()).count();
    note_undated(context, &args.archive, undated);
    failures.finish()
}

fn table(log: &[LogEntry], counts: Option<&[Counts]>) -> Table {
    let calendar = Calendar::local();
    let has_tags = log.iter().any(|line| !line.entry.metadata.tags.is_empty());
    let mut header = vec!["VER", "DATE", "SIZE", "NODES"];
    header.extend(counts.map(|_| "SOLUTIONS"));
    let right_aligned = 0..header.len();
    header.extend(["FUNCTION", "NAME", if has_tags { "TAGS" } else { "" }]);
    let mut rows = vec![Vec::from_iter(header.into_iter().map(String::from))];
    for (place, LogEntry { entry, function_changed }) in log.iter().enumerate() {
        let mut row = vec![
            entry.version.to_string(),
            calendar.format(entry.metadata.date()),
            size(entry.content.size),
            entry.content.nodes.map_or("-".into(), |nodes| nodes.to_string()),
        ];
        row.extend(counts.map(|counts| solutions(&counts[place])));
        let function = match function_changed {
            Some(true) => "changed",
            Some(false) => "same",
            None => "-",
        };
        row.extend([function.into(), entry.name().to_string(), tags_of(entry)]);
        rows.push(row);
    }
    Table { right_aligned, rows }
}

fn solutions(counts: &Counts) -> String {
    match counts.as_deref() {
        None | Some([]) => "-".into(),
        Some([count]) if count.len() <= MAX_DIGITS => count.clone(),
        Some([count]) => format!("~{}.{}e{}", &count[..1], &count[1..6], count.len() - 1),
        Some(several) => format!("({} roots; see --json)", several.len()),
    }
}
