//! `bddarc remove`.

use std::ffi::OsString;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use super::common::{Context, Failure, count, print};
use crate::archive::extract::is_worth_naming;
use crate::archive::{Entry, Selection, Writer};

/// Remove names with all their versions, or one version, from an archive
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc remove results.bdda 'scratch/*' --dry-run")]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Names, directories or globs
    #[arg(required = true, value_name = "GLOB")]
    patterns: Vec<OsString>,
    /// Remove only this version
    #[arg(long, value_name = "N")]
    version: Option<u64>,
    /// Show what would be removed, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let selection = Selection {
        patterns: args.patterns.into_iter().map(OsString::into_vec).collect(),
        version: args.version,
        all_types: true,
        ..Selection::default()
    };
    let writer = || {
        Writer::open(&args.archive).map(|it| it.on_warning(super::common::warner(&args.archive)))
    };
    let entries = match args.version {
        _ if args.dry_run => context.open(&args.archive)?.select(&selection)?,
        None => writer()?.remove(&selection)?,
        Some(version) => writer()?.remove_version(&selection, version)?,
    };
    let is_named = is_worth_naming(entries.iter().map(Entry::name));
    let names =
        entries.iter().filter(|it| !it.is_directory() || is_named(it.name())).map(Entry::name);
    if args.dry_run {
        let version = args.version.map_or(String::new(), |version| format!("@{version}"));
        return print(
            names.map(|name| format!("would remove {name}{version}\n")).collect::<String>(),
        );
    }
    let names = count(names.count(), "name");
    let what = match args.version {
        Some(version) => format!("version {version} of {names}"),
        None => format!("{names}, with every version"),
    };
    context.note(format!("removed {what}; `bddarc compact` frees the space"));
    Ok(())
}
