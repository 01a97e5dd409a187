//! DDDMP's text mode. An inner node is `id [label] rank then else`, and a terminal is `id [T] value
//! 0 0`.

use std::ops::Range;

use super::header::Header;
use super::labels::{self, Labels, TERNARY, THIRD_CHILD};

use crate::format::document::{Document, Layout};
use crate::format::error::Fault;
use crate::format::output::{Output, RenderError};
use crate::format::text::{
    self, Field, Notation, Record, RecordSpans, Scanner, Spelling, Template, Words,
};

/// The value of `.varinfo` that announces no label.
pub(super) const NO_LABELS: u32 = 4;

struct Line {
    words: Vec<Range<usize>>,
    end: usize,
}

impl Line {
    fn at(bytes: &[u8], offset: usize) -> Self {
        let mut cursor = Words::new(bytes, offset);
        cursor.peek();
        let mut words = Vec::new();
        // A name may start with `#`, so only what follows a whole record is a comment.
        while let Some(word) =
            cursor.word_in_line().filter(|word| words.len() < 4 || bytes[word.start] != b'#')
        {
            words.push(word);
        }
        Self { words, end: text::line_end(bytes, cursor.offset) }
    }

    fn is_terminal(&self, bytes: &[u8]) -> bool {
        self.words[self.words.len() - 2..]
            .iter()
            .all(|word| text::number::<u64>(&bytes[word.clone()]) == Some(0))
    }

    /// Returns the fields of an inner node. A label may have blanks in it, so the fields after it
    /// are counted from the end of the line.
    fn into_spans(self) -> RecordSpans {
        let last = self.words.len() - 1;
        let label =
            (last > 3).then(|| (Field::Label, self.words[1].start..self.words[last - 3].end));
        let rest = [Field::Variable, Field::High, Field::Low]
            .into_iter()
            .zip(self.words[last - 2..].iter().cloned());
        RecordSpans {
            fields: [(Field::Id, self.words[0].clone())]
                .into_iter()
                .chain(label)
                .chain(rest)
                .collect(),
            end: self.end,
        }
    }
}

/// A reader of lines, which learns from them how the file uses its columns.
pub(super) struct LineReader {
    /// Whether a fifth word is a third child, as in OxiDD's files, and not a label.
    fifth_word_is_child: bool,
    /// The first word that was seen in the column of a third child.
    third_child: Option<Vec<u8>>,
    /// Whether that column has had different words.
    is_ternary: bool,
    labels: Labels,
}

/// What a line holds.
pub(super) enum LineRecord {
    Terminal(Template),
    Inner(Record),
}

impl LineReader {
    pub fn new(header: &Header) -> Self {
        let fifth_word_is_child =
            header.number(".varinfo") == Some(NO_LABELS) && !header.has(".add");
        Self { fifth_word_is_child, third_child: None, is_ternary: false, labels: Labels::new() }
    }

    /// Reads the record of node `id`, and moves the scanner over `bytes` past it.
    #[inline(always)]
    pub fn next(
        &mut self,
        header: &Header,
        bytes: &[u8],
        scanner: &mut Scanner,
        id: u64,
    ) -> Result<LineRecord, Fault> {
        // A terminal's line can fit the template of an inner node, but its children are 0.
        let mut record = match scanner.read_like_last(Notation::Signed) {
            Some(record) if record.children[0].id != 0 => record,
            _ => match self.read_odd_line(header, bytes, scanner, id)? {
                LineRecord::Inner(record) => record,
                terminal => return Ok(terminal),
            },
        };
        check_id(Some(record.id), id, record.offset)?;
        // The header lists the support, so its length bounds the rank whatever count it claims.
        let rank = record.variable;
        if rank >= u64::from(header.support).min(header.end as u64) {
            let cause = format!("variable {rank} is outside the support");
            return Err(Fault::malformed(record.offset, cause));
        }
        let label = &bytes[record.label.clone()];
        record.is_regular &= label.is_empty() || self.labels.accepts(header, rank as usize, label);
        scanner.accept(&record);
        Ok(LineRecord::Inner(record))
    }

    /// Reads a line that does not fit the template of the one before.
    fn read_odd_line(
        &mut self,
        header: &Header,
        bytes: &[u8],
        scanner: &mut Scanner,
        id: u64,
    ) -> Result<LineRecord, Fault> {
        let mut line = Line::at(bytes, scanner.offset);
        let Some(first) = line.words.first().cloned().filter(|_| line.words.len() >= 4) else {
            let cause = format!("expected node {id} of {}", header.nodes);
            return Err(line.words.first().map_or(Fault::truncated(bytes.len(), &cause), |word| {
                Fault::malformed(word.start, &cause)
            }));
        };
        if line.is_terminal(bytes) {
            check_id(text::number(&bytes[first.clone()]), id, first.start)?;
            let digits = first.end - id.to_string().len()..first.end;
            let template =
                Template::around(bytes, scanner.offset..line.end, &[(Field::Id, digits)]);
            scanner.offset = line.end;
            // CUDD's five-word terminal shows that there are labels, whatever the header says.
            self.fifth_word_is_child &=
                line.words.len() == 4 || &bytes[line.words[2].clone()] == b"0";
            return Ok(LineRecord::Terminal(template));
        }
        if self.fifth_word_is_child && line.words.len() == 5 {
            let third = line.words.pop().map(|word| &bytes[word]).unwrap_or_default();
            self.is_ternary |= self.third_child.get_or_insert_with(|| third.to_vec()) != third;
        }
        scanner.read_spans(Notation::Signed, line.into_spans()).map(LineRecord::Inner)
    }

    /// Sets the dialect of a layout, and the label of each of its levels.
    pub fn describe(&self, layout: &mut Layout) {
        layout.dialect = self.labels.dialect
            + if self.third_child.is_some() { THIRD_CHILD } else { 0 }
            + if self.is_ternary { TERNARY } else { 0 };
        layout.labels = self.labels.to_store(&layout.positions);
    }
}

#[inline]
fn check_id(found: Option<u64>, expected: u64, offset: usize) -> Result<(), Fault> {
    if found == Some(expected) {
        Ok(())
    } else {
        Err(Fault::malformed(offset, format!("node {expected} has another id")))
    }
}

pub(super) fn render(
    document: &Document,
    header: &Header,
    ids: &[u64],
    output: &mut Output,
) -> Result<(), RenderError> {
    let Layout { positions, dialect, labels, .. } = &document.layout;
    let derived = labels::from_header(header, dialect % THIRD_CHILD).and_then(|mut by_rank| {
        positions
            .iter()
            .map(|&rank| by_rank.get_mut(rank as usize).map(std::mem::take))
            .collect::<Option<Vec<_>>>()
    });
    let spelling =
        Spelling { labels: derived.as_ref().unwrap_or(labels), ..Spelling::new(ids, positions) };
    text::render_records(document, &spelling, output)
}
