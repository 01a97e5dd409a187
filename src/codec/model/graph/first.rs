//! The edition of release 0.1.0, which is only decoded now. Nothing here may ever change.

use super::edition::{Edition, Offer, RankBit};
use super::known::Known;
use super::situation::Situation;
use crate::codec::Shape;
use crate::codec::model::predictor::{Counters, hash};

pub(super) struct First;

#[inline]
pub(super) fn offer(offer: &Offer, at: &Situation, known: &Known) -> [u64; 4] {
    let fork = known.sites[at.analogs[0].fork_depth as usize];
    [
        hash!(offer.agreeing, at.side, offer.absent),
        hash!(offer.agreeing, at.site, known.site_of(offer.level), at.first_class),
        hash!(offer.index, known.levels[offer.level as usize].ways & 0xfff, offer.serial),
        hash!(offer.index, at.all_states(), fork, at.wide_site),
    ]
}

#[inline]
pub(super) fn rank(bit: &RankBit, at: &Situation, known: &Known) -> ([u64; 4], [u32; 4]) {
    let ([last, analog, answer, newest, older], level) = (bit.guides, known.site_of(bit.level));
    let contexts = [
        hash!(level, bit.prefix),
        hash!(level, bit.prefix, at.sides & 7, at.site),
        hash!(bit.place, newest, known.levels[bit.level as usize].ways & 15),
        hash!(bit.place, analog, answer, older),
    ];
    (contexts, [bit.step, bit.step, last, last])
}

impl Edition<6, 4> for First {
    const MOST_OFFERS: u32 = 4;

    fn counters(expected: u64) -> Counters {
        Counters::steady(expected)
    }

    fn thresholds(_: Shape) -> [u8; 3] {
        [48, 32, 32]
    }

    #[inline]
    fn kind(at: &Situation, known: &Known) -> [u64; 6] {
        let (here, history) = (at.depth * 8 + at.first_class, known.history);
        [
            hash!(at.first_class, at.all_states(), history & 15),
            hash!(here, at.all_states(), at.analogs[0].fork_depth),
            hash!(here, known.depths[at.depth as usize].classes & 0xfff),
            hash!(here, history & 0xff, at.states[0]),
            hash!(here, at.sides & 0x3ff),
            hash!(at.first_class, history & 0xff_ffff, at.states[0]),
        ]
    }

    #[inline]
    fn offer(it: &Offer, at: &Situation, known: &Known) -> [u64; 4] {
        offer(it, at, known)
    }

    #[inline]
    fn rank(bit: &RankBit, at: &Situation, known: &Known) -> ([u64; 4], [u32; 4]) {
        rank(bit, at, known)
    }
}
