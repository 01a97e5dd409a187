//! The parts of the model that release 0.1.0 wrote, which is only decoded now. Today's edition also
//! calls `offer` and `rank`. Stored frames depend on all of it, so it must never change.

use super::context::EdgeContext;
use super::edition::{Edition, Offer, RankBit};
use super::state::WalkState;
use crate::codec::Shape;
use crate::codec::model::predictor::{Counters, hash};

pub(super) struct First;

#[inline]
pub(super) fn offer(offer: &Offer, at: &EdgeContext, state: &WalkState) -> [u64; 4] {
    let fork = state.sites[at.analogs[0].fork_depth as usize];
    [
        hash!(offer.agreeing, at.side, offer.absent),
        hash!(offer.agreeing, at.site, state.site_of(offer.level), at.first_class),
        hash!(offer.index, state.levels[offer.level as usize].ways & 0xfff, offer.serial),
        hash!(offer.index, at.all_states(), fork, at.wide_site),
    ]
}

#[inline]
pub(super) fn rank(bit: &RankBit, at: &EdgeContext, state: &WalkState) -> ([u64; 4], [u32; 4]) {
    let ([last, analog, answer, newest, older], level) = (bit.guides, state.site_of(bit.level));
    let contexts = [
        hash!(level, bit.prefix),
        hash!(level, bit.prefix, at.sides & 7, at.site),
        hash!(bit.place, newest, state.levels[bit.level as usize].ways & 15),
        hash!(bit.place, analog, answer, older),
    ];
    (contexts, [bit.step, bit.step, last, last])
}

impl Edition<6, 4> for First {
    const MAX_OFFERS: u32 = 4;

    fn counters(expected: u64) -> Counters {
        Counters::steady(expected)
    }

    fn thresholds(_: Shape) -> [u8; 3] {
        [48, 32, 32]
    }

    #[inline]
    fn kind(at: &EdgeContext, state: &WalkState) -> [u64; 6] {
        let (here, history) = (at.depth * 8 + at.first_class, state.history);
        [
            hash!(at.first_class, at.all_states(), history & 15),
            hash!(here, at.all_states(), at.analogs[0].fork_depth),
            hash!(here, state.depths[at.depth as usize].classes & 0xfff),
            hash!(here, history & 0xff, at.states[0]),
            hash!(here, at.sides & 0x3ff),
            hash!(at.first_class, history & 0xff_ffff, at.states[0]),
        ]
    }

    #[inline]
    fn offer(it: &Offer, at: &EdgeContext, state: &WalkState) -> [u64; 4] {
        offer(it, at, state)
    }

    #[inline]
    fn rank(bit: &RankBit, at: &EdgeContext, state: &WalkState) -> ([u64; 4], [u32; 4]) {
        rank(bit, at, state)
    }
}
