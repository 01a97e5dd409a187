//! The fast way to read a record: matching it against the template of the record before.

use super::{Field, Notation, Record, Template};

const EACH_BYTE: u64 = 0x0101_0101_0101_0101;

/// The bytes of a template that stand between two fields.
#[derive(Clone, Copy)]
struct Literal {
    /// The first eight bytes as a little-endian number.
    word: u64,
    /// The bits of `word` that are in use.
    mask: u64,
    /// Where the bytes start in the template.
    start: usize,
    length: usize,
}

/// A template, taken apart so that a record can be matched without a loop.
///
/// Every format has its fields in the same order: perhaps an id, perhaps a label, the variable, and
/// the two children.
pub(super) struct Pattern {
    before: Literal,
    after_id: Option<Literal>,
    after_label: Option<Literal>,
    after_variable: Literal,
    after_children: [Literal; 2],
    is_high_first: bool,
}

impl Pattern {
    /// Returns `None` for a template with escaped bytes, whose records are read the slow way.
    pub fn new(Template(codes): &Template) -> Option<Self> {
        let literal_at = |start: usize| {
            let length = codes[start..].iter().take_while(|&&code| code > Field::ESCAPE).count();
            let mut literal = Literal { word: 0, mask: 0, start, length };
            for (place, &byte) in codes[start..start + length.min(8)].iter().enumerate() {
                literal.word |= u64::from(byte) << (8 * place);
                literal.mask |= 0xff << (8 * place);
            }
            literal
        };
        let before = literal_at(0);
        let mut offset = before.length;
        // If this field comes next, the closure moves past it and returns the literal after it.
        let mut after = |field: u8| {
            let literal = (codes.get(offset) == Some(&field)).then(|| literal_at(offset + 1))?;
            offset = literal.start + literal.length;
            Some(literal)
        };
        let after_id = after(Field::ID);
        let after_label = after(Field::LABEL);
        let after_variable = after(Field::VARIABLE)?;
        let after_leading_high = after(Field::HIGH);
        let after_children = match after_leading_high {
            Some(literal) => [literal, after(Field::LOW)?],
            None => [after(Field::LOW)?, after(Field::HIGH)?],
        };
        let is_high_first = after_leading_high.is_some();
        let pattern =
            Self { before, after_id, after_label, after_variable, after_children, is_high_first };
        (offset == codes.len()).then_some(pattern)
    }

    /// Returns the record at `offset`, if `template` would write it in just this way. That has to be
    /// the template from which the pattern was made.
    #[inline(always)]
    pub fn read(
        &self,
        template: &Template,
        notation: Notation,
        bytes: &[u8],
        offset: usize,
    ) -> Option<Record> {
        let offset_of = |rest: &[u8]| bytes.len() - rest.len();
        let mut record = Record { offset, is_regular: true, ..Record::default() };
        let mut rest = bytes.get(offset..)?;
        if self.before.length > 0 {
            self.before.skip(template, &mut rest)?;
        }
        if let Some(literal) = &self.after_id {
            record.offset = offset_of(rest);
            record.id = decimal(&mut rest)?;
            literal.skip(template, &mut rest)?;
        }
        if let Some(literal) = &self.after_label {
            let length = word_length(rest).filter(|&length| length > 0)?;
            record.label = offset_of(rest)..offset_of(rest) + length;
            rest = &rest[length..];
            literal.skip(template, &mut rest)?;
        }
        record.variable = decimal(&mut rest)?;
        self.after_variable.skip(template, &mut rest)?;
        let first = notation.read(&mut rest)?;
        self.after_children[0].skip(template, &mut rest)?;
        let second = notation.read(&mut rest)?;
        self.after_children[1].skip(template, &mut rest)?;
        record.children = if self.is_high_first { [second, first] } else { [first, second] };
        record.end = offset_of(rest);
        Some(record)
    }
}

impl Literal {
    /// Moves `rest` past the literal, if it starts with that.
    #[inline(always)]
    fn skip(&self, template: &Template, rest: &mut &[u8]) -> Option<()> {
        let is_there = match rest.first_chunk() {
            Some(&eight) if self.length <= 8 => u64::from_le_bytes(eight) & self.mask == self.word,
            _ => self.is_start_of(template, rest),
        };
        *rest = rest.get(self.length..).filter(|_| is_there)?;
        Some(())
    }

    #[cold]
    fn is_start_of(&self, template: &Template, bytes: &[u8]) -> bool {
        bytes.starts_with(&template.0[self.start..self.start + self.length])
    }
}

