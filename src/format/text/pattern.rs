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
        // Each field's place depends on the one before, and that chain limits the speed. So the
        // literals are not waited for: their differences are gathered, and looked at only once.
        let mut differences = 0;
        let mut skip = |literal: &Literal, at: &mut usize| {
            differences |= literal.differences(template, bytes, *at);
            *at += literal.length;
        };
        let mut record = Record { offset, is_regular: true, ..Record::default() };
        let mut at = offset;
        if self.before.length > 0 {
            skip(&self.before, &mut at);
        }
        if let Some(literal) = &self.after_id {
            record.offset = at;
            record.id = decimal(bytes, &mut at)?;
            skip(literal, &mut at);
        }
        if let Some(literal) = &self.after_label {
            record.label = at..at + word_length(bytes.get(at..)?).filter(|&length| length > 0)?;
            at = record.label.end;
            skip(literal, &mut at);
        }
        record.variable = decimal(bytes, &mut at)?;
        skip(&self.after_variable, &mut at);
        let first = notation.read(bytes, &mut at)?;
        skip(&self.after_children[0], &mut at);
        let second = notation.read(bytes, &mut at)?;
        skip(&self.after_children[1], &mut at);
        record.children = if self.is_high_first { [second, first] } else { [first, second] };
        record.end = at;
        (differences == 0).then_some(record)
    }
}

impl Literal {
    /// Returns 0 if the literal stands at `at`, and some other number if it does not.
    #[inline(always)]
    fn differences(&self, template: &Template, bytes: &[u8], at: usize) -> u64 {
        if self.length > 8 {
            return u64::from(!self.is_at(template, bytes, at));
        }
        (eight_bytes(bytes, at) & self.mask) ^ self.word
    }

    #[cold]
    fn is_at(&self, template: &Template, bytes: &[u8], at: usize) -> bool {
        bytes.get(at..at + self.length) == Some(&template.0[self.start..self.start + self.length])
    }
}

/// Returns the eight bytes at `at` as a little-endian number. Bytes past the end count as zeros,
/// which are neither digits nor part of any literal.
#[inline(always)]
fn eight_bytes(bytes: &[u8], at: usize) -> u64 {
    #[cold]
    fn near_end(bytes: &[u8], at: usize) -> u64 {
        u64::from_le_bytes(std::array::from_fn(|place| *bytes.get(at + place).unwrap_or(&0)))
    }
    match bytes.last_chunk::<8>() {
        Some(_) if at <= bytes.len() - 8 => u64::from_le_bytes(bytes[at..].as_chunks().0[0]),
        _ => near_end(bytes, at),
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
fn leading_digits(bytes: u64) -> (u64, usize) {
    let digits = bytes ^ (EACH_BYTE * u64::from(b'0'));
    let above_nine = (digits | digits.wrapping_add(EACH_BYTE * 6)) & (EACH_BYTE * 0xf0);
    let length = above_nine.trailing_zeros() / 8;
    // The digits move to the top of the word. Then each step joins neighbouring groups of digits.
    let ones = digits.wrapping_shl(64 - 8 * length);
    let twos = ones.wrapping_mul(10 << 8 | 1) >> 8 & 0x00ff_00ff_00ff_00ff;
    let fours = twos.wrapping_mul(100 << 16 | 1) >> 16 & 0x0000_ffff_0000_ffff;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32, length as usize)
}

/// Reads a number of up to 19 digits that has no leading zero, and moves `at` past it.
#[inline(always)]
pub(super) fn decimal(bytes: &[u8], at: &mut usize) -> Option<u64> {
    short_decimal(bytes, at).or_else(|| {
        let (value, length) = long_decimal(bytes, *at)?;
        *at += length;
        Some(value)
    })
}

/// Does what [`decimal`] does, but only for a number of up to 7 digits.
#[inline(always)]
pub(super) fn short_decimal(bytes: &[u8], at: &mut usize) -> Option<u64> {
    /// For each length, the least value that has no leading zero. No value passes for a length of
    /// 0, or of 8, where more digits may follow.
    const MIN_VALUE: [u64; 9] = [u64::MAX, 0, 10, 100, 1000, 10_000, 100_000, 1_000_000, u64::MAX];
    let (value, length) = leading_digits(eight_bytes(bytes, *at));
    if value < MIN_VALUE[length] {
        return None;
    }
    *at += length;
    Some(value)
}

/// Returns the value and the length of a number of up to 19 digits that has no leading zero.
#[inline(never)]
fn long_decimal(bytes: &[u8], at: usize) -> Option<(u64, usize)> {
    const POWERS_OF_TEN: [u64; 9] =
        [1, 10, 100, 1000, 10_000, 100_000, 1_000_000, 10_000_000, 100_000_000];
    let mut value = 0u64;
    let mut length = 0;
    while length < 20 {
        let (part, part_length) = leading_digits(eight_bytes(bytes, at + length));
        if part_length > 0 {
            value = value.wrapping_mul(POWERS_OF_TEN[part_length]).wrapping_add(part);
            length += part_length;
        }
        if part_length < 8 {
            break;
        }
    }
    (length == 1 || ((2..20).contains(&length) && bytes[at] != b'0')).then_some((value, length))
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
                    let mut at = 0;
                    assert_eq!(decimal(&text, &mut at), Some(value));
                    assert_eq!(&text[at..], after);
                    assert_eq!(decimal(&[b"0", &text[..]].concat(), &mut 0), None);
                }
            }
        }
        assert_eq!(decimal(b"10000000000000000000 ", &mut 0), None);
        assert_eq!(decimal(b" 1234567890", &mut 0), None);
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
