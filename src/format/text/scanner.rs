//! Reading records. Each is first matched against the template of the one before, which is quick;
//! only when that fails does the format's own lenient reader look at it.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::{Field, Notation, Reference, Template, Templates, Words};
use crate::format::error::Fault;

/// The values in a record.
#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    /// Where its first value stands, for messages.
    pub offset: usize,
    pub id: u64,
    pub variable: u64,
    pub label: Range<usize>,
    /// Low, then high.
    pub children: [Reference; 2],
}

/// A record as a format's lenient reader finds it.
pub(crate) struct RecordSpans {
    /// The words that hold its values, in order.
    pub fields: Vec<(Field, Range<usize>)>,
    pub end: usize,
}

pub(crate) struct Scanner<'a> {
    bytes: &'a [u8],
    /// The start of the next record.
    pub offset: usize,
    notation: Notation,
    templates: Templates,
    index_of: FxHashMap<Template, u32>,
    /// The last template with fields, and its index once a record has been kept with it.
    current: (Template, Option<u32>),
    /// Of the record last read: its end, and whether its fields describe it.
    pending: (usize, bool),
}

impl<'a> Scanner<'a> {
    pub fn new(bytes: &'a [u8], offset: usize) -> Self {
        let (templates, index_of, current) = Default::default();
        Self {
            bytes,
            offset,
            notation: Notation::Signed,
            templates,
            index_of,
            current,
            pending: (offset, true),
        }
    }

    pub fn with_notation(self, notation: Notation) -> Self {
        Self { notation, ..self }
    }

    /// The next record, if it looks like the one before. Call [`keep`](Self::keep) to move on.
    #[inline(always)]
    pub fn quick(&mut self) -> Option<Record> {
        self.current.1?;
        let (bytes, mut at) = (self.bytes, self.offset);
        let mut record = Record { offset: at, ..Record::default() };
        for &code in &self.current.0.0 {
            match code {
                7.. if bytes.get(at) == Some(&code) => at += 1,
                Field::ID => (record.offset, record.id) = (at, decimal(bytes, &mut at)?),
                Field::VARIABLE => record.variable = decimal(bytes, &mut at)?,
                Field::LOW | Field::HIGH => {
                    record.children[usize::from(code - Field::LOW)] =
                        self.notation.read(bytes, &mut at)?
                }
                Field::LABEL => {
                    record.label = at..at
                        + bytes[at..].iter().position(|&byte| byte <= b' ').filter(|&n| n > 0)?;
                    at = record.label.end;
                }
                _ => return None,
            }
        }
        self.pending = (at, true);
        Some(record)
    }

    /// The values of a record that the format found itself. Call [`keep`](Self::keep) to move on.
    pub fn read(&mut self, RecordSpans { mut fields, end }: RecordSpans) -> Result<Record, Fault> {
        let offset = fields.first().map_or(self.offset, |(_, span)| span.start);
        let (mut record, mut regular) = (Record { offset, ..Record::default() }, true);
        for (field, span) in &mut fields {
            let word = &self.bytes[span.clone()];
            let is_child = matches!(field, Field::Low | Field::High);
            let exact = self.notation.read_word(word).filter(|_| is_child);
            if *field == Field::Label {
                record.label = span.clone();
                continue;
            }
            let value = if is_child {
                exact.or_else(|| self.notation.read_padded(word))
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
                let usual = value.id.checked_ilog10().unwrap_or(0) as usize
                    + 1
                    + usize::from(value.negated);
                let is_odd_mark = value.negated && word.len() != usual;
                let is_bare_constant =
                    self.notation == Notation::Quoted && is_child && value.id == 1;
                regular &= !is_odd_mark && !is_bare_constant;
                // A plus sign and leading zeros become part of the template.
                span.start = span.end - usual;
            }
        }
        if regular {
            self.current = (Template::around(self.bytes, self.offset..end, &fields), None);
        }
        self.pending = (end, regular);
        Ok(record)
    }

    /// The next record by either way, kept. `find` is the format's reader; it gets the offset.
    #[inline]
    pub fn next(
        &mut self,
        find: impl FnOnce(usize) -> Result<Option<RecordSpans>, Fault>,
    ) -> Result<Option<Record>, Fault> {
        let record = match self.quick() {
            Some(record) => record,
            None => match find(self.offset)? {
                Some(found) => self.read(found)?,
                None => return Ok(None),
            },
        };
        self.keep(true);
        Ok(Some(record))
    }

