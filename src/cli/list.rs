//! `bddarc list`.

use std::ffi::OsString;
use std::io::IsTerminal;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

use super::common::{Context, Failure, Output, Table, count, print, print_json, size};
use crate::archive::internal::Listing;
use crate::archive::internal::split_tag;
use crate::archive::{Entry, FileType, Selection};
use crate::escape::{Escaped, EscapedPath};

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
    let entries = context.open(&args.archive)?.select(&Selection {
        patterns: args.patterns.into_iter().map(OsString::into_vec).collect(),
        tags: args.tag,
        all_versions: args.all_versions,
        all_types: args.all_types,
        allow_unmatched_globs: true,
        ..Selection::default()
    })?;
    if args.json {
        print_json(&Listing(&entries))
    } else if args.sha256sum {
        let is_terminal = std::io::stdout().is_terminal();
        Output::stdout()?.write(
            &entries
                .iter()
                .flat_map(|entry| checksum_line(entry, is_terminal))
                .collect::<Vec<u8>>(),
        )
    } else {
        print(table(&entries))
    }
}

/// As coreutils writes it: a line that starts with a backslash has escapes in its name.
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

fn table(entries: &[Entry]) -> Table {
    let figures = |bytes: u64, stored: u64, nodes: Option<u64>, graph_bytes: u64| {
        let bits = nodes
            .filter(|&nodes| nodes > 0)
            .map(|nodes| format!("{:.2}", 8.0 * graph_bytes as f64 / nodes as f64));
        let ratio = format!("{:.1}x", bytes as f64 / stored.max(1) as f64);
        vec![
            size(bytes),
            size(stored),
            ratio,
            nodes.map_or("-".into(), |nodes| nodes.to_string()),
            bits.unwrap_or("-".into()),
        ]
    };
    let has_tags = entries.iter().any(|entry| !entry.metadata.tags.is_empty());
    let header = [
        "SIZE",
        "STORED",
        "RATIO",
        "NODES",
        "BITS/NODE",
        "VER",
        "FORMAT",
        "CODEC",
        "NAME",
        if has_tags { "TAGS" } else { "" },
    ];
    let by_content: rustc_hash::FxHashMap<_, _> =
        entries.iter().rev().map(|it| (it.content.sha256, it)).collect();
    let name_of_base = |base: [u8; 32]| {
        by_content
            .get(&base)
            .map_or_else(|| hex::encode(&base[..6]), |it| format!("{}@{}", it.name(), it.version))
    };
    let mut rows = vec![header.map(String::from).to_vec()];
    for entry @ Entry { content, metadata, .. } in entries {
        let codec = format!(
            "{}{}{}",
            content.codec,
            content.base.map_or(String::new(), |base| format!(", base {}", name_of_base(base))),
            if entry.is_canonical() { ", canonical" } else { "" }
        );
        let tags = metadata
            .tags
            .iter()
            .map(|(key, value)| {
                format!("{}={}", Escaped(key.as_bytes()), Escaped(value.as_bytes()))
            })
            .collect::<Vec<_>>()
            .join(" ");
        let name = match &entry.file_type {
            FileType::File => entry.name().to_string(),
            FileType::Directory => format!("{}/", entry.name()),
            FileType::Symlink(target) => format!("{} -> {}", entry.name(), target.escaped()),
        };
        let words = vec![entry.version.to_string(), content.format.clone(), codec, name, tags];
        let figures = match entry.is_file() {
            true => figures(content.size, content.stored, content.nodes, content.stored),
            false => vec!["-".into(); 5],
        };
        rows.push([figures, words].concat());
    }
    // A frame that several entries share is stored once.
    let frames: rustc_hash::FxHashMap<u64, &Entry> =
        entries.iter().map(|entry| (entry.content.offset, entry)).collect();
    let sum = |value: fn(&Entry) -> Option<u64>| {
        frames.values().filter_map(|entry| value(entry)).fold(0, u64::saturating_add)
    };
    let bytes = Entry::total_size(entries);
    let stored = sum(|entry| Some(entry.content.stored));
    let totals = figures(
        bytes,
        stored,
        Some(sum(|entry| entry.content.nodes)),
        sum(|entry| entry.content.nodes.and(Some(entry.content.stored))),
    );
    rows.push(
        [
            totals,
            vec![String::new(); 3],
            vec![format!("total of {}", count(entries.len(), "entry"))],
        ]
        .concat(),
    );
    Table { right_aligned: 0..6, rows }
}
