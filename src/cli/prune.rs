//! `bddarc prune`.

use std::ffi::OsString;
use std::path::PathBuf;

use super::common::{
    Context, Failure, Table, count, note_undated, patterns, print, print_json, shown, size,
    versioned_name, warn,
};
use crate::archive::internal::split_tag;
use crate::archive::{self, Decision, Grouping, KeepReason, Policy, PruneOptions};
use crate::calendar::{Calendar, CalendarInterval};

/// Remove old versions or runs, except those that the --keep rules choose
#[derive(clap::Args)]
#[command(
    after_help = "The rules add up. A rule that counts days, weeks, months or years keeps the \
    newest version of each, and counts only those that have a version. Days begin in the local time \
    zone. The space is freed by `bddarc compact`.\n\n\
    Example:\n  bddarc prune results.bdda --keep-daily 30 --keep-monthly 12 --dry-run"
)]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Prune only these names, directories or globs [default: everything]
    #[arg(value_name = "GLOB")]
    patterns: Vec<OsString>,
    /// Keep the newest N versions or runs
    #[arg(long, value_name = "N", value_parser = number)]
    keep_last: Option<usize>,
    /// Keep one for each of the last N days
    #[arg(long, value_name = "N", value_parser = number)]
    keep_daily: Option<usize>,
    /// Keep one for each of the last N weeks, which start on Monday
    #[arg(long, value_name = "N", value_parser = number)]
    keep_weekly: Option<usize>,
    /// Keep one for each of the last N months
    #[arg(long, value_name = "N", value_parser = number)]
    keep_monthly: Option<usize>,
    /// Keep one for each of the last N years
    #[arg(long, value_name = "N", value_parser = number)]
    keep_yearly: Option<usize>,
    /// Keep all that are at most this much older than the newest, such as 36h, 30d or 1y6mo
    #[arg(long, value_name = "INTERVAL")]
    keep_within: Option<CalendarInterval>,
    /// Keep all that have this tag; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    keep_tag: Vec<(String, String)>,
    /// Apply the rules to the versions of each name, or to whole runs. A run is a top-level
    /// directory, or a value of a tag
    #[arg(long, value_name = "name|directory|tag:KEY", default_value = "name")]
    by: Grouping,
    /// Show what would be removed and why the rest stays, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Print the decisions as JSON
    #[arg(long)]
    json: bool,
}

fn number(text: &str) -> Result<usize, &'static str> {
    match text {
        "unlimited" => Ok(usize::MAX),
        _ => text.parse().map_err(|_| "expected a whole number such as 30, or `unlimited`"),
    }
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let policy = Policy {
        last: args.keep_last.unwrap_or(0),
        daily: args.keep_daily.unwrap_or(0),
        weekly: args.keep_weekly.unwrap_or(0),
        monthly: args.keep_monthly.unwrap_or(0),
        yearly: args.keep_yearly.unwrap_or(0),
        within: args.keep_within,
        tags: args.keep_tag,
    };
    if policy.is_empty() {
        let advice = "say what to keep, for example with --keep-daily 30 --keep-monthly 12";
        return Err(Failure::with_status(Failure::USAGE, advice));
    }
    let options = PruneOptions {
        policy,
        by: args.by,
        patterns: patterns(&args.patterns),
        calendar: Calendar::local(),
        dry_run: args.dry_run,
        limits: context.limits(),
    };
    let pruning = archive::prune(&args.archive, &options)?;
    let decisions = &pruning.decisions;
    if args.json {
        print_json(&pruning.to_json(args.dry_run))?;
    } else if args.dry_run {
        print(table(decisions, &options.calendar))?;
    }

    let files = || decisions.iter().filter(|decision| decision.entry.is_file());
    note_undated(
        context,
        &args.archive,
        files().filter(|it| it.entry.metadata.added.is_none()).count(),
    );
    if files().next().is_some() && files().all(|it| it.reasons == [KeepReason::NoRun]) {
        warn(shown(&args.archive), "no file belongs to a run, so all stay; check --by");
    }
    for (key, value) in &pruning.unmatched_tags {
        warn(
            shown(&args.archive),
            format!("no version has the tag {key}={value}; check --keep-tag"),
        );
    }
    let kept = files().filter(|decision| decision.is_kept()).count();
    let removed = count(files().count() - kept, "version");
    let space = size(pruning.reclaimable);
    context.note(match args.dry_run {
        true => format!(
            "would remove {removed} and keep {kept}; `bddarc compact` would then free about {space}"
        ),
        false => format!("removed {removed} and kept {kept}; `bddarc compact` frees about {space}"),
    });
    Ok(())
}

/// The versions of each name come newest first, as in `log`.
fn table(decisions: &[Decision], calendar: &Calendar) -> Table {
    let row = |decision: &Decision| {
        vec![
            if decision.is_kept() { "keep" } else { "remove" }.into(),
            calendar.format(decision.entry.metadata.date()),
            versioned_name(&decision.entry),
            Vec::from_iter(decision.reasons.iter().map(KeepReason::to_string)).join(", "),
        ]
    };
    let names = decisions.chunk_by(|a, b| a.entry.name() == b.entry.name());
    Table { right_aligned: 0..0, rows: names.flat_map(|it| it.iter().rev()).map(row).collect() }
}
