//! Variable-length integers, and a cursor over bytes that are not to be trusted.

use super::Corrupt;

const CUT_SHORT: Corrupt = Corrupt("a stream ends too soon");

/// Appends seven bits to a byte, the lowest first; a set top bit means that more follow.
#[inline]
pub fn put_varint(bytes: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
}

/// Appends the length of `piece`, and then `piece`.
pub fn put_sized(bytes: &mut Vec<u8>, piece: &[u8]) {
    put_varint(bytes, piece.len() as u64);
    bytes.extend_from_slice(piece);
}

/// Returns the difference between two numbers, with 0, -1, 1, -2 written as 0, 1, 2, 3.
#[inline]
pub fn step_between(from: u64, to: u64) -> u64 {
    let difference = to.wrapping_sub(from).cast_signed();
    ((difference << 1) ^ (difference >> 63)).cast_unsigned()
}

/// Undoes [`step_between`].
#[inline]
pub fn after_step(from: u64, step: u64) -> u64 {
    from.wrapping_add((step >> 1) ^ (step & 1).wrapping_neg())
}

#[derive(Clone)]
pub struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    #[inline]
    pub fn byte(&mut self) -> Result<u8, Corrupt> {
        self.0.split_off_first().copied().ok_or(CUT_SHORT)
    }

    #[inline]
    pub fn varint(&mut self) -> Result<u64, Corrupt> {
        read_varint(|| self.byte())?.ok_or(Corrupt("a number is too long"))
    }

    /// Reads a varint, which must be at most `max`.
    #[inline]
    pub fn up_to(&mut self, max: u32) -> Result<u32, Corrupt> {
        let value = self.varint()?;
        if value <= max.into() {
            Ok(value as u32)
        } else {
            Err(Corrupt("a number is out of range"))
        }
    }

    pub fn take(&mut self, length: u64) -> Result<&'a [u8], Corrupt> {
        usize::try_from(length).ok().and_then(|length| self.0.split_off(..length)).ok_or(CUT_SHORT)
    }

    /// Reads what [`put_sized`] has written.
    pub fn sized(&mut self) -> Result<&'a [u8], Corrupt> {
        let length = self.varint()?;
        self.take(length)
    }

    /// Returns the bytes before the next `end`, and passes over that too.
    pub fn until(&mut self, end: u8) -> Result<&'a [u8], Corrupt> {
        let piece = self.take(memchr::memchr(end, self.0).ok_or(CUT_SHORT)? as u64)?;
        self.byte().map(|_| piece)
    }
}

/// Reads a varint from any source. Returns `None` if it has more than ten bytes.
#[inline]
pub fn read_varint<E>(mut next: impl FnMut() -> Result<u8, E>) -> Result<Option<u64>, E> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let byte = next()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return Ok(Some(value));
        }
    }
    Ok(None)
}
