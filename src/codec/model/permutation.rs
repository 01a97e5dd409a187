//! The model of a permutation that is mostly rising runs, interleaved, as an allocator leaves them.
//!
//! Each place is coded as a distance from a *base*, an earlier place, counted in unused places.

use super::arithmetic::{Coder, Decoder, Encoder};
use super::gate::Gate;
use super::predictor::{Contexts, Counters, Mixer, NUMBER_SETS, Predictor, bit_length, hash};
use super::unused::Unused;
use crate::codec::Corrupt;
use crate::codec::bytes::step_between;
use crate::codec::numbers::{Item, Items};

const CURSORS: usize = 11;
/// The bases are the first cursor, both children, the last item of the level, and the other
/// cursors. Each is one way to code a place.
const BASES: usize = CURSORS + 3;
/// This way codes a place as any of those that are left.
const ANYWHERE: usize = BASES;
/// This way says that the place is the first unused one after the last.
const ONWARD: usize = BASES + 1;
/// A step of this size starts a new run.
const MIN_JUMP: u64 = 16;
const NO_BASE: u32 = u32::MAX;

#[derive(Clone)]
pub struct PermutationModel {
    counters: Counters,
    gate: Gate,
    base_mixer: Mixer<5>,
    step_mixer: Mixer<4>,
}

pub fn encode(places: &[u32], items: Items, earlier: Option<PermutationModel>) -> Vec<u8> {
    let mut model = PlaceCoder::new(Encoder::new(), items, earlier);
    model.code_all(places).expect("the places are a permutation");
    model.predictor.coder.finish()
}

pub fn decode(
    coded: &[u8],
    items: Items,
    earlier: &mut Option<PermutationModel>,
) -> Result<Vec<u32>, Corrupt> {
    let mut model = PlaceCoder::new(Decoder::new(coded), items, earlier.take());
    let places = model.code_all(&[])?;
    let PlaceCoder { predictor, gate, base_mixer, step_mixer, .. } = model;
    *earlier = Some(PermutationModel {
        counters: predictor.into_counters(),
        gate,
        base_mixer,
        step_mixer,
    });
    Ok(places)
}

/// The end of a run.
#[derive(Clone, Copy)]
struct RunEnd {
    /// One more than its last place.
    next: u32,
    /// The bit lengths of its last steps, four bits each.
    steps: u32,
    /// The level of its last item.
    level: u32,
}

struct PlaceCoder<'a, C> {
    predictor: Predictor<C>,
    gate: Gate,
    base_mixer: Mixer<5>,
    step_mixer: Mixer<4>,
    items: Items<'a>,
    unused: Unused,
    /// The ends of the latest runs, with the latest first.
    cursors: [RunEnd; CURSORS],
    /// For each level, one more than its last place, and its last ways in four bits each.
    levels: Vec<(u32, u32)>,
    /// The last ways, four bits each.
    history: u32,
}

/// How a place was coded.
#[derive(Clone, Copy)]
struct CodedPlace {
    place: u32,
    way: usize,
    /// One more than the place that it was counted from.
    base: u32,
    /// Forward distances 0, 1, 2 are the steps 0, 2, 4, and backward distances the odd ones.
    step: u64,
}

impl<'a, C: Coder> PlaceCoder<'a, C> {
    fn new(coder: C, items: Items<'a>, earlier: Option<PermutationModel>) -> Self {
        let mut cursors = [RunEnd { next: NO_BASE, steps: 0, level: 0 }; CURSORS];
        cursors[0].next = 0;
        let expected = (items.len() as u64 * 16).min(1 << 19);
        let PermutationModel { counters, gate, base_mixer, step_mixer } = earlier
            .filter(|it| it.counters.has_room_for(expected))
            .unwrap_or_else(|| PermutationModel {
                counters: Counters::steady(expected),
                gate: Gate::new(items.len() as u64, 64),
                base_mixer: Mixer::new(8, ONWARD + 1),
                step_mixer: Mixer::new(9, 3 * NUMBER_SETS + 1),
            });
        Self {
            predictor: Predictor::over(coder, counters),
            base_mixer,
            gate,
            step_mixer,
            items,
            unused: Unused::new(items.len()),
            cursors,
            levels: vec![(NO_BASE, 0); items.levels()],
            history: 0,
        }
    }

    fn code_all(&mut self, source: &[u32]) -> Result<Vec<u32>, Corrupt> {
        let mut places = Vec::with_capacity(self.items.len());
        for size in self.items.blocks() {
            let end = places.len() as u32 + size;
            while places.len() < end as usize {
                self.predictor.coder.check()?;
                let item = self.items.get(places.len());
                let coded =
                    self.code(&item, &places, end, source.get(places.len()).copied().unwrap_or(0))?;
                self.advance(coded, item.level);
                places.push(coded.place);
            }
        }
        Ok(places)
    }

