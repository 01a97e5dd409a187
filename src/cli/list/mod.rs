//! `bddarc list`.

mod table;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::path::PathBuf;

use super::common::{
    AsOfArgs, Context, Failure, explain_selection, patterns, print_all, print_json_array,
};
use crate::archive::internal::split_tag;
use crate::archive::{Entry, Selection};

/// List the entries of an archive
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc list results.bdda 'runs/*.bdd' --tag verdict=safe")]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Names, directories or globs [default: everything]
    #[arg(value_name = "GLOB")]
    patterns: Vec<OsString>,
    /// Print a JSON array
    #[arg(long)]
    json: bool,
    /// Show old versions too
    #[arg(long)]
    all_versions: bool,
    #[command(flatten)]
    date: AsOfArgs,
    /// Show every column and each entry's base, however wide the table gets
    #[arg(short, long, conflicts_with_all = ["json", "sha256sum"])]
    long: bool,
    /// Show directories and symbolic links too
    #[arg(long, conflicts_with = "sha256sum")]
    all_types: bool,
    /// Show only entries with this tag; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    /// Print lines for `sha256sum --check`
    #[arg(long, conflicts_with = "json")]
    sha256sum: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let archive = context.open(&args.archive)?;
    let entries = archive.list(&Selection {
        patterns: patterns(&args.patterns),
        tags: args.tag,
        as_of: args.date.as_of,
        all_versions: args.all_versions,
        all_types: args.all_types,
        allow_unmatched_globs: true,
        ..Selection::default()
    })?;
    if args.json {
        print_json_array(entries.iter().map(|entry| entry.map(|entry| entry.to_json())))?;
    } else if args.sha256sum {
        let is_terminal = std::io::stdout().is_terminal();
        print_all(entries.iter().map(|entry| entry.map(|it| checksum_line(&it, is_terminal))))?;
    } else {
        table::print(&archive, &entries, args.long)?;
    }
    explain_selection(context, &args.archive, entries.notes, "--all-versions");
    Ok(())
}

/// Returns the line that coreutils would write. A line that starts with a backslash has escapes in its name.
fn checksum_line(entry: &Entry, is_terminal: bool) -> Vec<u8> {
    let name = entry.name().as_bytes();
    let escaped: Vec<u8> = name
        .iter()
        .flat_map(|byte| match byte {
            b'\\' => b"\\\\",
            b'\n' => b"\\n",
            b'\r' => b"\\r",
            _ => std::slice::from_ref(byte),
        })
        .copied()
        .collect();
    let (mark, shown) = if is_terminal {
        ("", entry.name().to_string().into_bytes())
    } else {
        (if escaped == name { "" } else { "\\" }, escaped)
    };
    [mark.as_bytes(), hex::encode(entry.content.sha256).as_bytes(), b"  ", &shown, b"\n"].concat()
}
