//! Messages, sizes and tables for people to read.

use std::fmt::Display;
use std::io::Write;

use anstyle::{AnsiColor, Style};
use unicode_width::UnicodeWidthStr;

use super::progress;
use crate::escape::{EscapedPath, SafeLine};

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

/// An archive's name, without the keys that an address may hold.
pub fn shown(archive: &std::path::Path) -> String {
    crate::archive::location::shown(archive).escaped().to_string()
}

pub fn warn(subject: impl Display, message: impl Display) {
    say(Some(WARNING), format!("{subject}: {message}"));
}

pub fn size(bytes: u64) -> String {
    bytesize::ByteSize(bytes).display().iec().to_string()
}

/// Such as `1 entry` or `7 files`.
pub fn count(number: usize, noun: &str) -> String {
    match (number, noun.strip_suffix('y')) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{number} {stem}ies"),
        (_, None) => format!("{number} {noun}s"),
    }
}

/// Lines of a label and a value.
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
        let rows: Vec<Vec<String>> = self
            .rows
            .iter()
            .map(|row| row.iter().map(|cell| SafeLine(cell).to_string()).collect())
            .collect();
        let width = |column: usize| {
            rows.iter()
                .filter_map(|row| row.get(column))
                .map(|cell| cell.width())
                .max()
                .unwrap_or(0)
        };
        let widths: Vec<usize> =
            (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
        for row in &rows {
            let cells = row.iter().enumerate().map(|(column, cell)| {
                let padding = " ".repeat(widths[column] - cell.width());
                if self.right_aligned.contains(&column) {
                    padding + cell
                } else {
                    format!("{cell}{padding}")
                }
            });
            writeln!(f, "{}", cells.collect::<Vec<_>>().join("  ").trim_end())?;
        }
        Ok(())
    }
}
