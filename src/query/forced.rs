//! The values that variables and options can still take. This needs no arithmetic, so it is exact.

use super::error::check_cancelled;
use super::model::Restricted;
use super::{Assumption, Model, Names, ProductOption, QueryError};

/// The values of one option that occur in some solution.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PossibleValues {
    /// For each of the option's values, whether it is possible.
    pub is_possible: Vec<bool>,
    /// Whether the option's variables can also spell a number beyond its list of values. That
    /// happens if the diagram lacks the constraint of the option's domain.
    pub has_unnamed: bool,
}

impl PossibleValues {
    /// Returns the names of the possible values, given the option that this is about.
    pub fn names<'a>(&self, option: &'a ProductOption) -> impl Iterator<Item = &'a str> {
        let values = option.values().iter().zip(&self.is_possible);
        values.filter(|(_, is_possible)| **is_possible).map(|(value, _)| value.as_str())
    }
}

impl Model {
    /// Returns, for each variable, the value that it has in every solution that satisfies the
    /// assumptions, or `None` if both values occur. In a feature model, the variables that are
    /// forced to true are the core features, and those forced to false are the dead ones.
    ///
    /// # Errors
    ///
    /// It fails if an assumption is about an unknown variable, or if no solution is left.
    pub fn forced(&self, assumptions: &[Assumption]) -> Result<Vec<Option<bool>>, QueryError> {
        let paths = self.with_solutions(assumptions, Paths::find)?;
        Ok(self.level_of_index.iter().map(|&level| paths.forced(level as usize)).collect())
    }

    /// Returns, for each of the [options](Names::options), which of its values occur in a solution
    /// that satisfies the assumptions.
    ///
    /// Each option takes a pass over the levels from its first variable to its last. So the time is
    /// linear in the nodes if the variables of each option are adjacent in the order.
    ///
    /// # Errors
    ///
    /// It fails as [`forced`](Self::forced) does, and if the names belong to another diagram.
    pub fn possible_values(
        &self,
        names: &Names,
        assumptions: &[Assumption],
    ) -> Result<Vec<PossibleValues>, QueryError> {
        names.require_variables(&self.variables)?;
        let paths = self.with_solutions(assumptions, Paths::find)?;
        let mut masks = vec![0; self.nodes().len()];
        let mut all = Vec::new();
        for option in names.options() {
            let levels = option.indices.iter().map(|&index| self.level_of_index[index] as usize);
            let levels = Vec::from_iter(levels);
            let mut is_possible = Vec::new();
            for patterns in patterns_of(option).chunks(u64::BITS as usize) {
                check_cancelled()?;
                let mask = paths.matching(&levels, patterns, &mut masks);
                is_possible.extend((0..patterns.len()).map(|place| mask >> place & 1 == 1));
            }
            let has_unnamed = is_possible.split_off(option.values().len()).contains(&true);
            all.push(PossibleValues { is_possible, has_unnamed });
        }
        Ok(all)
    }
}

/// The numbers that have the same bits as `code`, except in the lowest `free_bits`.
#[derive(Clone, Copy)]
struct Pattern {
    code: u64,
    free_bits: usize,
}

/// Returns a pattern for each value of an option, and then a few that cover all higher numbers.
fn patterns_of(option: &ProductOption) -> Vec<Pattern> {
    let mut code = option.values().len() as u64;
    let mut patterns = Vec::from_iter((0..code).map(|code| Pattern { code, free_bits: 0 }));
    while code < 1 << option.indices.len() {
        let free_bits = code.trailing_zeros() as usize;
        patterns.push(Pattern { code, free_bits });
        code += 1 << free_bits;
    }
    patterns
}

/// The part of a model that lies on a path from the root to true.
struct Paths<'a> {
    restricted: Restricted<'a>,
    is_satisfiable: Vec<bool>,
    /// For each node, the highest level that is covered by an edge into it. An edge covers the
    /// levels below its source. Nodes on no path have [`Self::UNREACHED`].
    entered_from: Vec<u32>,
    /// For each level, whether a path leaves it by a low edge, and whether by a high edge.
    edges_taken: Vec<[bool; 2]>,
    /// For each level, the deepest level that an edge from above it leads to. So a path skips the
    /// level if this is deeper than the level itself.
    deepest_target: Vec<usize>,
}

