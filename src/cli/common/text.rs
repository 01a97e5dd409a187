//! Messages, sizes and tables for people to read.

use std::borrow::Cow;
use std::fmt::Display;
use std::io::Write;

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use super::progress;
use crate::archive::Entry;
use crate::escape::{Escaped, EscapedPath, SafeLine};

pub(super) const ERROR: (&str, AnsiColor) = ("error", AnsiColor::Red);
const WARNING: (&str, AnsiColor) = ("warning", AnsiColor::Yellow);

/// Writes one line to stderr. Every message passes here, so no file name can steer a terminal.
pub(super) fn say(label: Option<(&str, AnsiColor)>, message: impl Display) {
    let label = label.map_or(String::new(), |(label, colour)| {
        let style = Style::new().fg_color(Some(colour.into())).bold();
        format!("bddarc: {style}{label}:{style:#} ")
    });
    let line = format!("{label}{}\n", SafeLine(&message.to_string()));
    // There is nowhere to report that stderr is closed.
    progress::above_bar(|| drop(anstream::stderr().write_all(line.as_bytes())));
}

/// Prints a name on stdout for `--verbose`. The work must go on even if nobody reads that any more.
pub fn print_name(name: &crate::archive::Name) {
    progress::above_bar(|| drop(writeln!(std::io::stdout(), "{name}")));
}

/// Returns an archive's name, without the keys that an address may hold.
pub fn shown(archive: &std::path::Path) -> String {
    crate::archive::location::shown(archive).escaped().to_string()
}

pub fn warn(subject: impl Display, message: impl Display) {
    say(Some(WARNING), format!("{subject}: {message}"));
}

pub fn size(bytes: u64) -> String {
    bytesize::ByteSize(bytes).display().iec().to_string()
}

/// Returns a number with its noun, such as `1 entry` or `7 files`.
pub fn count(number: usize, noun: &str) -> String {
    match (number, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{number} {stem}ies"),
        (_, None) => format!("{number} {noun}s"),
    }
}

/// Returns aligned lines, each of a label and a value.
pub fn facts<'a>(facts: impl IntoIterator<Item = (&'a str, String)>) -> String {
    let rows = facts.into_iter().map(|(label, value)| vec![format!("{label}:"), value]).collect();
    Table { right_aligned: 0..0, rows }.to_string()
}

pub struct Table {
    pub right_aligned: std::ops::Range<usize>,
    pub rows: Vec<Vec<String>>,
}

impl Display for Table {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut columns = Columns::new(self.right_aligned.clone());
        for row in &self.rows {
            columns.measure(row);
        }
        self.rows.iter().try_for_each(|row| f.write_str(&columns.line(row)))
    }
}

/// Lays out a table whose rows need not all be in memory. Each row is measured first.
pub struct Columns {
    right_aligned: std::ops::Range<usize>,
    widths: Vec<usize>,
    hidden: Vec<usize>,
}

const GAP: &str = "  ";

fn safe(cell: &str) -> Cow<'_, str> {
    let is_plain = cell.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    if is_plain { cell.into() } else { SafeLine(cell).to_string().into() }
}

impl Columns {
    pub fn new(right_aligned: std::ops::Range<usize>) -> Self {
        Self { right_aligned, widths: Vec::new(), hidden: Vec::new() }
    }

    pub fn measure(&mut self, row: &[String]) {
        self.widths.resize(self.widths.len().max(row.len()), 0);
        for (width, cell) in self.widths.iter_mut().zip(row) {
            *width = safe(cell).width().max(*width);
        }
    }

    pub fn hide(&mut self, column: usize) {
        self.hidden.push(column);
    }

    /// Returns the width of the table up to the end of this column.
    pub fn end_of(&self, column: usize) -> usize {
        let shown = (0..=column).filter(|column| !self.hidden.contains(column));
        shown.map(|column| self.widths[column] + GAP.len()).sum::<usize>() - GAP.len()
    }

    /// Returns a row as a line with its line feed.
    pub fn line(&self, row: &[String]) -> String {
        let mut line = String::new();
        for (column, cell) in row.iter().enumerate().filter(|(at, _)| !self.hidden.contains(at)) {
            let cell = safe(cell);
            let padding = " ".repeat(self.widths[column].saturating_sub(cell.width()));
            if self.right_aligned.contains(&column) {
                line.extend([&padding, &*cell, GAP]);
            } else {
                line.extend([&*cell, &padding, GAP]);
            }
        }
        line.truncate(line.trim_end().len());
        line + "\n"
    }
}

/// Returns an entry's tags as `KEY=VALUE`, with blanks between them.
pub fn tags_of(entry: &Entry) -> String {
    let tag = |(key, value): (&String, &String)| {
        format!("{}={}", Escaped(key.as_bytes()), Escaped(value.as_bytes()))
    };
    Vec::from_iter(entry.metadata.tags.iter().map(tag)).join(" ")
}

/// Returns `NAME@VERSION`. A directory's name ends in a slash.
pub fn versioned_name(entry: &Entry) -> String {
    format!("{}{}@{}", entry.name(), if entry.is_directory() { "/" } else { "" }, entry.version)
}
