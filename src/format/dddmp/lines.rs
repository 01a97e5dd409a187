//! The text body: `id [label] rank then else`, or `id [T] value 0 0` for a terminal.

use std::ops::Range;

use super::FIRST_ID;
use super::header::Header;
use super::labels::{self, Labels, TERNARY, THIRD_CHILD};
use crate::format::assembler::Assembler;
use crate::format::document::{Document, Layout};
use crate::format::error::Fault;
use crate::format::output::{Output, RenderError};
use crate::format::text::{self, Field, Found, Record, Scanner, Spelling, Template, Words};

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

    /// The fields of an inner node. A label may have blanks in it, so they count from the right.
    fn into_found(self) -> Found {
        let last = self.words.len() - 1;
        let label =
            (last > 3).then(|| (Field::Label, self.words[1].start..self.words[last - 3].end));
        let rest = [Field::Variable, Field::High, Field::Low]
            .into_iter()
            .zip(self.words[last - 2..].iter().cloned());
        Found {
            fields: [(Field::Id, self.words[0].clone())]
                .into_iter()
                .chain(label)
                .chain(rest)
                .collect(),
            end: self.end,
        }
    }
}

struct Body<'a, 'b> {
    header: &'b Header<'a>,
    scanner: Scanner<'a>,
    /// Whether a fifth word is a third child, as in OxiDD's files, and not a label.
    fifth_word_is_child: bool,
    third_child: Option<&'a [u8]>,
    is_ternary: bool,
}

impl Body<'_, '_> {
    /// Reads a line that is unlike the one before. A terminal goes to the assembler at once.
    fn read_odd_line(&mut self, assembler: &mut Assembler) -> Result<Option<Record>, Fault> {
        let bytes = self.header.bytes;
        let mut line = Line::at(bytes, self.scanner.offset);
        let Some(first) = line.words.first().cloned().filter(|_| line.words.len() >= 4) else {
            let cause = format!("expected node {} of {}", assembler.len() + 1, self.header.nodes);
            return Err(line.words.first().map_or(Fault::truncated(bytes.len(), &cause), |word| {
                Fault::malformed(word.start, &cause)
            }));
        };
        if line.is_terminal(bytes) {
            let id = assembler.len() as u64 + FIRST_ID;
            check_id(text::number(&bytes[first.clone()]), id, first.start)?;
            let digits = first.end - id.to_string().len()..first.end;
            assembler.terminal(
                Template::around(bytes, self.scanner.offset..line.end, &[(Field::Id, digits)]),
                first.start,
            )?;
            self.scanner.offset = line.end;
            // CUDD's five-word terminal shows that there are labels, whatever the header says.
            self.fifth_word_is_child &=
                line.words.len() == 4 || &bytes[line.words[2].clone()] == b"0";
            return Ok(None);
        }
        if self.fifth_word_is_child && line.words.len() == 5 {
            let third = line.words.pop().map(|word| &bytes[word]).unwrap_or_default();
            self.is_ternary |= *self.third_child.get_or_insert(third) != third;
        }
        self.scanner.read(line.into_found()).map(Some)
    }
}

fn check_id(found: Option<u64>, expected: u64, offset: usize) -> Result<(), Fault> {
    if found == Some(expected) {
        Ok(())
    } else {
        Err(Fault::malformed(offset, format!("node {expected} has another id")))
    }
}

pub(super) fn read(header: &Header, assembler: &mut Assembler) -> Result<Layout, Fault> {
    let fifth_word_is_child = header.number(".varinfo") == Some(NO_LABELS) && !header.has(".add");
    let mut body = Body {
        header,
        scanner: Scanner::new(header.bytes, header.end),
        fifth_word_is_child,
        third_child: None,
        is_ternary: false,
    };
    let mut labels = Labels::new();
    for id in FIRST_ID..=header.nodes {
        let record = match body.scanner.quick().filter(|record| record.children[0].id != 0) {
            Some(record) => record,
            None => match body.read_odd_line(assembler)? {
                Some(record) => record,
                None => continue,
            },
        };
        let ([low, high], at) = (record.children, record.offset);
        check_id(Some(record.id), id, at)?;
        if record.variable >= u64::from(header.support).min(header.end as u64) {
            return Err(Fault::malformed(
                at,
                format!("variable {} is outside the support", record.variable),
            ));
        }
        let children =
            [assembler.resolve(low, FIRST_ID, at)?, assembler.resolve(high, FIRST_ID, at)?];
        assembler.node(record.variable as u32, children, at)?;
        let label = &header.bytes[record.label];
        body.scanner
            .keep(label.is_empty() || labels.accepts(header, record.variable as usize, label));
    }
    let dialect = labels.dialect
        + if body.third_child.is_some() { THIRD_CHILD } else { 0 }
        + if body.is_ternary { TERNARY } else { 0 };
    let (templates, tail) = body.scanner.finish();
    Ok(Layout { templates, tail, dialect, labels: labels.into_stored(), ..Layout::default() })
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
