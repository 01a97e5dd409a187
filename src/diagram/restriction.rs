//! Values that are fixed for some levels of a diagram.

use super::Kind;

/// The levels whose variables have a fixed value. A query sees only the paths that agree with them.
pub(crate) struct Restriction {
    values: Vec<Option<bool>>,
    /// For each level of a ZDD, the first level from there down that is fixed to true. The list is
    /// empty if there is no such level, or if the diagram is no ZDD.
    next_true: Vec<u32>,
}

impl Restriction {
    /// `values` has an item for each level of a diagram of this kind.
    pub fn new(kind: Kind, values: Vec<Option<bool>>) -> Self {
        let mut next_true = Vec::new();
        if kind == Kind::Zdd && values.contains(&Some(true)) {
            next_true = vec![u32::MAX; values.len() + 1];
            for (level, value) in values.iter().enumerate().rev() {
                next_true[level] =
                    if *value == Some(true) { level as u32 } else { next_true[level + 1] };
            }
        }
        Self { values, next_true }
    }

    /// Returns the fixed value of a level, or `None` if the level is free.
    #[inline]
    pub fn value(&self, level: u32) -> Option<bool> {
        self.values[level as usize]
    }

    pub fn fixed_count(&self) -> u32 {
        self.values.iter().flatten().count() as u32
    }

    /// Returns the first level, from `level` down, that no edge may skip. There can be one only in
    /// a ZDD, where a skipped variable is false and so contradicts a variable that is fixed to true.
    #[inline]
    pub fn next_required(&self, level: u32) -> Option<u32> {
        self.next_true.get(level as usize).copied().filter(|&next| next != u32::MAX)
    }
}
