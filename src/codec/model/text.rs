//! The model of text: headers, names and comments.

use super::arithmetic::{Coder, Decoder, Encoder};
use super::predictor::{Mixer, Predictor, bit_length, extend, hash};
use crate::codec::Corrupt;

const CONTEXTS: usize = 8;
/// This many bytes must agree for an earlier place to be taken as a guide.
const MIN_MATCH: usize = 4;

pub fn encode(bytes: &[u8], primer: &[u8]) -> Vec<u8> {
    let mut model = Model::primed(primer, bytes.len()).with_coder(Encoder::new());
    bytes.iter().for_each(|&byte| model.code(byte));
    model.predictor.coder.finish()
}

pub fn decode(coded: &[u8], primer: &[u8], length: usize) -> Result<Vec<u8>, Corrupt> {
    let mut model = Model::primed(primer, length).with_coder(Decoder::new(coded));
    for _ in 0..length {
        model.code(0);
        model.predictor.coder.check()?;
    }
    Ok(model.past.text.split_off(primer.len()))
}

struct Model<C> {
    predictor: Predictor<C>,
    mixer: Mixer<CONTEXTS>,
    past: Past,
}

#[derive(Default)]
struct Past {
    text: Vec<u8>,
    /// The last eight bytes, with the latest in the lowest bits.
    recent: u64,
    /// A hash of the letters since the last byte that was not a letter.
    letters: u64,
    /// Where this word and the one before it start, and how many bytes in a row they have shared.
    word: usize,
    previous_word: usize,
    shared: u32,
    /// The last place that followed the same bytes, indexed by a hash of those.
    places: Vec<u32>,
    /// The place that is expected to repeat next, or 0, and for how long it has been right.
    guide: usize,
    matched: u32,
}

impl Model<Encoder> {
    /// Returns a model that has learnt from the primer, for a text of `length` bytes.
    fn primed(primer: &[u8], length: usize) -> Self {
        let total = (primer.len() + length) as u64;
        let past = Past { places: vec![0; 1 << bit_length(total).max(8)], ..Past::default() };
        let mut model = Self {
            predictor: Predictor::new(Encoder::new(), total * 64),
            mixer: Mixer::new(7, 8 * 4),
            past,
        };
        primer.iter().for_each(|&byte| model.code(byte));
        model
    }

    fn with_coder<C: Coder>(self, coder: C) -> Model<C> {
        Model { predictor: self.predictor.with_coder(coder), mixer: self.mixer, past: self.past }
    }
}

impl<C: Coder> Model<C> {
    #[inline]
    fn code(&mut self, wanted: u8) {
        let past = &self.past;
        let (recent, column) = (past.recent as u32, past.text.len() - past.word);
        let above = past.text[past.previous_word..past.word]
            .get(column)
            .map_or(0, |&byte| u32::from(byte) + 256);
        let expected = if past.guide > 0 { u32::from(past.text[past.guide]) + 256 } else { 0 };
        let mut contexts = self.mixer.contexts([
            hash!(),
            hash!(recent & 0xff),
            hash!(recent & 0xffff),
            hash!(recent & 0xff_ffff),
            hash!(recent, past.recent >> 32 & 0xff),
            past.letters,
            hash!(above, column.min(32), past.shared.min(3)),
            hash!(expected, past.matched.min(15)),
        ]);
        let (mut byte, mut step) = (1, 1);
        for place in (0..8).rev() {
            if place == 3 {
                (contexts, step) = (contexts.extended(step), 1);
            }
            let trust = if expected >> (place + 1) == byte {
                1 + usize::from(past.matched >= 4) + usize::from(past.matched >= 16)
            } else {
                0
            };
            let bit = u32::from(self.predictor.bit(
                &mut self.mixer,
                place * 4 + trust,
                &contexts,
                step,
                wanted >> place & 1 == 1,
            ));
            (byte, step) = (byte << 1 | bit, step << 1 | bit);
        }
        self.past.push(byte as u8, above == byte, expected == byte);
    }
}

impl Past {
    #[inline]
    fn push(&mut self, byte: u8, as_above: bool, as_expected: bool) {
        self.text.push(byte);
        self.recent = self.recent << 8 | u64::from(byte);
        self.letters =
            if byte.is_ascii_alphabetic() { extend(self.letters, (byte | 32).into()) } else { 0 };
        self.shared = if as_above { self.shared + 1 } else { 0 };
        if byte <= b' ' {
            (self.previous_word, self.word, self.shared) = (self.word, self.text.len(), 3);
        }
        (self.guide, self.matched) =
            if as_expected { (self.guide + 1, self.matched + 1) } else { (0, 0) };
        if self.text.len() >= MIN_MATCH {
            let slot = (hash!(self.recent) >> 32) as usize & (self.places.len() - 1);
            let earlier = std::mem::replace(&mut self.places[slot], self.text.len() as u32);
            if self.guide == 0 {
                self.guide = earlier as usize;
            }
        }
    }
}
