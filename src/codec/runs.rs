//! Lists of numbers that are a few rising runs, interleaved, as an allocator leaves node ids.
//!
//! Eight cursors hold the ends of the latest runs. Each number is one byte, which names a cursor and
//! the gap from it. A number that is near no cursor also has a step in a second string.

use super::bytes::{Cursor, after_step, put_varint, step_between};
use super::packing::{Packer, unpack};
use super::{Corrupt, FAST_ZSTD_LEVEL};

const RUNS: usize = 8;
/// The low five bits of a byte are the gap, and this value of them stands for a stored step.
const STEP_FOLLOWS: u8 = 31;
/// A stored step goes on with its run if it leads forward by less than this. Any other starts one.
const MAX_GAP_IN_RUN: u64 = 256;

/// For each run, one more than its last number. The latest run comes first.
#[derive(Default)]
struct RunEnds([u64; RUNS]);

impl RunEnds {
    /// Takes note of a number that was counted from `run`.
    #[inline(always)]
    fn advance(&mut self, run: usize, value: u64) {
        let goes_on = value.wrapping_sub(self.0[run]) < MAX_GAP_IN_RUN;
        let dropped = if goes_on { run } else { RUNS - 1 };
        if dropped > 0 {
            for index in (1..RUNS).rev() {
                let (before, own) = (self.0[index - 1], self.0[index]);
                self.0[index] = std::hint::select_unpredictable(index <= dropped, before, own);
            }
        }
        self.0[0] = value.wrapping_add(1);
    }

    /// Returns the run that `value` follows most closely, and the gap, if a byte can hold that.
    #[inline(always)]
    fn smallest_gap(&self, value: u64) -> Option<(usize, u8)> {
        if value == self.0[0] {
            return Some((0, 0));
        }
        let gap = |run: usize| value.wrapping_sub(self.0[run]).min(STEP_FOLLOWS.into()) as usize;
        let best = (0..RUNS).fold(usize::MAX, |best, run| best.min(gap(run) * RUNS + run));
        Some((best % RUNS, (best / RUNS) as u8)).filter(|&(_, gap)| gap < STEP_FOLLOWS)
    }

    /// Returns the run from which a stored step is shortest. It favours recent runs, whose bytes
    /// are more common.
    fn nearest(&self, value: u64) -> usize {
        let distance = |run: usize| step_between(self.0[run], value);
        (1..RUNS).fold(0, |best, run| if distance(run) < distance(best) / 2 { run } else { best })
    }
}

pub fn encode(values: impl Iterator<Item = u64>, output: &mut Vec<u8>) {
    let (mut ends, mut steps) = (RunEnds::default(), Vec::new());
    let bytes = Vec::from_iter(values.map(|value| {
        let (run, gap) = ends.smallest_gap(value).unwrap_or_else(|| {
            let run = ends.nearest(value);
            put_varint(&mut steps, step_between(ends.0[run], value));
            (run, STEP_FOLLOWS)
        });
        ends.advance(run, value);
        (run as u8) << 5 | gap
    }));
    for string in [bytes, steps] {
        Packer::new(&string, &[]).try_zstd(FAST_ZSTD_LEVEL).finish(output);
    }
}

/// Takes a list of `count` numbers off the cursor.
pub fn decode(cursor: &mut Cursor, count: usize) -> Result<Vec<u64>, Corrupt> {
    const MISFIT: Corrupt = Corrupt("a list of numbers has the wrong length");
    let bytes = unpack(cursor, &[], count as u64)?;
    let steps = unpack(cursor, &[], 10 * bytes.len() as u64)?;
    let (mut ends, mut steps, mut is_broken) = (RunEnds::default(), Cursor(&steps), false);
    let mut values = Vec::new();
    // The ids of the usual terminals are put in front later, which should not move the list.
    values.try_reserve_exact(bytes.len() + 2).map_err(|_| Corrupt::NO_MEMORY)?;
    values.extend(bytes.iter().map(|&byte| {
        let run = usize::from(byte >> 5);
        let value = match byte & STEP_FOLLOWS {
            STEP_FOLLOWS => {
                let step = steps.varint().inspect_err(|_| is_broken = true);
                after_step(ends.0[run], step.unwrap_or(0))
            }
            gap => ends.0[run].wrapping_add(gap.into()),
        };
        ends.advance(run, value);
        value
    }));
    if is_broken || values.len() != count || !steps.0.is_empty() { Err(MISFIT) } else { Ok(values) }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn round_trip(values: &[u64]) -> usize {
        let mut coded = Vec::new();
        encode(values.iter().copied(), &mut coded);
        assert_eq!(decode(&mut Cursor(&coded), values.len()).unwrap(), values);
        assert!(decode(&mut Cursor(&coded), values.len() + 1).is_err());
        coded.len()
    }

    #[test]
    fn any_numbers_come_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        round_trip(&[]);
        round_trip(&[u64::MAX, 0, u64::MAX - 1, 1 << 63, 30, 62, 318, 575]);
        round_trip(&Vec::from_iter((0..5000).map(|_| rng.u64(..) >> rng.u32(..64))));
    }

    #[test]
    fn runs_that_take_turns_cost_little() {
        let values = Vec::from_iter((0..80_000).map(|index| index % 8 * 1_000_000 + index / 8));
        assert!(round_trip(&values) < 100);
    }
}