    /// Moves past the record last read. Unless its values `render_back`, it is spelt out.
    #[inline]
    pub fn keep(&mut self, render_back: bool) {
        let (end, regular) = self.pending;
        let index = match self.current.1 {
            _ if !(regular && render_back) => {
                self.intern(Template::literal(&self.bytes[self.offset..end]))
            }
            Some(index) => index,
            None => {
                let index = self.intern(self.current.0.clone());
                *self.current.1.insert(index)
            }
        };
        self.templates.push(index);
        self.offset = end;
    }

    /// That of the record last kept, unless it was spelt out.
    #[inline]
    pub fn last_template(&self) -> Option<&[u8]> {
        let &(index, _) = self.templates.runs.last()?;
        (self.current.1 == Some(index)).then_some(&self.current.0.0)
    }

    fn intern(&mut self, template: Template) -> u32 {
        *self.index_of.entry(template).or_insert_with_key(|template| {
            self.templates.table.push(template.clone());
            self.templates.table.len() as u32 - 1
        })
    }

    /// The templates of the records kept, and the bytes after them.
    pub fn finish(self) -> (Templates, Vec<u8>) {
        (self.templates, self.bytes[self.offset..].to_vec())
    }
}

/// The id, variable, low and high of the record at `offset`, or nothing if no number stands there.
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
    // Bytes that are no text may follow the last number at once.
    let (_, last) = &mut fields[3];
    if let Some(length @ 1..) = bytes[last.clone()].iter().position(|byte| !byte.is_ascii_graphic())
    {
        last.end = last.start + length;
        words.offset = last.end;
    }
    words.finish_line();
    Ok(Some(RecordSpans { fields, end: words.offset }))
}

/// The fault of a file that has `read` of its `wanted` nodes, and no other at `offset`.
pub(crate) fn missing_node(bytes: &[u8], offset: usize, read: u64, wanted: u64) -> Fault {
    let mut words = Words::new(bytes, offset);
    match words.peek() {
        None => {
            Fault::truncated(bytes.len(), format!("the file ends after {read} of {wanted} nodes"))
        }
        Some(_) => Fault::malformed(words.offset, "expected a node: id, variable, low and high"),
    }
}

/// The value and the count of the digits that the bytes start with, found without a branch on each.
#[inline]
fn leading_digits(bytes: [u8; 8]) -> (u64, usize) {
    const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
    let digits = u64::from_le_bytes(bytes) ^ (EACH_BYTE * u64::from(b'0'));
    let above_nine = (digits | digits.wrapping_add(EACH_BYTE * 6)) & (EACH_BYTE * 0xf0);
    let length = above_nine.trailing_zeros() / 8;
    let ones = digits.wrapping_shl(64 - 8 * length);
    let twos = ones.wrapping_mul(10).wrapping_add(ones >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (twos * 100 + (twos >> 16)) & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10_000).wrapping_add(fours >> 32) & 0xffff_ffff, length as usize)
}

/// Up to 19 digits without a leading zero.
#[inline(always)]
pub(super) fn decimal(bytes: &[u8], at: &mut usize) -> Option<u64> {
    let start = *at;
    if let Some((value, length @ 1..8)) =
        bytes.get(start..)?.first_chunk().map(|&eight| leading_digits(eight))
    {
        *at += length;
        return (length == 1 || bytes[start] != b'0').then_some(value);
    }
    let mut value = 0u64;
    while let Some(digit @ 0..10) = bytes.get(*at).map(|byte| byte.wrapping_sub(b'0')) {
        value = value.wrapping_mul(10).wrapping_add(digit.into());
        *at += 1;
    }
    let length = *at - start;
    (length == 1 || ((2..20).contains(&length) && bytes[start] != b'0')).then_some(value)
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_of_every_length_are_read_up_to_any_other_byte() {
        let mut rng = fastrand::Rng::with_seed(1);
        for end in (0..=255u8).filter(|byte| !byte.is_ascii_digit()) {
            for value in (1..64).map(|shift| rng.u64(..) >> shift).chain([0]) {
                let (digits, mut at) = (value.to_string(), 0);
                let text = [digits.as_bytes(), &[end], b"12345678"].concat();
                assert_eq!((super::decimal(&text, &mut at), at), (Some(value), digits.len()));
            }
        }
    }
}
