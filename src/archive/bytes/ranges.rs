//! A set of offsets, which is kept as ranges.

use std::collections::BTreeMap;
use std::ops::Range;

/// This maps the start of each range to its end. No two ranges overlap or touch.
#[derive(Clone, Default)]
pub(in crate::archive) struct Ranges(BTreeMap<u64, u64>);

impl Ranges {
    /// Adds a range, and joins it with those that it overlaps or touches.
    pub fn insert(&mut self, mut range: Range<u64>) {
        while let Some((&start, &end)) =
            self.0.range(..=range.end).next_back().filter(|(_, end)| **end >= range.start)
        {
            self.0.remove(&start);
            range = range.start.min(start)..range.end.max(end);
        }
        self.0.insert(range.start, range.end);
    }

    /// Returns whether any offset of `range` is in the set.
    pub fn overlaps(&self, range: &Range<u64>) -> bool {
        self.0.range(..range.end).next_back().is_some_and(|(_, &end)| end > range.start)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Returns the ranges in rising order.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Range<u64>> {
        self.0.iter().map(|(&start, &end)| start..end)
    }
}
