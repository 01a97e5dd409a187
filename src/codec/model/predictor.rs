//! Predicting a bit from several contexts: a counter for each, and a mixer that weighs them.

use super::arithmetic::Coder;
use super::logistic::{squash, stretch};
use crate::codec::table::Table;

/// Folds one more value into a context's hash.
#[inline]
pub(super) const fn extend(hash: u64, value: u32) -> u64 {
    (hash.rotate_left(26) ^ value as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

/// Returns the hash of a list of values.
macro_rules! hash {
    ($($value:expr),*) => {{
        let hash = 1;
        $(let hash = $crate::codec::model::predictor::extend(hash, $value as u32);)*
        hash
    }};
}
pub(super) use hash;

/// Returns the number of binary digits of `value`.
#[inline]
pub(super) fn bit_length(value: impl Into<u64>) -> u32 {
    64 - value.into().leading_zeros()
}

/// A counter has, from its top bit down, a probability of 16 bits, a check of 8, a count of 7, and
/// a bit for whether both values have been seen.
type Counter = u32;

const MAX_TABLE_BITS: u32 = 19;
/// A mixer learns nothing from an error of at most this many 65536ths, which saves time.
const MAX_IGNORED_ERROR: i32 = 512;
const MAX_COUNT: u32 = 127;
/// For each count, the share of its error by which a counter moves, in 65536ths.
static RATES: [u32; 128] = {
    let (mut rates, mut count) = ([0; 128], 0);
    while count < 128 {
        rates[count] = 131_072 / (2 * count as u32 + 3);
        count += 1;
    }
    rates
};

/// For each lowest byte of a counter, a class for how far to trust it.
static CONFIDENCE: [u8; 256] = {
    let (mut classes, mut state) = ([0; 256], 0);
    while state < 256 {
        let class = match state >> 1 {
            count @ 0..4 => count as u8,
            4..6 => 4,
            6..12 => 5,
            12..48 => 6,
            _ => 7,
        };
        classes[state] = class << 1 | state as u8 & 1;
        state += 1;
    }
    classes
};

#[inline]
fn updated(counter: Counter, bit: bool, is_nimble: bool) -> Counter {
    let (probability, count) = (counter >> 16, counter >> 1 & MAX_COUNT);
    let surprised = count > 0 && bit != (probability >= 0x8000);
    let error = if bit { 0xffff - probability } else { probability };
    let change = (error * RATES[count as usize] + 0xffff) >> 16;
    let probability = if bit { probability + change } else { probability - change };
    let count = if is_nimble && surprised && count > 4 { count / 2 + 1 } else { count + 1 };
    probability << 16 | counter & 0xff01 | count.min(MAX_COUNT) << 1 | u32::from(surprised)
}

/// Weights for one kind of decision with `N` contexts. An input's weight is the sum of one chosen
/// by its counter's confidence and one from the set that the model chooses.
#[derive(Clone)]
pub(super) struct Mixer<const N: usize> {
    /// This number keeps the mixer's contexts apart from those of other mixers.
    tag: u32,
    by_confidence: [[i32; 16]; N],
    sets: Vec<WeightSet<N>>,
}

#[derive(Clone)]
struct WeightSet<const N: usize> {
    weights: [i32; N],
    bias: i32,
    updates: u32,
}

impl<const N: usize> Mixer<N> {
    pub fn new(tag: u32, sets: usize) -> Self {
        let set = WeightSet { weights: [0; N], bias: 0, updates: 0 };
        Self { tag, by_confidence: [[110_000 / N as i32; 16]; N], sets: vec![set; sets] }
    }

    /// Returns the contexts for this mixer's decisions, from their hashes.
    #[inline]
    pub fn contexts(&self, hashes: [u64; N]) -> Contexts<N> {
        Contexts(std::array::from_fn(|input| extend(hashes[input], self.tag * 16 + input as u32)))
    }
}

#[derive(Clone, Copy)]
pub(super) struct Contexts<const N: usize>([u64; N]);

impl<const N: usize> Contexts<N> {
    #[inline]
    pub fn extended(&self, value: u32) -> Self {
        Self(self.0.map(|hash| extend(hash, value)))
    }
}

/// [`Predictor::number`] uses this many sets of weights, starting at the one that it is given.
pub(super) const NUMBER_SETS: usize = 8;

/// A coder, and the table of counters that all the mixers of a model share.
pub(super) struct Predictor<C> {
    pub coder: C,
    counters: Counters,
}

pub(in crate::codec) struct Counters {
    table: Table<Counter>,
    /// A context's slot is in the bits of its hash from here up.
    index_shift: u32,
    /// Whether a surprise halves a count, so that the counter follows a change.
    is_nimble: bool,
}

impl Clone for Counters {
    fn clone(&self) -> Self {
        self.grown(0)
    }
}

fn table_bits(expected: u64) -> u32 {
    bit_length(expected).clamp(12, MAX_TABLE_BITS)
}

impl Counters {
    /// Returns a table with room for `expected` counters, within bounds.
    pub fn steady(expected: u64) -> Self {
        let bits = table_bits(expected);
        Self { table: Table::zeroed(bits), index_shift: 64 - bits, is_nimble: false }
    }

    /// Returns counters that follow changes quickly. They can [grow](Self::grown), since a larger
    /// table takes further bits from the top of a hash.
    pub fn nimble(expected: u64) -> Self {
        Self { index_shift: 64 - MAX_TABLE_BITS, is_nimble: true, ..Self::steady(expected) }
    }

    pub fn grown(&self, expected: u64) -> Self {
        Self { table: self.table.tiled(table_bits(expected)), ..*self }
    }

    pub fn has_room_for(&self, expected: u64) -> bool {
        self.table.len() >= 1 << table_bits(expected)
    }

    pub fn memory(&self) -> usize {
        size_of_val(&*self.table)
    }
}

impl<C: Coder> Predictor<C> {
    pub fn new(coder: C, expected: u64) -> Self {
        Self::over(coder, Counters::steady(expected))
    }

    pub fn over(coder: C, counters: Counters) -> Self {
        Self { coder, counters }
    }

    pub fn into_counters(self) -> Counters {
        self.counters
    }

    pub fn into_parts(self) -> (C, Counters) {
        (self.coder, self.counters)
    }

    /// Puts the same counters in front of another coder.
    pub fn with_coder<D>(self, coder: D) -> Predictor<D> {
        Predictor { coder, counters: self.counters }
    }

    /// Codes one bit. Decisions in the same contexts differ in `step`, which is below 4096; those
    /// below 16 share a cache line.
    #[inline]
    pub fn bit<const N: usize>(
        &mut self,
        mixer: &mut Mixer<N>,
        set: usize,
        contexts: &Contexts<N>,
        step: u32,
        bit: bool,
    ) -> bool {
        self.bit_in_steps(mixer, set, contexts, [step; N], bit)
    }

    /// Does what [`bit`](Self::bit) does, with a separate step for each context.
    #[inline(always)]
    pub fn bit_in_steps<const N: usize>(
        &mut self,
        mixer: &mut Mixer<N>,
        set: usize,
        contexts: &Contexts<N>,
        steps: [u32; N],
        bit: bool,
    ) -> bool {
        let Counters { table, index_shift, is_nimble } = &mut self.counters;
        let (set, table) = (&mut mixer.sets[set], &mut **table);
        let (mut indices, mut counters, mut odds, mut classes) = ([0; N], [0; N], [0; N], [0; N]);
        let mut sum = i64::from(set.bias) << 7;
        for input in 0..N {
            let context = contexts.0[input];
            indices[input] =
                ((context >> *index_shift) as usize ^ steps[input] as usize) & (table.len() - 1);
            let (found, check) = (table[indices[input]], (context >> 24) as u32 & 0xff00);
            let is_ours = (found & 0xff00 == check) & (found & 0xff != 0);
            counters[input] = std::hint::select_unpredictable(is_ours, found, 0x8000_0000 | check);
            odds[input] = stretch((counters[input] >> 16) as u16);
            classes[input] = usize::from(CONFIDENCE[counters[input] as usize & 0xff]) & 15;
            let weight =
                set.weights[input].wrapping_add(mixer.by_confidence[input][classes[input]]);
            sum += i64::from(weight) * i64::from(odds[input]);
        }
        let one = squash((sum >> 16) as i32);
        let bit = self.coder.code(bit, one);

        let error = (i32::from(bit) << 16) - one as i32;
        if error.abs() > MAX_IGNORED_ERROR {
            let rate = 10 + 60 * 128 / (set.updates as i32 + 128);
            set.updates = (set.updates + 1).min(1 << 16);
            let error = (error * rate) >> 4;
            for input in 0..N {
                let change = (odds[input] * error + (1 << 13)) >> 14;
                set.weights[input] = set.weights[input].wrapping_add(change);
                let shared = &mut mixer.by_confidence[input][classes[input]];
                *shared = shared.wrapping_add(change);
            }
            set.bias = set.bias.wrapping_add(error >> 4);
        }
        for input in 0..N {
            table[indices[input]] = updated(counters[input], bit, *is_nimble);
        }
        bit
    }

    /// Codes a number: its count of bits in unary, and then the bits below the first.
    #[inline]
    pub fn number<const N: usize>(
        &mut self,
        mixer: &mut Mixer<N>,
        first_set: usize,
        contexts: &Contexts<N>,
        value: u64,
    ) -> u64 {
        let mut length = 0;
        while length < 64
            && self.bit(
                mixer,
                first_set + length.min(4) as usize,
                contexts,
                length,
                bit_length(value) > length,
            )
        {
            length += 1;
        }
        if length < 2 {
            return length.into();
        }
        let (mut state, mut contexts, mut step) = (1, contexts.extended(length), 1);
        for (place, done) in (0..length - 1).rev().zip(0..) {
            if step >= 16 {
                (contexts, step) = (contexts.extended(step), 1);
            }
            let bit = self.bit(
                mixer,
                first_set + 5 + done.min(2),
                &contexts,
                step,
                value >> place & 1 == 1,
            );
            (state, step) = (state << 1 | u64::from(bit), step << 1 | u32::from(bit));
        }
        state
    }

    /// Codes a number below `count`, with all as likely.
    pub fn uniform(&mut self, count: u32, value: u32) -> u32 {
        let (mut low, mut count) = (0, count);
        while count > 1 {
            let lower = count / 2;
            let one = ((u64::from(count - lower) << 16) / u64::from(count)) as u32;
            let bit = self.coder.code(value >= low + lower, one);
            (low, count) = if bit { (low + lower, count - lower) } else { (low, lower) };
        }
        low
    }
}
