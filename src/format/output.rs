//! A buffer that renders numbers quickly and hands its bytes on in pieces.

/// Why rendering stopped.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum RenderError {
    /// The document contradicts itself, as only one out of a damaged frame can.
    Inconsistent,
    /// The receiver of the bytes asked to stop, and knows why.
    Stopped,
}

/// Large enough to make system calls cheap, small enough to stay in the cache.
const PIECE: usize = 128 << 10;
/// Room past the end of a piece for one write that does not check first.
const SLACK: usize = 64;

pub(crate) struct Output<'a> {
    buffer: Vec<u8>,
    filled: usize,
    /// How many threads may share the rendering.
    pub threads: usize,
    sink: &'a mut dyn FnMut(&[u8]) -> Result<(), RenderError>,
}

impl<'a> Output<'a> {
    pub fn new(sink: &'a mut dyn FnMut(&[u8]) -> Result<(), RenderError>, records: usize) -> Self {
        Self {
            buffer: vec![0; PIECE.min(records * 32 + 1024) + SLACK],
            filled: 0,
            threads: 1,
            sink,
        }
    }

    #[inline(never)]
    pub fn flush(&mut self) -> Result<(), RenderError> {
        let filled = std::mem::take(&mut self.filled);
        (self.sink)(&self.buffer[..filled])
    }

    /// The next `SLACK` bytes of the buffer.
    #[inline]
    fn room(&mut self) -> Result<&mut [u8; SLACK], RenderError> {
        if self.filled + SLACK > self.buffer.len() {
            self.flush()?;
        }
        self.buffer[self.filled..].first_chunk_mut().ok_or(RenderError::Inconsistent)
    }

    #[inline]
    pub fn byte(&mut self, byte: u8) -> Result<(), RenderError> {
        self.room()?[0] = byte;
        self.filled += 1;
        Ok(())
    }

    #[inline]
    pub fn bytes(&mut self, bytes: &[u8]) -> Result<(), RenderError> {
        if bytes.len() > SLACK {
            self.flush()?;
            return bytes.chunks(PIECE).try_for_each(&mut self.sink);
        }
        self.room()?[..bytes.len()].copy_from_slice(bytes);
        self.filled += bytes.len();
        Ok(())
    }

    #[inline(always)]
    pub fn decimal(&mut self, value: u64) -> Result<(), RenderError> {
        self.filled += write_decimal(self.room()?, value);
        Ok(())
    }
}

const EIGHT_DIGITS: u64 = 100_000_000;
const ASCII_ZEROS: u64 = 0x3030_3030_3030_3030;

/// The eight digits of a value below 10^8, one in each byte, the first in the lowest.
#[inline]
fn spread_digits(value: u64) -> u64 {
    let fours = (value / 10_000) | (value % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (twos - 10 * tens) << 8
}

/// Writes digits without a branch on their number, which is what makes general routines slow on
/// node lines. Returns their number; the bytes after them are overwritten.
#[inline(always)]
fn write_decimal(room: &mut [u8], value: u64) -> usize {
    if value >= EIGHT_DIGITS {
        return write_long_decimal(room, value);
    }
    let digits = spread_digits(value);
    let leading_zeros = ((digits | 1 << 56).trailing_zeros() / 8) as usize;
    room[..8].copy_from_slice(&((digits | ASCII_ZEROS) >> (8 * leading_zeros)).to_le_bytes());
    8 - leading_zeros
}

#[inline(never)]
fn write_long_decimal(room: &mut [u8], value: u64) -> usize {
    let length = write_decimal(room, value / EIGHT_DIGITS);
    room[length..length + 8]
        .copy_from_slice(&(spread_digits(value % EIGHT_DIGITS) | ASCII_ZEROS).to_le_bytes());
    length + 8
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn decimals_agree_with_the_standard_library() {
        let mut rng = fastrand::Rng::with_seed(1);
        let powers = (0..20).map(|power| 10u64.pow(power)).flat_map(|power| [power - 1, power]);
        let random = (0..20_000).map(|_| rng.u64(..) >> rng.u32(..64));
        for value in (0..20_000).chain(powers).chain(random).chain([u64::MAX]) {
            let mut room = [0; SLACK];
            let length = write_decimal(&mut room, value);
            assert_eq!(&room[..length], value.to_string().as_bytes());
        }
    }
}
