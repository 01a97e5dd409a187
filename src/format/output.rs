//! A buffer that renders numbers quickly and hands its bytes on in pieces.

use crate::diagram::Node;

/// Why rendering stopped.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum RenderError {
    /// The document contradicts itself, as only one out of a damaged frame can.
    Inconsistent,
    /// The receiver of the bytes asked to stop, and knows why.
    Stopped,
}

/// A piece is large enough to make system calls cheap, and small enough to stay in the cache. All
/// but the last have exactly this length, since the kernel takes a third less time for writes that
/// are aligned.
const PIECE: usize = 256 << 10;
/// A [`Record`] counts its bytes in a `u8`. With room for all that it can count and for one more
/// write, the compiler needs no bounds checks.
const RECORD_ROOM: usize = 256 + Literal::MAX_LENGTH;

/// The inner nodes of a graph in walk order, in batches, while they are still being decoded.
pub(crate) type NodeFeed<'a> = &'a mut dyn Iterator<Item = Vec<Node>>;

pub(crate) struct Output<'a> {
    buffer: Vec<u8>,
    filled: usize,
    sink: &'a mut dyn FnMut(&[u8]) -> Result<(), RenderError>,
    /// If this is set, the document's graph has no inner nodes, and its records take them from here.
    pub feed: Option<NodeFeed<'a>>,
}

impl<'a> Output<'a> {
    /// Returns a buffer that suits a file of about this many records.
    pub fn new(sink: &'a mut dyn FnMut(&[u8]) -> Result<(), RenderError>, records: usize) -> Self {
        let length = PIECE.min(records.saturating_mul(32).saturating_add(1024)) + 2 * RECORD_ROOM;
        Self { buffer: vec![0; length], filled: 0, sink, feed: None }
    }

    /// Hands on all that has been written.
    pub fn flush(&mut self) -> Result<(), RenderError> {
        let filled = std::mem::take(&mut self.filled);
        (self.sink)(&self.buffer[..filled])
    }

    /// Hands on the full piece in the buffer, and keeps the bytes after it.
    #[inline(never)]
    fn flush_piece(&mut self) -> Result<(), RenderError> {
        let piece = self.buffer.len() - 2 * RECORD_ROOM;
        (self.sink)(&self.buffer[..piece])?;
        self.buffer.copy_within(piece..self.filled, 0);
        self.filled -= piece;
        Ok(())
    }

    /// Appends what `write` puts into a record, which must be at most [`Record::MAX_LENGTH`] bytes.
    #[inline(always)]
    pub fn record(&mut self, write: impl FnOnce(&mut Record)) -> Result<(), RenderError> {
        if self.filled + RECORD_ROOM > self.buffer.len() {
            self.flush_piece()?;
        }
        let room = self.buffer[self.filled..].first_chunk_mut().ok_or(RenderError::Inconsistent)?;
        let mut record = Record { room, length: 0 };
        write(&mut record);
        self.filled += usize::from(record.length);
        Ok(())
    }

    #[inline]
    pub fn byte(&mut self, byte: u8) -> Result<(), RenderError> {
        self.record(|record| record.byte_if(true, byte))
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<(), RenderError> {
        bytes
            .chunks(Record::MAX_LENGTH)
            .try_for_each(|part| self.record(|record| record.bytes(part)))
    }

    #[inline]
    pub fn decimal(&mut self, value: u64) -> Result<(), RenderError> {
        self.record(|record| record.decimal(value))
    }
}

/// A few bytes, padded so that one move of a fixed size copies them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Literal {
    padded: [u8; Self::MAX_LENGTH],
    length: u8,
}

impl Literal {
    pub const MAX_LENGTH: usize = 16;

    /// Returns `None` if there are too many bytes.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let mut padded = [0; Self::MAX_LENGTH];
        padded.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(Self { padded, length: bytes.len() as u8 })
    }
}

/// A short run of bytes that is being written in place. Its methods avoid branches, since those on
/// the length of a number cannot be predicted. They may overwrite bytes beyond what they append.
pub(crate) struct Record<'a> {
    room: &'a mut [u8; RECORD_ROOM],
    length: u8,
}