    /// Codes the next item's place, which is below `end`.
    #[inline]
    fn code(
        &mut self,
        item: &Item,
        places: &[u32],
        end: u32,
        wanted: u32,
    ) -> Result<CodedPlace, Corrupt> {
        let children = item.children.map(|child| child.map_or(NO_BASE, |child| places[child] + 1));
        let [first, second] = [self.cursors[0].next, self.cursors[1].next];
        let relation = |child: u32| match child {
            NO_BASE => 0,
            _ if child == first => 1,
            _ if child == second => 2,
            _ => 3 + bit_length(child.abs_diff(first)) / 4 * 2 + u32::from(child > first),
        };
        let relations = relation(children[0]) * 32 + relation(children[1]);
        let onward =
            CodedPlace { place: self.unused.first_from(first), way: ONWARD, base: first, step: 0 };
        let level_history = self.levels[item.level as usize].1;
        let expected = self.gate.expects(hash!(
            relations,
            self.history & 0xfff,
            level_history & 0xff,
            onward.place < end
        ));
        if expected == Some(1)
            && onward.place < end
            && self.gate.confirms(&mut self.predictor.coder, wanted == onward.place)
        {
            return Ok(onward);
        }
        let contexts = self.base_mixer.contexts([
            hash!(self.history & 0xff_ffff, self.cursors[0].steps & 15),
            hash!(relations, self.history & 15),
            hash!(item.level, level_history & 0xff),
            hash!(item.level, relations, item.form),
            hash!(item.level, self.cursors[0].level, self.cursors[1].level),
        ]);
        let is_onward = onward.place < end
            && self.predictor.bit(
                &mut self.base_mixer,
                ONWARD,
                &contexts,
                ONWARD as u32,
                wanted == onward.place,
            );
        self.gate.learn(is_onward.into());
        if is_onward {
            return Ok(onward);
        }
        let mut bases = [NO_BASE; BASES];
        bases[..4].copy_from_slice(&[
            first,
            children[0],
            children[1],
            self.levels[item.level as usize].0,
        ]);
        (1..CURSORS).for_each(|cursor| bases[3 + cursor] = self.cursors[cursor].next);
        self.code_jump(item, relations, &bases, &contexts, end - places.len() as u32, wanted)
    }

    /// Codes a base and a distance. The place is among the first `left` unused ones.
    fn code_jump(
        &mut self,
        item: &Item,
        relations: u32,
        bases: &[u32; BASES],
        contexts: &Contexts<5>,
        left: u32,
        wanted: u32,
    ) -> Result<CodedPlace, Corrupt> {
        let wanted_rank = if C::ENCODES { self.unused.rank(wanted) } else { 0 };
        let wanted_way = if C::ENCODES { self.nearest(bases, wanted_rank, left) } else { 0 };
        let mut is = |way: usize| {
            self.predictor.bit(&mut self.base_mixer, way, contexts, way as u32, wanted_way == way)
        };
        let is_distinct =
            |&way: &usize| bases[way] != NO_BASE && !bases[..way].contains(&bases[way]);
        let way = [ANYWHERE]
            .into_iter()
            .chain((0..BASES).filter(is_distinct))
            .find(|&way| is(way))
            .ok_or(Corrupt("a place has no base"))?;
        if way == ANYWHERE {
            let rank = self.predictor.uniform(left, wanted_rank);
            return Ok(CodedPlace {
                place: self.unused.select(rank),
                way,
                base: NO_BASE,
                step: u64::MAX,
            });
        }
        let (base, group) = (bases[way], way.min(4));
        let from = self.unused.rank(base);
        let cursor = self.cursors.iter().find(|cursor| cursor.next == base).unwrap_or(&RunEnd {
            next: 0,
            steps: u32::MAX,
            level: 0,
        });
        let contexts = self.step_mixer.contexts([
            hash!(way, self.history & 0xff),
            hash!(group, cursor.steps & 0xfff),
            hash!(group, item.level, cursor.level),
            hash!(group, relations, item.form),
        ]);
        let backward = self.predictor.bit(
            &mut self.step_mixer,
            3 * NUMBER_SETS,
            &contexts,
            64,
            wanted_rank < from,
        );
        let (set, contexts) =
            if backward { (2, contexts.extended(0)) } else { (way.min(1), contexts) };
        let distance = self.predictor.number(
            &mut self.step_mixer,
            set * NUMBER_SETS,
            &contexts,
            step_between(from.into(), wanted_rank.into()) / 2,
        );
        let rank = if backward {
            u64::from(from).checked_sub(distance.saturating_add(1))
        } else {
            distance.checked_add(from.into())
        };
        let rank =
            rank.filter(|&rank| rank < left.into()).ok_or(Corrupt("a place is out of range"))?;
        Ok(CodedPlace {
            place: self.unused.select(rank as u32),
            way,
            base,
            step: 2 * distance + u64::from(backward),
        })
    }

    /// Returns the way that the encoder chooses, by a rough estimate of each one's cost in quarter
    /// bits.
    fn nearest(&mut self, bases: &[u32; BASES], rank: u32, left: u32) -> usize {
        let mut best = (4 * bit_length(left) + 4, ANYWHERE);
        for (way, &base) in bases.iter().enumerate().filter(|(_, base)| **base != NO_BASE) {
            let penalty = 4 * bit_length(way as u32);
            if penalty > best.0 {
                break;
            }
            let step = step_between(self.unused.rank(base).into(), rank.into());
            best = best.min((8 * bit_length(step / 2) + 8 * (step as u32 & 1) + penalty, way));
        }
        best.1
    }

    /// Moves the cursor that was the base to the front. After a long step the old one stays too.
    #[inline]
    fn advance(&mut self, CodedPlace { place, way, base, step }: CodedPlace, level: u32) {
        let used = self.cursors.iter().position(|cursor| cursor.next == base && base != NO_BASE);
        let steps = used.map_or(0, |used| self.cursors[used].steps) << 4 | bit_length(step).min(15);
        let dropped = used.filter(|_| step < MIN_JUMP && step & 1 == 0).unwrap_or(CURSORS - 1);
        if dropped > 0 {
            self.cursors.copy_within(..dropped, 1);
        }
        self.cursors[0] = RunEnd { next: place + 1, steps, level };
        self.levels[level as usize] = (place + 1, self.levels[level as usize].1 << 4 | way as u32);
        self.history = self.history << 4 | way as u32;
        self.unused.remove(place);
    }
}