impl<'a> Paths<'a> {
    const UNREACHED: u32 = u32::MAX;

    /// Returns `None` if there is no path.
    fn find(restricted: Restricted<'a>) -> Option<Self> {
        let model = restricted.model;
        let is_satisfiable = restricted.satisfiable_nodes();
        let root = restricted.root();
        if !is_satisfiable[root] {
            return None;
        }
        let nodes = model.nodes();
        let mut entered_from = vec![Self::UNREACHED; nodes.len()];
        entered_from[root] = 0;
        let mut edges_taken = Vec::with_capacity(model.level_count());
        let mut deepest_target = Vec::with_capacity(model.level_count());
        // Nodes are sorted from the bottom, so the deepest target is the one with the lowest index.
        let mut deepest = root;
        for level in 0..model.level_count() {
            deepest_target.push(nodes[deepest].level());
            let mut taken = [false; 2];
            for index in model.nodes_on(level) {
                if entered_from[index] == Self::UNREACHED {
                    continue;
                }
                for (side, child) in restricted.children(&nodes[index]).into_iter().enumerate() {
                    if is_satisfiable[child] {
                        taken[side] = true;
                        entered_from[child] = entered_from[child].min(level as u32 + 1);
                        deepest = deepest.min(child);
                    }
                }
            }
            edges_taken.push(taken);
        }
        Some(Self { restricted, is_satisfiable, entered_from, edges_taken, deepest_target })
    }

    fn forced(&self, level: usize) -> Option<bool> {
        let mut occurs = self.edges_taken[level];
        if self.deepest_target[level] > level {
            // A skipped variable without a value of its own has both, and so is not forced.
            occurs[usize::from(self.restricted.skipped_value(level)?)] = true;
        }
        (occurs[0] != occurs[1]).then_some(occurs[1])
    }

    /// Returns a mask with a bit for each of up to 64 patterns, which is set if a solution matches
    /// the pattern. `levels` has the level of each bit of a code. `masks` is room for a mask of
    /// each node: the patterns that some path from the node to true agrees with.
    fn matching(&self, levels: &[usize], patterns: &[Pattern], masks: &mut [u64]) -> u64 {
        let model = self.restricted.model;
        let nodes = model.nodes();
        let agreeing = |bit: usize, value: bool| {
            let mut mask = 0u64;
            for (place, pattern) in patterns.iter().enumerate() {
                let agrees = bit < pattern.free_bits || (pattern.code >> bit & 1 == 1) == value;
                mask |= u64::from(agrees) << place;
            }
            mask
        };
        // These are the bits that have a definite value on a path that skips them.
        let mut skippable = Vec::new();
        for (bit, &level) in levels.iter().enumerate() {
            if let Some(value) = self.restricted.skipped_value(level) {
                skippable.push((level, agreeing(bit, value)));
            }
        }
        let skipping = |skipped: std::ops::Range<usize>| {
            let skipped = skippable.iter().filter(|(level, _)| skipped.contains(level));
            skipped.fold(u64::MAX, |all, (_, mask)| all & mask)
        };

        let top = levels.iter().copied().min().unwrap_or(0);
        let bottom = levels.iter().copied().max().unwrap_or(0);
        let mut found =
            if self.deepest_target[top] > bottom { skipping(top..bottom + 1) } else { 0 };
        for level in (top..=bottom).rev() {
            let by_side = match levels.iter().position(|&other| other == level) {
                Some(bit) => [agreeing(bit, false), agreeing(bit, true)],
                None => [u64::MAX; 2],
            };
            for index in model.nodes_on(level) {
                if self.entered_from[index] == Self::UNREACHED {
                    continue;
                }
                let mut mask = 0;
                for (side, child) in self.restricted.children(&nodes[index]).into_iter().enumerate()
                {
                    if self.is_satisfiable[child] {
                        let child_level = nodes[child].level();
                        let below = if child_level > bottom { u64::MAX } else { masks[child] };
                        mask |= by_side[side] & skipping(level + 1..child_level) & below;
                    }
                }
                masks[index] = mask;
                if self.entered_from[index] as usize <= top {
                    found |= skipping(top..level) & mask;
                }
            }
        }
        found
    }
}
