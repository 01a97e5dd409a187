//! `bddarc remove`.

use std::ffi::OsString;
use std::path::PathBuf;

use super::common::{Context, Failure, count, patterns, print, shown};
use crate::archive::extract::is_worth_naming;
use crate::archive::internal::split_tag;
use crate::archive::{Entry, Selection, Writer};

/// Remove names from an archive, or only some of their versions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc remove results.bdda 'scratch/*' --dry-run")]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Names, directories or globs
    #[arg(required_unless_present = "tag", value_name = "GLOB")]
    patterns: Vec<OsString>,
    /// Remove only this version
    #[arg(long, value_name = "N")]
    version: Option<u64>,
    /// Remove only the versions that have this tag, old ones too; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    /// Show what would be removed, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let has_tags = !args.tag.is_empty();
    let removes_names = !has_tags && args.version.is_none();
    let selection = Selection {
        patterns: patterns(&args.patterns),
        tags: args.tag,
        version: args.version,
        all_versions: has_tags,
        all_types: true,
        ..Selection::default()
    };
    let entries = if args.dry_run {
        context.open(&args.archive)?.select(&selection)?
    } else {
        let writer = Writer::open(&args.archive)?.on_warning(super::common::warner(&args.archive));
        if removes_names {
            writer.remove(&selection)?
        } else {
            writer.remove_versions(&selection)?
        }
    };
    if has_tags && entries.is_empty() {
        let advice = "no entry has those tags; `bddarc log` shows the tags of every version";
        return Err(Failure::of(shown(&args.archive), advice));
    }
    let is_named = is_worth_naming(entries.iter().map(Entry::name));
    let named = entries.iter().filter(|it| !it.is_directory() || is_named(it.name()));
    if args.dry_run {
        let line = |entry: &Entry| match removes_names {
            true => format!("would remove {}\n", entry.name()),
            false => format!("would remove {}@{}\n", entry.name(), entry.version),
        };
        return print(String::from_iter(named.map(line)));
    }
    let what = match args.version {
        Some(version) => format!("version {version} of {}", count(named.count(), "name")),
        None if has_tags => format!("{} with those tags", count(named.count(), "version")),
        None => format!("{}, with every version", count(named.count(), "name")),
    };
    context.note(format!("removed {what}; `bddarc compact` frees the space"));
    Ok(())
}