impl Record<'_> {
    pub const MAX_LENGTH: usize = u8::MAX as usize;

    /// Appends the first `length` of `bytes`.
    #[inline(always)]
    pub fn start_of<const N: usize>(&mut self, bytes: [u8; N], length: u8) {
        self.room[usize::from(self.length)..][..N].copy_from_slice(&bytes);
        self.length += length;
    }

    #[inline(always)]
    pub fn byte_if(&mut self, is_wanted: bool, byte: u8) {
        self.start_of([byte], is_wanted.into());
    }

    #[inline(always)]
    pub fn literal(&mut self, literal: &Literal) {
        self.start_of(literal.padded, literal.length);
    }

    #[inline(always)]
    pub fn bytes(&mut self, bytes: &[u8]) {
        self.room[usize::from(self.length)..][..bytes.len()].copy_from_slice(bytes);
        self.length += bytes.len() as u8;
    }

    /// Appends at most 20 digits.
    #[inline(always)]
    pub fn decimal(&mut self, value: u64) {
        if value < EIGHT_DIGITS {
            return self.short_decimal(value as u32);
        }
        let high = value / EIGHT_DIGITS;
        if high < EIGHT_DIGITS {
            self.short_decimal(high as u32);
        } else {
            self.short_decimal((high / EIGHT_DIGITS) as u32);
            self.start_of((digits((high % EIGHT_DIGITS) as u32) | ASCII_ZEROS).to_le_bytes(), 8);
        }
        self.start_of((digits((value % EIGHT_DIGITS) as u32) | ASCII_ZEROS).to_le_bytes(), 8);
    }

    #[inline(always)]
    fn short_decimal(&mut self, value: u32) {
        let digits = digits(value);
        let leading_zeros = (digits | 1 << 56).trailing_zeros() / 8;
        let text = (digits | ASCII_ZEROS) >> (8 * leading_zeros);
        self.start_of(text.to_le_bytes(), 8 - leading_zeros as u8);
    }
}

const EIGHT_DIGITS: u64 = 100_000_000;
const ASCII_ZEROS: u64 = 0x3030_3030_3030_3030;

/// The digits of each number below 10,000, one in each byte, with the first in the lowest.
static FOUR_DIGITS: [u32; 10_000] = {
    let mut table = [0; 10_000];
    let mut n = 0;
    while n < 10_000 {
        table[n as usize] = (n / 1000) | (n / 100 % 10) << 8 | (n / 10 % 10) << 16 | (n % 10) << 24;
        n += 1;
    }
    table
};

/// Returns the eight digits of a value below 10^8, one in each byte, with the first in the lowest.
#[inline(always)]
fn digits(value: u32) -> u64 {
    // The table would add 20 kB to what every visitor of a page downloads.
    if cfg!(target_family = "wasm") {
        return computed_digits(value);
    }
    let four_digits = |half: u32| u64::from(FOUR_DIGITS[half as usize]);
    four_digits(value / 10_000) | four_digits(value % 10_000) << 32
}

/// Does what [`digits`] does, without a table. It splits the value into two groups of four digits,
/// then both of those into pairs, and then all pairs at once. Each multiplication and shift is a
/// division by 100 or by 10, which is exact for such small numbers.
#[inline(always)]
fn computed_digits(value: u32) -> u64 {
    let fours = u64::from(value / 10_000) | u64::from(value % 10_000) << 32;
    let hundreds = (fours * 10_486) >> 20 & 0x0000_007f_0000_007f;
    let pairs = hundreds | (fours - 100 * hundreds) << 16;
    let tens = (pairs * 103) >> 10 & 0x000f_000f_000f_000f;
    tens | (pairs - 10 * tens) << 8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn computed_digits_agree_with_the_table() {
        for half in 0..10_000 {
            for value in [half, half * 10_000, half * 10_001, half * 10_000 + 9999] {
                assert_eq!(computed_digits(value), digits(value), "{value}");
            }
        }
    }

    #[test]
    fn decimals_agree_with_the_standard_library() {
        let mut rng = fastrand::Rng::with_seed(1);
        let powers = (0..20).map(|power| 10u64.pow(power)).flat_map(|power| [power - 1, power]);
        let random = (0..20_000).map(|_| rng.u64(..) >> rng.u32(..64));
        for value in (0..20_000).chain(powers).chain(random).chain([u64::MAX]) {
            let mut record = Record { room: &mut [0; RECORD_ROOM], length: 0 };
            record.decimal(value);
            assert_eq!(&record.room[..record.length.into()], value.to_string().as_bytes());
        }
    }

    #[test]
    fn writes_of_any_length_come_out_in_order_and_in_equal_pieces() {
        let mut rng = fastrand::Rng::with_seed(1);
        let bytes = Vec::from_iter((0..3 * PIECE + 77).map(|_| rng.u8(..)));
        let mut pieces = Vec::new();
        let mut sink = |piece: &[u8]| {
            pieces.push(piece.to_vec());
            Ok(())
        };
        let mut output = Output::new(&mut sink, usize::MAX);
        let mut rest = &bytes[..];
        while let Some(part) = rest.split_off(..rng.usize(..700).min(rest.len())) {
            output.bytes(part).unwrap();
            if rest.is_empty() {
                break;
            }
        }
        output.flush().unwrap();
        assert!(pieces.concat() == bytes);
        assert!(pieces[..2].iter().all(|piece| piece.len() == PIECE));
    }
}