/// Returns the offset of the first blank or control character.
#[inline(always)]
fn word_length(bytes: &[u8]) -> Option<usize> {
    let (eights, last) = bytes.as_chunks();
    for (index, &eight) in eights.iter().enumerate() {
        // Subtracting sets the top bit of each byte that is too small. A borrow can disturb only the
        // bytes after the first such byte.
        let word = u64::from_le_bytes(eight);
        let blanks = word.wrapping_sub(EACH_BYTE * 0x21) & !word & (EACH_BYTE * 0x80);
        if blanks != 0 {
            return Some(8 * index + blanks.trailing_zeros() as usize / 8);
        }
    }
    Some(8 * eights.len() + last.iter().position(|&byte| byte <= b' ')?)
}

/// Returns the value and the count of the digits that the bytes start with, without a branch. The
/// value means nothing if the count is 0.
#[inline(always)]
fn leading_digits(bytes: [u8; 8]) -> (u64, usize) {
    let digits = u64::from_le_bytes(bytes) ^ (EACH_BYTE * u64::from(b'0'));
    let above_nine = (digits | digits.wrapping_add(EACH_BYTE * 6)) & (EACH_BYTE * 0xf0);
    let length = above_nine.trailing_zeros() / 8;
    // The digits move to the top of the word. Then each step joins neighbouring groups of digits.
    let ones = digits.wrapping_shl(64 - 8 * length);
    let twos = ones.wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = twos.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32, length as usize)
}

/// Reads a number of up to 19 digits that has no leading zero, and moves `rest` past it.
#[inline(always)]
pub(super) fn decimal(rest: &mut &[u8]) -> Option<u64> {
    /// For each length, the least value that has no leading zero. No value passes for a length of
    /// 0, or of 8, where more digits may follow.
    const MIN_VALUE: [u64; 9] = [u64::MAX, 0, 10, 100, 1000, 10_000, 100_000, 1_000_000, u64::MAX];
    if let Some(&eight) = rest.first_chunk() {
        let (value, length) = leading_digits(eight);
        if value >= MIN_VALUE[length] {
            *rest = &rest[length..];
            return Some(value);
        }
    }
    let (value, length) = long_decimal(rest)?;
    *rest = &rest[length..];
    Some(value)
}

/// Handles the cases that [`decimal`] leaves over, and returns the value and its length.
#[inline(never)]
fn long_decimal(bytes: &[u8]) -> Option<(u64, usize)> {
    const POWERS_OF_TEN: [u64; 9] =
        [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let mut value = 0u64;
    let mut length = 0;
    while length < 20 {
        let eight = bytes[length..].first_chunk().copied().unwrap_or_else(|| {
            std::array::from_fn(|place| bytes.get(length + place).copied().unwrap_or(0))
        });
        let (part, part_length) = leading_digits(eight);
        if part_length > 0 {
            value = value.wrapping_mul(POWERS_OF_TEN[part_length]).wrapping_add(part);
            length += part_length;
        }
        if part_length < 8 {
            break;
        }
    }
    (length == 1 || ((2..20).contains(&length) && bytes[0] != b'0')).then_some((value, length))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_of_every_length_are_read_up_to_any_other_byte() {
        let mut rng = fastrand::Rng::with_seed(1);
        for end in (0..=255u8).filter(|byte| !byte.is_ascii_digit()) {
            for value in (1..64).map(|shift| rng.u64(..) >> shift).chain([0]) {
                for after in [&[end, 1, 2, 3, 4, 5, 6, 7, 8][..], &[end], &[]] {
                    let text = [value.to_string().as_bytes(), after].concat();
                    let mut rest = &text[..];
                    assert_eq!(decimal(&mut rest), Some(value));
                    assert_eq!(rest, after);
                    assert_eq!(decimal(&mut &[b"0", &text[..]].concat()[..]), None);
                }
            }
        }
        assert_eq!(decimal(&mut &b"10000000000000000000 "[..]), None);
        assert_eq!(decimal(&mut &b" 1234567890"[..]), None);
    }

    #[test]
    fn a_word_ends_at_its_first_blank() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in (0..2000).map(|round| round % 30) {
            let bytes = Vec::from_iter((0..length).map(|_| rng.u8(..)));
            assert_eq!(word_length(&bytes), bytes.iter().position(|&byte| byte <= b' '));
        }
    }
}
