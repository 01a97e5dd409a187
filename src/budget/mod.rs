//! Divides the memory budget, [`Limits::memory`](crate::Limits::memory).
//!
//! No other module takes a fraction of the budget by itself. Each part of the crate has a file
//! here that names its shares. That file also lists which shares are in use at the same time, and
//! the compiler checks that they add up to no more than the whole.

pub(crate) mod archive;
#[doc(hidden)]
pub mod commands;
pub(crate) mod diagram;
pub(crate) mod format;
pub(crate) mod frame;
pub(crate) mod query;

/// A fraction of a memory budget.
#[derive(Clone, Copy)]
pub struct Share {
    /// The share in units of 1/[`Self::WHOLE`].
    parts: u64,
}

impl Share {
    const WHOLE: u64 = 1 << 16;

    /// Returns the share `numerator / denominator`, rounded down.
    const fn new(numerator: u64, denominator: u64) -> Self {
        Self { parts: numerator * Self::WHOLE / denominator }
    }

    /// Returns the budget of which this share is `bytes`.
    pub const fn budget_for(self, bytes: u64) -> u64 {
        bytes.saturating_mul(Self::WHOLE) / self.parts
    }

    /// Returns the share that so many of these take together.
    const fn times(self, count: u64) -> Self {
        Self { parts: self.parts * count }
    }

    /// Returns how many bytes of `budget` this share is.
    pub const fn of(self, budget: u64) -> u64 {
        (budget as u128 * self.parts as u128 / Self::WHOLE as u128) as u64
    }
}

/// Returns whether these shares can all be in use at once.
const fn fit_together(shares: &[Share]) -> bool {
    let mut sum = 0;
    let mut index = 0;
    while index < shares.len() {
        sum += shares[index].parts;
        index += 1;
    }
    sum <= Share::WHOLE
}
