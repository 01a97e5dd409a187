//! Codes the level of the inner node that an edge leads to.

use super::Model;
use super::context::EdgeContext;
use super::edition::Edition;
use super::kind::Kind;
use crate::codec::Corrupt;
use crate::codec::model::arithmetic::Coder;
use crate::codec::model::predictor::hash;
use crate::diagram::Edge;

pub(super) const CONTEXTS: usize = 4;
const GUESSES: usize = 8;
pub(super) const SETS: usize = 2 * GUESSES;
/// This stands for a guess that cannot be right.
pub(super) const NO_GUESS: u32 = u32::MAX;

/// Returns a bit for each guess that equals `value`.
#[inline]
pub(super) fn agreeing<const N: usize>(guesses: &[u32; N], value: u32) -> u32 {
    (0..N).fold(0, |mask, index| mask | u32::from(guesses[index] == value) << index)
}

impl<C: Coder, E: Edition<K, T>, const K: usize, const T: usize> Model<C, E, K, T> {
    #[inline]
    pub(super) fn code_level(
        &mut self,
        at: &EdgeContext,
        kind: Kind,
        wanted: u32,
    ) -> Result<u32, Corrupt> {
        let (state, is_old) = (&self.state, usize::from(kind == Kind::Old));
        let of = |edge: Option<Edge>| edge.map_or(NO_GUESS, |edge| state.graph.level(edge));
        let last_levels = state.depths[at.depth as usize].last_levels[at.side];
        let guesses = [
            at.depth,
            of(at.answers[0]),
            of(Some(at.analogs[0].edge)),
            last_levels[is_old].wrapping_sub(1),
            of(at.answers[1]),
            of(Some(at.analogs[1].edge)),
            self.last_old_level,
            last_levels[1 - is_old].wrapping_sub(1),
        ];
        let guesses = guesses.map(|level| {
            if (at.depth..self.shape.levels).contains(&level) { level } else { NO_GUESS }
        });
        let what = at.first_class * 2 + is_old as u32;
        let context = hash!(
            at.wide_site,
            what,
            agreeing(&guesses, at.depth) << 8 | agreeing(&guesses, NO_GUESS)
        );
        let expected = self
            .mixers
            .level_gate
            .expects(context)
            .and_then(|index| guesses.get(usize::from(index)));
        let level = match expected {
            Some(&level)
                if self.mixers.level_gate.confirms(&mut self.predictor.coder, level == wanted) =>
            {
                level
            }
            _ => {
                let level = self.mix_level(at, what, &guesses, wanted);
                self.mixers.level_gate.learn(agreeing(&guesses, level).trailing_zeros() as u8);
                level
            }
        };
        if level >= self.shape.levels {
            return Err(Corrupt("an edge leads to no level"));
        }
        self.state.depths[at.depth as usize].last_levels[at.side][is_old] = level + 1;
        if is_old == 1 {
            self.last_old_level = level;
        }
        Ok(level)
    }

    fn mix_level(
        &mut self,
        at: &EdgeContext,
        what: u32,
        guesses: &[u32; GUESSES],
        wanted: u32,
    ) -> u32 {
        let (is_old, mut asked) = (what & 1, agreeing(guesses, NO_GUESS));
        for (index, &level) in guesses.iter().enumerate() {
            if asked >> index & 1 == 1 {
                continue;
            }
            let agreeing = agreeing(guesses, level);
            let contexts = self.mixers.level_mixer.contexts([
                hash!(what, agreeing, asked),
                hash!(what, at.site, self.state.site_of(level), agreeing & 7, at.states[0]),
                hash!(what, level - at.depth, agreeing & 7, self.state.history & 0xffff),
                hash!(what, at.site, self.state.site_of(level), at.sides & 0x3f),
            ]);
            if self.predictor.bit(
                &mut self.mixers.level_mixer,
                2 * index + is_old as usize,
                &contexts,
                0,
                wanted == level,
            ) {
                return level;
            }
            asked |= agreeing;
        }
        let contexts = self.mixers.skip_mixer.contexts([
            hash!(what),
            hash!(is_old, at.site),
            hash!(is_old, guesses[2].wrapping_sub(at.depth)),
        ]);
        let skipped = self.predictor.number(
            &mut self.mixers.skip_mixer,
            0,
            &contexts,
            wanted.wrapping_sub(at.depth).into(),
        );
        u32::try_from(skipped).map_or(NO_GUESS, |skipped| skipped.saturating_add(at.depth))
    }
}
