//! Reading the records of a text format.
//!
//! Each record is first matched against the [pattern](super::pattern) of the one before, which is
//! fast. Only if that fails does the format's own lenient reader find the record's words, and those
//! give the template for the records that follow.

use std::ops::Range;

use super::pattern::Pattern;
use super::{Field, Notation, Reference, Template, Words};
use crate::format::error::Fault;

/// The values in a record.
#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    /// The offset of the first value, at which faults are reported.
    pub offset: usize,
    /// The offset just past the record.
    pub end: usize,
    pub id: u64,
    pub variable: u64,
    pub label: Range<usize>,
    /// The low child comes first, and then the high child.
    pub children: [Reference; 2],
    /// Whether the scanner's template turns these values back into the same bytes.
    pub is_regular: bool,
}

/// The places of a record's values, as a format's lenient reader finds them.
pub(crate) struct RecordSpans {
    /// The words that hold the values, in the order of the file.
    pub fields: Vec<(Field, Range<usize>)>,
    /// The offset just past the record.
    pub end: usize,
}

/// A cursor over records.
///
/// Its methods take the notation as an argument, so that a format's constant is compiled into them.
pub(crate) struct Scanner<'a> {
    bytes: &'a [u8],
    /// The start of the next record.
    pub offset: usize,
    /// The template of the last regular record.
    template: Template,
    /// The pattern of `template`. It is made when the first record is accepted with that template.
    pattern: Option<Pattern>,
    /// How many of the last records in a row were accepted with `template`.
    run_length: u64,
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8], offset: usize) -> Self {
        Self { bytes, offset, template: Template::default(), pattern: None, run_length: 0 }
    }

    /// Reads the next record and moves past it. `find` is the format's lenient reader, which gets
    /// the record's offset.
    #[inline(always)]
    pub fn next(
        &mut self,
        notation: Notation,
        find: impl FnOnce(usize) -> Result<Option<RecordSpans>, Fault>,
    ) -> Result<Option<Record>, Fault> {
        let record = match self.read_like_last(notation) {
            Some(record) => record,
            None => match find(self.offset)? {
                Some(spans) => self.read_spans(notation, spans)?,
                None => return Ok(None),
            },
        };
        self.accept(&record);
        Ok(Some(record))
    }

    /// Returns the next record if it looks like the one before. It does not move past it.
    #[inline(always)]
    pub fn read_like_last(&self, notation: Notation) -> Option<Record> {
        self.pattern.as_ref()?.read(&self.template, notation, self.bytes, self.offset)
    }

    /// Returns the values of the next record, whose words the format has found, and learns its
    /// template. It does not move past the record.
    pub fn read_spans(&mut self, notation: Notation, spans: RecordSpans) -> Result<Record, Fault> {
        let RecordSpans { mut fields, end } = spans;
        let offset = fields.first().map_or(self.offset, |(_, span)| span.start);
        let mut record = Record { offset, end, is_regular: true, ..Record::default() };
        for (field, span) in &mut fields {
            if *field == Field::Label {
                record.label = span.clone();
                continue;
            }
            let word = &self.bytes[span.clone()];
            let is_child = matches!(field, Field::Low | Field::High);
            let exact = notation.read_word(word).filter(|_| is_child);
            let value = if is_child {
                exact.or_else(|| notation.read_padded(word))
            } else {
                Reference::parse(word).filter(|value| !value.negated)
            };
            let value = value.ok_or_else(|| {
                let shown = bstr::BStr::new(&word[..word.len().min(40)]);
                Fault::malformed(span.start, format!("expected a number and found {shown:?}"))
            })?;
            match field {
                Field::Id => record.id = value.id,
                Field::Variable => record.variable = value.id,
                _ => record.children[usize::from(*field == Field::High)] = value,
            }
            if exact.is_none() {
                // A plus sign and leading zeros become part of the template. That cannot work for
                // zeros after a minus sign, or for a terminal that has a number in place of its name.
                let digits = value.id.checked_ilog10().unwrap_or(0) as usize + 1;
                let usual_length = digits + usize::from(value.negated);
                let is_padded_after_minus = value.negated && word.len() != usual_length;
                let is_bare_constant = notation == Notation::Quoted && is_child && value.id == 1;
                record.is_regular &= !is_padded_after_minus && !is_bare_constant;
                span.start = span.end - usual_length;
            }
        }
        if record.is_regular {
            self.template = Template::around(self.bytes, self.offset..end, &fields);
            self.pattern = None;
            self.run_length = 0;
        }
        Ok(record)
    }

    /// Moves past the record that was just read.
    #[inline(always)]
    pub fn accept(&mut self, record: &Record) {
        self.offset = record.end;
        self.run_length = if record.is_regular { self.run_length + 1 } else { 0 };
        if self.run_length == 1 {
            self.pattern = Pattern::new(&self.template);
        }
    }

    /// Returns the template of the last record, or `None` if that has to be spelt out.
    #[inline]
    pub fn last_template(&self) -> Option<&[u8]> {
        (self.run_length > 0).then_some(&self.template.0)
    }

    /// Returns whether the last two records are known to have the same template.
    #[inline]
    pub fn repeats_template(&self) -> bool {
        self.run_length > 1
    }
}

/// Finds the id, variable, low child and high child of the record at `offset`. It returns `None` if
/// no number stands there.
pub(crate) fn find_node(bytes: &[u8], offset: usize) -> Result<Option<RecordSpans>, Fault> {
    let mut words = Words::new(bytes, offset);
    if !words.peek().is_some_and(|byte| byte.is_ascii_digit() || byte == b'+') {
        return Ok(None);
    }
    let mut fields = Vec::new();
    for field in [Field::Id, Field::Variable, Field::Low, Field::High] {
        let word = words
            .word()
            .ok_or_else(|| Fault::truncated(words.offset, "the last node is cut short"))?;
        fields.push((field, word));
    }
    // Binary bytes may follow the last number without a blank between them.
    let (_, last) = &mut fields[3];
    if let Some(length @ 1..) = bytes[last.clone()].iter().position(|byte| !byte.is_ascii_graphic())
    {
        last.end = last.start + length;
        words.offset = last.end;
    }
    words.finish_line();
    Ok(Some(RecordSpans { fields, end: words.offset }))
}

/// Returns the fault of a file that has only `read` of its `wanted` nodes before `offset`.
pub(crate) fn missing_node(bytes: &[u8], offset: usize, read: u64, wanted: u64) -> Fault {
    let mut words = Words::new(bytes, offset);
    match words.peek() {
        None => {
            Fault::truncated(bytes.len(), format!("the file ends after {read} of {wanted} nodes"))
        }
        Some(_) => expected_node(words.offset),
    }
}

/// Returns the fault of a file that has something else where a node must stand.
pub(crate) fn expected_node(offset: usize) -> Fault {
    Fault::malformed(offset, "expected a node: id, variable, low and high")
}
