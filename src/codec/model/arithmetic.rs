//! A binary arithmetic coder with 32-bit bounds and 16-bit probabilities.

use crate::codec::Corrupt;

pub(super) trait Coder {
    /// Whether the values handed to the models are real. A decoder is given stand-ins.
    const ENCODES: bool;

    /// Codes a bit that is one with a probability of `one` in 65536, and returns it.
    fn code(&mut self, bit: bool, one: u32) -> bool;

    /// Fails once a decoder has read further than any encoder's output reaches.
    fn check(&self) -> Result<(), Corrupt> {
        Ok(())
    }
}

struct Interval {
    low: u32,
    high: u32,
}

impl Interval {
    const WHOLE: Self = Self { low: 0, high: u32::MAX };

    /// The last value that stands for a one.
    #[inline]
    fn split(&self, one: u32) -> u32 {
        self.low + ((u64::from(self.high - self.low) * u64::from(one)) >> 16) as u32
    }

    #[inline]
    fn narrow(&mut self, bit: bool, split: u32, mut shift_out: impl FnMut(u8)) {
        (self.low, self.high) = if bit { (self.low, split) } else { (split + 1, self.high) };
        while (self.low ^ self.high) >> 24 == 0 {
            shift_out((self.low >> 24) as u8);
            (self.low, self.high) = (self.low << 8, self.high << 8 | 0xff);
        }
    }
}

pub(super) struct Encoder {
    interval: Interval,
    bytes: Vec<u8>,
}

impl Encoder {
    pub fn new() -> Self {
        Self { interval: Interval::WHOLE, bytes: Vec::new() }
    }

    pub fn finish(mut self) -> Vec<u8> {
        // The decoder reads zeros past the end, and the bounds differ in their top bytes.
        if self.interval.low > 0 {
            self.bytes.push((self.interval.high >> 24) as u8);
        }
        self.bytes
    }
}

impl Coder for Encoder {
    const ENCODES: bool = true;

    #[inline]
    fn code(&mut self, bit: bool, one: u32) -> bool {
        self.interval.narrow(bit, self.interval.split(one), |byte| self.bytes.push(byte));
        bit
    }
}

pub(super) struct Decoder<'a> {
    interval: Interval,
    value: u32,
    bytes: &'a [u8],
    read: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        let value =
            u32::from_be_bytes(std::array::from_fn(|at| bytes.get(at).copied().unwrap_or(0)));
        Self { interval: Interval::WHOLE, value, bytes, read: 4 }
    }
}

impl Coder for Decoder<'_> {
    const ENCODES: bool = false;

    #[inline]
    fn code(&mut self, _: bool, one: u32) -> bool {
        let split = self.interval.split(one);
        let bit = self.value <= split;
        self.interval.narrow(bit, split, |_| {
            self.value =
                self.value << 8 | u32::from(self.bytes.get(self.read).copied().unwrap_or(0));
            self.read += 1;
        });
        bit
    }

    #[inline]
    fn check(&self) -> Result<(), Corrupt> {
        if self.read <= self.bytes.len() + 4 {
            Ok(())
        } else {
            Err(Corrupt("a modelled stream ends too soon"))
        }
    }
}
