//! A binary arithmetic coder with 32-bit bounds and 16-bit probabilities.

use std::borrow::Cow;
use std::sync::mpsc::{Receiver, Sender};

use crate::codec::Corrupt;

pub(super) trait Coder {
    /// Whether the values handed to the models are real. A decoder is given dummies.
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

    /// Returns the last value that stands for a one.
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
    /// The channel that gets the bytes as they come, and how many it has had.
    tap: Option<(Sender<Vec<u8>>, usize)>,
}

impl Encoder {
    pub fn new() -> Self {
        Self::tapped(None)
    }

    pub fn tapped(tap: Option<Sender<Vec<u8>>>) -> Self {
        Self { interval: Interval::WHOLE, bytes: Vec::new(), tap: tap.map(|tap| (tap, 0)) }
    }

    pub fn finish(mut self) -> Vec<u8> {
        // The decoder reads zeros past the end, and the bounds differ in their top bytes.
        if self.interval.low > 0 {
            self.bytes.push((self.interval.high >> 24) as u8);
        }
        pass_on(&self.bytes, &mut self.tap, 1);
        self.bytes
    }
}

/// Gives the tap the bytes that it lacks, if there are at least `min` of them.
#[inline(never)]
fn pass_on(bytes: &[u8], tap: &mut Option<(Sender<Vec<u8>>, usize)>, min: usize) {
    if let Some((sender, sent)) = tap.as_mut().filter(|(_, sent)| bytes.len() - sent >= min) {
        // A decoder that has failed takes no more.
        let _ = sender.send(bytes[*sent..].to_vec());
        *sent = bytes.len();
    }
}

impl Coder for Encoder {
    const ENCODES: bool = true;

    #[inline]
    fn code(&mut self, bit: bool, one: u32) -> bool {
        self.interval.narrow(bit, self.interval.split(one), |byte| {
            self.bytes.push(byte);
            // Each piece wakes a thread, so the pieces grow with the stream.
            pass_on(&self.bytes, &mut self.tap, 8 + self.bytes.len() / 128);
        });
        bit
    }
}

struct Source<'a> {
    bytes: Cow<'a, [u8]>,
    read: usize,
    /// More bytes come from this channel while the encoder is still at work.
    feed: Option<Receiver<Vec<u8>>>,
}

impl Source<'_> {
    #[inline(never)]
    fn next(&mut self) -> u8 {
        while self.read >= self.bytes.len() && self.fetch() {}
        self.read += 1;
        self.bytes.get(self.read - 1).copied().unwrap_or(0)
    }

    fn fetch(&mut self) -> bool {
        let piece = self.feed.as_ref().and_then(|feed| feed.recv().ok());
        piece.map(|piece| self.bytes.to_mut().extend(piece)).is_some()
    }
}

pub(super) struct Decoder<'a> {
    interval: Interval,
    value: u32,
    source: Source<'a>,
}

impl<'a> Decoder<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self::over(Source { bytes: bytes.into(), read: 0, feed: None })
    }

    /// Reads what the tap of an encoder gives.
    pub fn fed(feed: Receiver<Vec<u8>>) -> Self {
        Self::over(Source { bytes: Cow::default(), read: 0, feed: Some(feed) })
    }

    fn over(mut source: Source<'a>) -> Self {
        let value = u32::from_be_bytes(std::array::from_fn(|_| source.next()));
        Self { interval: Interval::WHOLE, value, source }
    }

    /// Returns all of its stream, including what it has not read.
    pub fn take_bytes(&mut self) -> Cow<'a, [u8]> {
        while self.source.fetch() {}
        std::mem::take(&mut self.source.bytes)
    }
}

impl Coder for Decoder<'_> {
    const ENCODES: bool = false;

    #[inline]
    fn code(&mut self, _: bool, one: u32) -> bool {
        let split = self.interval.split(one);
        let bit = self.value <= split;
        self.interval
            .narrow(bit, split, |_| self.value = self.value << 8 | u32::from(self.source.next()));
        bit
    }

    #[inline]
    fn check(&self) -> Result<(), Corrupt> {
        if self.source.read <= self.source.bytes.len() + 4 {
            Ok(())
        } else {
            Err(Corrupt("a modelled stream ends too soon"))
        }
    }
}
