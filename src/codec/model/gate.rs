//! A shortcut past the mixer. Most of a large diagram is entirely predictable, so where a context
//! has long had one outcome, a single cheap decision says "the same again".

use super::arithmetic::Coder;
use super::predictor::bit_length;

const MAX_RUN: u8 = 255;
/// The chance of a miss moves by 2^-10 of its error.
const MISS_RATE: u32 = 10;

#[derive(Clone, Copy, Default)]
struct Slot {
    check: u16,
    symbol: u8,
    /// How often in a row the symbol has come.
    run: u8,
}

#[derive(Clone)]
pub(super) struct Gate {
    slots: Vec<Slot>,
    index_shift: u32,
    /// The gate is used once a symbol has come this often in a row.
    threshold: u8,
    /// The chance of a miss in units of 2^-32, by the length of the run.
    misses: [u32; 16],
    /// The slot of the last context.
    current: usize,
}

impl Gate {
    pub fn new(decisions: u64, threshold: u8) -> Self {
        let bits = bit_length(decisions).clamp(4, 16);
        let misses = std::array::from_fn(|class| (1 << 27) / (class as u32 + 1));
        Self {
            slots: vec![Slot::default(); 1 << bits],
            index_shift: 64 - bits,
            threshold,
            misses,
            current: 0,
        }
    }

    /// Returns a copy of itself if it is as large as `new`, and else `new`.
    pub fn or_larger(&self, new: Self) -> Self {
        if self.slots.len() >= new.slots.len() { self.clone() } else { new }
    }

    /// Returns the symbol that this context has long had, if any. After this, either
    /// [`confirms`](Self::confirms) must return true, or [`learn`](Self::learn) must be called.
    #[inline]
    pub fn expects(&mut self, context: u64) -> Option<u8> {
        self.current = (context >> self.index_shift) as usize;
        let (slot, check) = (&mut self.slots[self.current], (context >> 32) as u16);
        if slot.check != check {
            *slot = Slot { check, symbol: 0, run: 0 };
        }
        (slot.run >= self.threshold).then_some(slot.symbol)
    }

    /// Codes whether the expected symbol is right.
    #[inline]
    pub fn confirms(&mut self, coder: &mut impl Coder, is_right: bool) -> bool {
        let slot = &mut self.slots[self.current];
        let miss = &mut self.misses[usize::from(slot.run >> 4)];
        let one = (*miss >> 16).max(1);
        let missed = coder.code(!is_right, one);
        *miss = if missed { *miss + (!*miss >> MISS_RATE) } else { *miss - (*miss >> MISS_RATE) };
        slot.run = if missed { 0 } else { slot.run.min(MAX_RUN - 1) + 1 };
        !missed
    }

    /// Takes note of a symbol that was coded by the mixer.
    #[inline]
    pub fn learn(&mut self, symbol: u8) {
        let slot = &mut self.slots[self.current];
        slot.run = if slot.symbol == symbol { slot.run.min(MAX_RUN - 1) + 1 } else { 1 };
        slot.symbol = symbol;
    }
}
