//! Finds which levels of a base correspond to which levels of a new graph.
//!
//! Names decide, where variables have them. Their numbers do not, since one new variable may
//! renumber the rest.

use super::profile;
use crate::codec::based::Alignment;
use crate::format::document::Document;

/// The cost of a level that only one graph has. A pair of levels costs the difference between their
/// shares of each kind of edge.
const GAP: u32 = 96;
const WHOLE_SHARE: u32 = 256;
/// The alignment may drift by this many levels beyond the difference between the graphs' heights.
const DRIFT: usize = 48;
const MAX_CELLS: usize = 16 << 20;

struct Level {
    shares: [u32; 6],
    /// The level's width, as a share of its own and the next level's together.
    growth: u32,
    number: u32,
    name: Option<Vec<u8>>,
}

fn levels(document: &Document) -> Vec<Level> {
    let (profile, meaning) =
        (profile::levels(document), document.format.syntax().meaning(document).ok());
    let share = |part: u32, whole: u32| {
        (u64::from(part) * u64::from(WHOLE_SHARE) / u64::from(whole.max(1))) as u32
    };
    let level = |(index, level): (usize, &profile::Level)| {
        let variable =
            meaning.as_ref().and_then(|it| it.variables.get(*it.levels.get(index)? as usize));
        Level {
            shares: level.edges.map(|count| share(count, level.width)),
            growth: share(
                level.width,
                level.width + profile.get(index + 1).map_or(0, |next| next.width),
            ),
            number: variable.map_or(0, |variable| variable.number),
            name: variable.and_then(|variable| variable.name.clone()),
        }
    };
    profile.iter().enumerate().map(level).collect()
}

fn distance(old: &Level, new: &Level) -> u32 {
    let shares = old.shares.iter().zip(new.shares).map(|(old, new)| old.abs_diff(new)).sum::<u32>();
    let by_looks = (shares + 2 * old.growth.abs_diff(new.growth)).min(3 * GAP)
        + u32::from(old.number != new.number);
    match (&old.name, &new.name) {
        (Some(old), Some(new)) if old == new => 0,
        // Different names cost little, because names such as `x7` shift as numbers do.
        (Some(_), Some(_)) => by_looks + GAP / 4,
        _ => by_looks,
    }
}

/// Returns the cost of the cheapest way to edit one list into the other, and the new level for each
/// old one. Only a band around the diagonal is searched. Returns `None` if even that is too large.
fn cheapest(old: &[Level], new: &[Level]) -> Option<(u32, Vec<Option<u32>>)> {
    let (behind, ahead) =
        (old.len().saturating_sub(new.len()) + DRIFT, new.len().saturating_sub(old.len()) + DRIFT);
    let band = behind + ahead + 1;
    ((old.len() + 1) * band <= MAX_CELLS).then_some(())?;
    // For each cell, `steps` tells whether the step into it pairs two levels, drops one or adds
    // one.
    let (mut steps, mut costs) = (vec![0u8; (old.len() + 1) * band], vec![u32::MAX; band + 1]);
    for row in 0..=old.len() {
        for cell in 0..band {
            let Some(column) = (row + cell).checked_sub(behind).filter(|&it| it <= new.len())
            else {
                costs[cell] = u32::MAX;
                continue;
            };
            let paired = (row > 0 && column > 0).then(|| {
                (costs[cell].saturating_add(distance(&old[row - 1], &new[column - 1])), 0)
            });
            let dropped = (row > 0).then(|| (costs[cell + 1].saturating_add(GAP), 1));
            let added = (column > 0 && cell > 0).then(|| (costs[cell - 1].saturating_add(GAP), 2));
            (costs[cell], steps[row * band + cell]) =
                [paired, dropped, added].into_iter().flatten().min().unwrap_or((0, 0));
        }
    }
    let (mut row, mut column, mut pairs) = (old.len(), new.len(), vec![None; old.len()]);
    let cost = costs[column + behind - row];
    while row > 0 && column > 0 {
        let step = steps[row * band + column + behind - row];
        (row, column) = (row - usize::from(step != 2), column - usize::from(step != 1));
        if step == 0 {
            pairs[row] = Some(column as u32);
        }
    }
    Some((cost, pairs))
}

pub(super) fn alignment(base: &Document, document: &Document) -> Alignment {
    let (old, new) = (levels(base), levels(document));
    let has_same_numbers = old.iter().map(|it| it.number).eq(new.iter().map(|it| it.number));
    let in_place: u32 =
        old.iter().zip(&new).map(|(old, new)| distance(old, new)).fold(0, u32::saturating_add);
    // Where levels repeat a pattern, a shift can look a little better by chance.
    let is_better = |(cost, _): &(u32, _)| !has_same_numbers || *cost < in_place / 2;
    let levels = match cheapest(&old, &new).filter(is_better) {
        Some((_, levels)) => levels,
        None => (0..old.len() as u32)
            .map(|level| Some(level).filter(|&it| it < new.len() as u32))
            .collect(),
    };
    Alignment { is_mirrored: base.layout.high_first != document.layout.high_first, levels }
}
