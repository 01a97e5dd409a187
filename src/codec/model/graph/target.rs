//! Codes which finished node on a known level an edge leads to, as one of a few guesses or else by
//! its rank.

use super::Model;
use super::context::EdgeContext;
use super::edition::{Edition, Offer, RankBit};
use super::level::{NO_GUESS, agreeing};
use crate::codec::Corrupt;
use crate::codec::model::arithmetic::Coder;
use crate::codec::model::predictor::{bit_length, hash};
use crate::diagram::Edge;

const GUESSES: usize = 9;
pub(super) const OFFER_SETS: usize = GUESSES;
pub(super) const RANK_SETS: usize = 32 * 4;
/// This way says that the target is none of the guesses.
const BY_RANK: u8 = GUESSES as u8;

impl<C: Coder, E: Edition<K, T>, const K: usize, const T: usize> Model<C, E, K, T> {
    #[inline]
    pub(super) fn code_target(
        &mut self,
        at: &EdgeContext,
        level: u32,
        wanted: Edge,
    ) -> Result<Edge, Corrupt> {
        let guesses = self.guesses(at, level);
        let ways = self.state.levels[level as usize].ways;
        let context = hash!(
            at.wide_site,
            at.states[0] << 8 | ways & 15,
            agreeing(&guesses, guesses[0]) << 16 | agreeing(&guesses, NO_GUESS)
        );
        let expected =
            self.mixers.target_gate.expects(context).filter(|&way| {
                guesses.get(usize::from(way)).is_some_and(|&guess| guess != NO_GUESS)
            });
        let way = match expected {
            Some(way)
                if self
                    .mixers
                    .target_gate
                    .confirms(&mut self.predictor.coder, guesses[usize::from(way)] == wanted.0) =>
            {
                way
            }
            _ => {
                let way = self.code_offers(at, level, &guesses, wanted);
                self.mixers.target_gate.learn(way);
                way
            }
        };
        let edge = if way == BY_RANK {
            self.code_rank(at, level, &guesses, wanted)?
        } else {
            Edge(guesses[usize::from(way)])
        };
        let notes = &mut self.state.levels[level as usize];
        (notes.last_targets, notes.ways) =
            ([edge, notes.last_targets[0]], ways << 4 | u32::from(way));
        Ok(edge)
    }

    /// Returns the guesses for an edge to `level`, the likeliest first.
    #[inline]
    fn guesses(&self, at: &EdgeContext, level: u32) -> [u32; GUESSES] {
        let (state, notes) = (&self.state, &self.state.levels[level as usize]);
        let on_level = |edge: Option<Edge>| {
            edge.filter(|&edge| state.graph.level(edge) == level).map_or(NO_GUESS, |edge| edge.0)
        };
        let [last, before_last] = notes.last_targets;
        let ranked = |rank: u32| {
            notes.nodes.get(rank as usize).map_or(NO_GUESS, |&index| last.retarget(index).0)
        };
        [
            on_level(at.answers[0]),
            on_level(at.answers[1]),
            on_level(at.answers[2]),
            ranked(state.rank(last) + 1),
            on_level(Some(at.analogs[0].edge)),
            on_level(Some(at.analogs[1].edge)),
            ranked((notes.nodes.len() as u32).wrapping_sub(1)),
            on_level(Some(last)),
            ranked((2 * state.rank(last)).wrapping_sub(state.rank(before_last))),
        ]
    }

    fn code_offers(
        &mut self,
        at: &EdgeContext,
        level: u32,
        guesses: &[u32; GUESSES],
        wanted: Edge,
    ) -> u8 {
        let absent = agreeing(guesses, NO_GUESS);
        let mut asked = absent;
        for serial in 0..E::MAX_OFFERS {
            let index = asked.trailing_ones() as usize;
            let Some(&guess) = guesses.get(index) else { break };
            let agreeing = agreeing(guesses, guess);
            let offer = Offer { index, agreeing, absent, serial, level };
            let contexts = self.mixers.offer_mixer.contexts(E::offer(&offer, at, &self.state));
            if self.predictor.bit(
                &mut self.mixers.offer_mixer,
                index,
                &contexts,
                0,
                wanted.0 == guess,
            ) {
                return index as u8;
            }
            asked |= agreeing;
        }
        BY_RANK
    }

    /// Codes the rank bit by bit from the top, guided by ranks that it is likely to be near.
    fn code_rank(
        &mut self,
        at: &EdgeContext,
        level: u32,
        guesses: &[u32; GUESSES],
        wanted: Edge,
    ) -> Result<Edge, Corrupt> {
        let (state, notes) = (&self.state, &self.state.levels[level as usize]);
        let highest = (notes.nodes.len() as u32)
            .checked_sub(1)
            .ok_or(Corrupt("an edge leads to an empty level"))?;
        let rank_of =
            |guess: u32| if guess == NO_GUESS { NO_GUESS } else { state.rank(Edge(guess)) };
        let answer =
            guesses[..3].iter().copied().find(|&guess| guess != NO_GUESS).unwrap_or(NO_GUESS);
        let guides = [
            state.rank(notes.last_targets[0]),
            rank_of(guesses[4]),
            rank_of(answer),
            highest,
            state.rank(notes.last_targets[1]),
        ];
        let (wanted_rank, mut rank) = (state.rank(wanted), 0);
        for place in (0..bit_length(highest)).rev() {
            if rank | 1 << place > highest {
                continue;
            }
            // Each guide lies in one half of the ranks that are left, just outside them, or far
            // off.
            let guides @ [last, analog, ..] = guides
                .map(|guide| ((guide >> place).wrapping_sub(rank >> place).wrapping_add(2)).min(6));
            // Four bits at a time share a cache line.
            let group = (place | 3) + 1;
            let prefix = rank >> 1 >> (group - 1) << 3 | place >> 2;
            let step = (rank >> place >> 1 & 7 >> (place & 3)) | 8 >> (place & 3);
            let (hashes, steps) =
                E::rank(&RankBit { level, place, prefix, step, guides }, at, state);
            let contexts = self.mixers.rank_mixer.contexts(hashes);
            let set =
                place as usize * 4 + usize::from(last / 2 == 1) + 2 * usize::from(analog / 2 == 1);
            let bit = self.predictor.bit_in_steps(
                &mut self.mixers.rank_mixer,
                set,
                &contexts,
                steps,
                wanted_rank >> place & 1 == 1,
            );
            rank |= u32::from(bit) << place;
        }
        let index = notes.nodes[rank as usize];
        let marked = self.shape.marks && {
            let contexts = self.mixers.mark_mixer.contexts([hash!(1, index)]);
            self.predictor.bit(
                &mut self.mixers.mark_mixer,
                4,
                &contexts,
                0,
                wanted.is_complemented(),
            )
        };
        Ok(Edge::new(index, marked))
    }
}
