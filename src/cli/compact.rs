//! `bddarc compact`.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use super::common::{
    Bar, Context, Failure, ProtectionArgs, at_least_one, count, print_all, shown, size, warn,
};
use crate::Codec;
use crate::archive::internal::compact_within_budget;
use crate::archive::{CompactOptions, Entry};
use crate::system::time::Interval;

/// Rewrite an archive to free the space of removed entries and old versions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc compact results.bdda --keep 3 --codec best")]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Keep only the newest N versions of each name [default: all]
    #[arg(long, value_name = "N", value_parser = at_least_one)]
    keep: Option<NonZeroUsize>,
    /// Compress the entries again with this codec
    #[arg(long, value_enum)]
    codec: Option<Codec>,
    #[command(flatten)]
    protection: ProtectionArgs,
    /// In a bucket, keep the replaced objects this long so that running readers can finish, such as
    /// 0 or 12h [default: 1h]
    #[arg(long, value_name = "INTERVAL")]
    grace: Option<Interval>,
    /// Show which versions would be dropped, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let options = CompactOptions {
        keep: args.keep,
        codec: args.codec,
        parity: args.protection.parity,
        series: args.protection.series(),
        grace: args.grace.map(|grace| grace.0.unwrap_or_default()),
        dry_run: args.dry_run,
        limits: context.limits(),
    };
    let bar = Bar::new(context, "compacting");
    let (outcome, dropped_versions) =
        compact_within_budget(&args.archive, &options, &|done, total| bar.set(done, total))?;
    drop(bar);
    outcome.warnings.iter().for_each(|warning| warn(shown(&args.archive), warning));
    let kept = count(outcome.kept, "entry");
    let dropped = count(dropped_versions.len(), "old version");
    let related = match outcome.related {
        0 => String::new(),
        related => format!(", coded {related} against earlier ones"),
    };
    match outcome.size_after {
        Some(after) => {
            let mut done = format!("kept {kept}{related}");
            // After `prune` or `remove` there is nothing left to drop, and yet space is freed.
            if !dropped_versions.is_empty() {
                let comma = if related.is_empty() { "" } else { "," };
                done += &format!("{comma} and dropped {dropped}");
            }
            context.note(format!("{done}: {} became {}", size(outcome.size_before), size(after)));
        }
        None => {
            let line = |entry: Entry| format!("would drop {}@{}\n", entry.name(), entry.version);
            print_all(dropped_versions.iter().map(|entry| entry.map(line)))?;
            context.note(format!("would keep {kept} and drop {dropped}"));
        }
    }
    if outcome.lingering > 0 {
        let advice = "a later commit or compact deletes them when their --grace is over";
        context.note(format!(
            "{} of old objects stay for their readers; {advice}",
            size(outcome.lingering)
        ));
    }
    Ok(())
}
