//! The table that `list` prints for people.

use rustc_hash::FxHashMap;

use crate::archive::{Archive, ArchiveError, Entry, EntryList, FileType};
use crate::calendar::Calendar;
use crate::cli::common::{Columns, Failure, count, print_all, size, tags_of, versioned_name};
use crate::escape::EscapedPath;

const HEADER: [&str; 10] =
    ["SIZE", "STORED", "RATIO", "NODES", "BITS/NODE", "VER", "FORMAT", "CODEC", "DATE", "NAME"];
const RIGHT_ALIGNED: std::ops::Range<usize> = 0..6;
/// The names should end within this many columns.
const WIDTH: usize = 100;
/// Where they would not, these columns are left out in turn.
const DISPENSABLE: [&str; 6] = ["BITS/NODE", "CODEC", "RATIO", "FORMAT", "STORED", "NODES"];

fn column(heading: &str) -> usize {
    HEADER.iter().position(|it| *it == heading).expect("the heading is one of the table's")
}

struct Rows {
    calendar: Calendar,
    /// Under `--long`, what each base is called. One that is not listed has the start of its SHA-256.
    base_names: Option<FxHashMap<[u8; 32], String>>,
}

/// The entries are read twice, first to measure the columns and then to print them.
pub fn print(archive: &Archive, entries: &EntryList, is_long: bool) -> Result<(), Failure> {
    let base_names = is_long.then(|| base_names(entries)).transpose()?;
    let rows = Rows { calendar: Calendar::local(), base_names };
    let mut columns = Columns::new(RIGHT_ALIGNED);
    let mut header = HEADER.map(String::from).to_vec();
    for entry in entries.iter() {
        let entry = entry?;
        columns.measure(&rows.row(&entry));
        if header.len() == HEADER.len() && !entry.metadata.tags.is_empty() {
            header.push("TAGS".into());
        }
    }
    let totals = entries.totals(archive.limits())?;
    let mut footer =
        figures(totals.size, totals.stored, Some(totals.nodes), totals.stored_diagrams);
    footer.resize(column("NAME"), String::new());
    footer.push(format!("total of {}", count(entries.len(), "entry")));
    columns.measure(&header);
    columns.measure(&footer);
    for heading in DISPENSABLE {
        if !is_long && columns.end_of(column("NAME")) > WIDTH {
            columns.hide(column(heading));
        }
    }
    let body = entries.iter().map(|entry| entry.map(|entry| rows.row(&entry)));
    let all = [Ok(header)].into_iter().chain(body).chain([Ok(footer)]);
    print_all(all.map(|row| row.map(|row| columns.line(&row))))
}

fn base_names(entries: &EntryList) -> Result<FxHashMap<[u8; 32], String>, ArchiveError> {
    let mut names = FxHashMap::default();
    for entry in entries.iter() {
        names.extend(entry?.content.base.map(|base| (base, String::new())));
    }
    for entry in entries.iter() {
        let entry = entry?;
        if let Some(name) = names.get_mut(&entry.content.sha256).filter(|name| name.is_empty()) {
            *name = versioned_name(&entry);
        }
    }
    for (sha256, name) in names.iter_mut().filter(|(_, name)| name.is_empty()) {
        *name = hex::encode(&sha256[..6]);
    }
    Ok(names)
}

/// Returns the first five cells. `stored_diagrams` is the part of `stored` that the nodes take.
fn figures(bytes: u64, stored: u64, nodes: Option<u64>, stored_diagrams: u64) -> Vec<String> {
    let bits_per_node = |nodes: u64| format!("{:.2}", 8.0 * stored_diagrams as f64 / nodes as f64);
    vec![
        size(bytes),
        size(stored),
        format!("{:.1}x", bytes as f64 / stored.max(1) as f64),
        nodes.map_or("-".into(), |nodes| nodes.to_string()),
        nodes.filter(|&nodes| nodes > 0).map_or("-".into(), bits_per_node),
    ]
}

impl Rows {
    fn row(&self, entry: &Entry) -> Vec<String> {
        let content = &entry.content;
        let mut row = match entry.is_file() {
            true => figures(content.size, content.stored, content.nodes, content.stored),
            false => vec!["-".into(); 5],
        };
        let name = match &entry.file_type {
            FileType::File => entry.name().to_string(),
            FileType::Directory => format!("{}/", entry.name()),
            FileType::Symlink(target) => format!("{} -> {}", entry.name(), target.escaped()),
        };
        let mut remarks = tags_of(entry);
        if entry.is_canonical() {
            remarks += " (canonical)";
        }
        if let (Some(base), Some(names)) = (content.base, &self.base_names) {
            remarks += &format!(" (base {})", names[&base]);
        }
        row.extend([
            entry.version.to_string(),
            content.format.clone(),
            format!("{}{}", content.codec, if content.base.is_some() { "+base" } else { "" }),
            self.calendar.format(entry.metadata.date()),
            name,
            remarks.trim_start().into(),
        ]);
        row
    }
}
