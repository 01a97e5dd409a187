//! The points in which the editions of the model differ, and today's edition.

use super::context::EdgeContext;
use super::state::WalkState;
use crate::codec::Shape;
use crate::codec::model::predictor::{Counters, hash};
use crate::diagram::Edge;

/// A guess at a target, which the coder confirms or refuses.
pub(super) struct Offer {
    pub index: usize,
    /// These have a bit for each guess that equals this one, and for each guess that is missing.
    pub agreeing: u32,
    pub absent: u32,
    /// How many offers came before it.
    pub serial: u32,
    pub level: u32,
}

/// A bit of a target's rank.
pub(super) struct RankBit {
    pub level: u32,
    pub place: u32,
    /// The rank's bits above this bit's group of four.
    pub prefix: u32,
    /// The bits so far within that group, after a leading one.
    pub step: u32,
    /// Where each guide lies relative to the rank so far. The guides are the ranks of the last
    /// target, the analog, the answer, the newest node and the target before the last.
    pub guides: [u32; 5],
}

/// `K` contexts decide an edge's kind, and `T` its target.
pub(super) trait Edition<const K: usize, const T: usize> {
    const MAX_OFFERS: u32;

    fn counters(expected: u64) -> Counters;

    /// Returns the run lengths from which the gates for kinds, levels and targets are used.
    fn thresholds(shape: Shape) -> [u8; 3];

    fn kind(at: &EdgeContext, state: &WalkState) -> [u64; K];

    fn offer(offer: &Offer, at: &EdgeContext, state: &WalkState) -> [u64; T];

    /// Returns the contexts for a bit of a rank, and a step for each context.
    fn rank(bit: &RankBit, at: &EdgeContext, state: &WalkState) -> ([u64; T], [u32; T]);
}

pub(super) struct Second;

/// From this many nodes on, time counts for more than the last percent.
const LARGE: u32 = 1 << 18;

/// Returns classes for an analog and its children, which say what terminal each is or how far down
/// it lies.
#[inline]
fn outline(analog: Edge, at: &EdgeContext, state: &WalkState) -> u32 {
    let class = |edge: Edge| match state.graph.is_terminal(edge) {
        true => edge.0.min(2),
        false => 3 + state.graph.level(edge).wrapping_sub(at.depth).min(2),
    };
    class(analog) << 6 | class(state.child(analog, 0)) << 3 | class(state.child(analog, 1))
}

impl Edition<8, 5> for Second {
    const MAX_OFFERS: u32 = 5;

    fn counters(expected: u64) -> Counters {
        Counters::nimble(expected)
    }

    fn thresholds(shape: Shape) -> [u8; 3] {
        if shape.inner < LARGE { [160, 128, 128] } else { [40, 24, 24] }
    }

    #[inline]
    fn kind(at: &EdgeContext, state: &WalkState) -> [u64; 8] {
        let (here, history) = (at.site * 8 + at.first_class, state.history);
        let [outline, other_outline] = [0, 1].map(|it| outline(at.analogs[it].edge, at, state));
        let [fork, other_fork] = [0, 1].map(|it| state.sites[at.analogs[it].fork_depth as usize]);
        [
            hash!(here, at.all_states(), fork),
            hash!(here, state.depths[at.depth as usize].classes & 0xfff),
            hash!(here, at.sides & 0x3ff),
            hash!(at.first_class, history & 0xff_ffff, at.states[0]),
            hash!(here, history, history >> 32),
            hash!(at.first_class, outline << 9 | other_outline, at.all_states() >> 3),
            hash!(here, at.all_states() << 3 | at.sides & 7, fork, other_fork),
            hash!(here, outline << 3 | at.states[0]),
        ]
    }

    #[inline]
    fn offer(offer: &Offer, at: &EdgeContext, state: &WalkState) -> [u64; 5] {
        let [a, b, c, d] = super::first::offer(offer, at, state);
        [a, b, c, d, hash!(offer.agreeing, at.site, at.sides & 0xff)]
    }

    #[inline]
    fn rank(bit: &RankBit, at: &EdgeContext, state: &WalkState) -> ([u64; 5], [u32; 5]) {
        let ([a, b, c, d], [step, _, last, _]) = super::first::rank(bit, at, state);
        let far = hash!(state.site_of(bit.level), bit.prefix, at.sides & 0xfff, at.site);
        ([a, b, c, d, far], [step, step, last, last, step])
    }
}
