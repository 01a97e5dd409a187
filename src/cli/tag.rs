//! `bddarc tag`.

use std::ffi::OsString;
use std::path::PathBuf;

use super::common::{
    Context, Failure, count, distinct_tags, patterns, print, shown, versioned_name, warner,
};
use crate::archive::internal::split_tag;
use crate::archive::{Selection, TagChange, Tagged, Writer};

/// Set or delete the tags of versions that are stored already
#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("change").args(["set", "unset"]).required(true).multiple(true)))]
#[command(after_help = "It changes each name's latest version, unless --version, --tag or \
    --all-versions chooses others. No file is compressed again.\n\n\
    Example:\n  bddarc tag results.bdda runs/reach.bdd --set verdict=safe")]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Names, directories or globs [default: everything]
    #[arg(value_name = "GLOB")]
    patterns: Vec<OsString>,
    /// Give the versions this tag, in place of any other value of its key; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    set: Vec<(String, String)>,
    /// Delete the tag with this key; may be repeated
    #[arg(long, value_name = "KEY", value_parser = key)]
    unset: Vec<String>,
    /// Change this version, and not the latest
    #[arg(long, value_name = "N")]
    version: Option<u64>,
    /// Change all versions that have this tag, old ones too; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    /// Change every version
    #[arg(long, conflicts_with = "version")]
    all_versions: bool,
    /// Show which versions would change, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
}

fn key(text: &str) -> Result<String, &'static str> {
    if text.is_empty() || text.contains('=') {
        return Err("expected only the key of a tag, such as verdict");
    }
    Ok(text.into())
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let change = TagChange { set: distinct_tags(&args.set)?, unset: args.unset };
    if let Some(key) = change.unset.iter().find(|key| change.set.contains_key(*key)) {
        return Err(Failure::with_status(
            Failure::USAGE,
            format!("the tag `{key}` is both set and unset"),
        ));
    }
    let selection = Selection {
        patterns: patterns(&args.patterns),
        all_versions: args.all_versions || !args.tag.is_empty(),
        tags: args.tag,
        version: args.version,
        all_types: true,
        ..Selection::default()
    };
    let Tagged { changed, unchanged } = if args.dry_run {
        let chosen = context.open(&args.archive)?.select(&selection)?;
        let changed = Vec::from_iter(chosen.iter().filter_map(|entry| change.applied_to(entry)));
        Tagged { unchanged: chosen.len() - changed.len(), changed }
    } else {
        let writer = Writer::open(&args.archive)?.on_warning(warner(&args.archive));
        writer.with_limits(context.limits()).tag(&selection, &change)?
    };
    if changed.is_empty() && unchanged == 0 {
        let advice = "no version is chosen; `bddarc log` shows the versions and their tags";
        return Err(Failure::of(shown(&args.archive), advice));
    } else if args.dry_run {
        let lines = changed.iter().map(|entry| format!("would tag {}\n", versioned_name(entry)));
        return print(String::from_iter(lines));
    }
    let unchanged = match unchanged {
        0 => String::new(),
        unchanged => format!("; {unchanged} needed no change"),
    };
    context.note(format!("changed the tags of {}{unchanged}", count(changed.len(), "version")));
    Ok(())
}
