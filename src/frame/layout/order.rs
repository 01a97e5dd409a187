//! The order of the records, where it is not walk order.
//!
//! An order that goes level by level, as OxiDD's does, is coded as its runs of levels and a
//! permutation within each level. Any other is one permutation.

use super::{Reader, Writer};
use crate::codec::bytes::{Cursor, after_step, step_between};
use crate::codec::numbers::{Items, NumberCoding, decode_permutation, encode_permutation, inverse};
use crate::codec::{Corrupt, Shape};
use crate::diagram::Graph;
use crate::frame::FrameError;

/// The number of ways to sort a level's nodes before their permutation is coded. One is walk order.
/// The others go by the layered places of the children, with the first, the second or the later
/// child deciding.
const SORTINGS: u32 = 4;

/// From this number on, the order's first count names one of the [rules](super::rule).
pub(super) const FIRST_RULE: u32 = SORTINGS + 1;

pub(super) enum Plan {
    Free,
    /// The records go level by level. Each run has a level and a count, where 0 takes all the nodes
    /// that the level has left.
    Layered {
        sorting: u32,
        runs: Vec<(u32, u32)>,
    },
}

/// Returns the widths of the levels from the bottom up, and the layered place at which each level
/// starts.
fn layers(graph: &Graph) -> (Vec<u32>, Vec<u32>) {
    let widths: Vec<u32> = graph.widths().into_iter().rev().collect();
    let mut starts: Vec<u32> =
        widths.iter().scan(0, |end, width| Some(std::mem::replace(end, *end + width))).collect();
    starts.reverse();
    (widths, starts)
}

/// Lines up the nodes level by level from the bottom. `place_of` is asked for each node's layered
/// place, with its index and its number in the line.
fn line_up(graph: &Graph, sorting: u32, mut place_of: impl FnMut(u32, usize) -> u32) {
    let mut keys: Vec<u32> = (0..graph.nodes.len() as u32).collect();
    let (mut order, mut number) = (graph.bottom_up_order(), 0);
    for level in
        order.chunk_by_mut(|&a, &b| graph.nodes[a as usize].level == graph.nodes[b as usize].level)
    {
        level.sort_by_key(|&index| {
            let [first, second] =
                graph.nodes[index as usize].children.map(|child| keys[child.index()]);
            [(0, 0), (first, second), (second, first), (first.max(second), first.min(second))]
                [sorting as usize]
        });
        for &index in &*level {
            keys[index as usize] = graph.terminals + place_of(index, number);
            number += 1;
        }
    }
}

pub(super) fn encode(graph: &Graph, records: &[u32], out: &mut Writer, ids: &mut Vec<u8>) {
    let level = |index: u32| graph.nodes[index as usize].level;
    let runs = || records.chunk_by(|&a, &b| level(a) == level(b));
    if runs().count() > 2 * graph.levels as usize || runs().count() > records.len() / 4 * 3 {
        out.count(0);
        let inner: Vec<u32> = records.iter().map(|index| index - graph.terminals).collect();
        return encode_permutation(out.numbers, &inverse(&inner), Items::Nodes(graph), ids);
    }
    let ((widths, mut next), mut places) = (layers(graph), vec![0; graph.nodes.len()]);
    for &index in records {
        places[index as usize] = next[level(index) as usize];
        next[level(index) as usize] += 1;
    }
    let permutations = (0..SORTINGS).map(|sorting| {
        let mut permutation = Vec::with_capacity(records.len());
        line_up(graph, sorting, |index, _| {
            permutation.push(places[index as usize]);
            places[index as usize]
        });
        (sorting, permutation)
    });
    let roughness = |permutation: &[u32]| -> u64 {
        permutation
            .windows(2)
            .map(|pair| {
                u64::from(64 - step_between(u64::from(pair[0]) + 1, pair[1].into()).leading_zeros())
            })
            .sum()
    };
    let (sorting, permutation) =
        permutations.min_by_key(|(_, permutation)| roughness(permutation)).unwrap_or_default();
    out.count(1 + sorting);
    out.count(runs().count());
    runs().fold(graph.levels, |previous, run| {
        let last = run[run.len() - 1];
        out.count(step_between(u64::from(previous).wrapping_sub(1), level(last).into()));
        out.count(if places[last as usize] + 1 == next[level(last) as usize] {
            0
        } else {
            run.len()
        });
        level(last)
    });
    encode_permutation(out.numbers, &permutation, Items::Blocks(&widths), ids);
}

const MISFIT: Corrupt = Corrupt("the order does not fit the nodes");

impl Plan {
    /// Reads the counts that follow the order's first one, `how`, which is below [`FIRST_RULE`].
    pub fn read(how: u32, shape: Shape, input: &mut Reader) -> Result<Self, FrameError> {
        let Some(sorting) = how.checked_sub(1) else {
            return Ok(Self::Free);
        };
        let (mut runs, mut level) = (Vec::new(), u64::from(shape.levels));
        for _ in 0..input.items(shape.inner)? {
            level = Some(after_step(level.wrapping_sub(1), input.structure.varint()?))
                .filter(|&level| level < shape.levels.into())
                .ok_or(MISFIT)?;
            runs.push((level as u32, input.structure.up_to(shape.inner)?));
        }
        Ok(Self::Layered { sorting, runs })
    }

    /// Returns the node of each record.
    pub fn decode(
        self,
        numbers: NumberCoding,
        graph: &Graph,
        ids: &mut Cursor,
    ) -> Result<Vec<u32>, Corrupt> {
        let Self::Layered { sorting, runs } = self else {
            let places = decode_permutation(numbers, ids, Items::Nodes(graph))?;
            return Ok(inverse(&places).into_iter().map(|inner| inner + graph.terminals).collect());
        };
        let ((widths, mut next), mut left) = (layers(graph), graph.widths());
        let permutation = decode_permutation(numbers, ids, Items::Blocks(&widths))?;
        let mut layered = vec![0; permutation.len()];
        line_up(graph, sorting, |index, number| {
            layered[permutation[number] as usize] = index;
            permutation[number]
        });
        let mut records = Vec::with_capacity(layered.len());
        for (level, count) in runs.into_iter().map(|(level, count)| (level as usize, count)) {
            let count = if count == 0 { left[level] } else { count };
            left[level] = left[level].checked_sub(count).ok_or(MISFIT)?;
            records.extend(&layered[next[level] as usize..][..count as usize]);
            next[level] += count;
        }
        if records.len() == layered.len() { Ok(records) } else { Err(MISFIT) }
    }
}
