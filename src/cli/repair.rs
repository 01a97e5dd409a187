//! `bddarc repair`.

use std::path::PathBuf;

use serde_json::json;

use super::common::{Bar, Context, Failure, Failures, count, print, print_json, shown, size};
use crate::archive::{self, Repair, RepairOptions};

/// People are shown this many places.
const MAX_SHOWN: usize = 20;

/// Mend an archive in place, from its parity or from another copy
#[derive(clap::Args)]
#[command(
    after_help = "The exit status is 0 if the archive is then whole, and 3 if damage is left.\n\n\
    Example:\n  bddarc repair results.bdda --from /backup/results.bdda"
)]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Also take undamaged pieces from this copy of the archive, which may be damaged elsewhere
    #[arg(long, value_name = "OTHER_COPY", value_parser = super::common::archive_path())]
    from: Option<PathBuf>,
    /// Show what would be mended, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Print the outcome as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (bar, path) = (Bar::new(context, "checking"), shown(&args.archive));
    let options = RepairOptions { from: args.from, dry_run: args.dry_run };
    let repair = archive::repair(&args.archive, &options, &|done, total| bar.set(done, total))?;
    drop(bar);
    let verb = if args.dry_run { "would mend" } else { "mended" };
    let printed = match (args.json, context.quiet) {
        (true, _) => print_json(&report(&repair, args.dry_run)),
        (false, true) => Ok(()),
        (false, false) => print(list(&repair, verb)),
    };
    let mended = match repair.mended.len() {
        0 => format!("{verb} nothing"),
        places => format!("{verb} {} in {}", size(repair.bytes_mended()), count(places, "place")),
    };
    if !repair.problems.is_empty() {
        let failures = Failures::default();
        repair.problems.iter().for_each(|problem| failures.report(Failure::of(&path, problem)));
        let advice = format!(
            "{mended}; the other damage is too large for its parity; give another copy with \
            --from, or save the undamaged entries with `bddarc recover {path} -o NEW`"
        );
        return Err(Failure::of(&path, advice).into_status(Failure::DAMAGE));
    }
    context.note(match repair.mended[..] {
        [] => format!("{path}: ok, nothing to mend"),
        _ if args.dry_run => format!("{path}: {mended}, and it would be whole again"),
        _ => format!("{path}: {mended}, and it is whole again"),
    });
    printed
}

fn list(repair: &Repair, verb: &str) -> String {
    let places = repair.mended.iter().take(MAX_SHOWN);
    let places =
        places.map(|it| format!("{verb} bytes {} to {}\n", it.offset, it.offset + it.length));
    let entries = repair.entries.iter().map(|(name, version)| format!("{verb} {name}@{version}\n"));
    places.chain(entries).collect()
}

fn report(repair: &Repair, dry_run: bool) -> serde_json::Value {
    #[derive(serde::Serialize)]
    struct Version<'a> {
        #[serde(flatten)]
        name: &'a archive::Name,
        version: u64,
    }
    let entries = repair.entries.iter().map(|(name, version)| Version { name, version: *version });
    json!({
        "ok": repair.problems.is_empty(),
        "dry_run": dry_run,
        "bytes_mended": repair.bytes_mended(),
        "mended": repair.mended,
        "entries": Vec::from_iter(entries),
        "problems": repair.problems,
    })
}
