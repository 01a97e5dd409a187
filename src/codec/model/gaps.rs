//! The models of the gaps between sorted numbers, and of the low bits of addresses.

use super::arithmetic::{Coder, Decoder, Encoder};
use super::gate::Gate;
use super::predictor::{Counters, Mixer, NUMBER_SETS, Predictor, bit_length, hash};
use crate::codec::Corrupt;
use crate::codec::numbers::Items;

#[derive(Clone)]
pub struct GapModel {
    pub(in crate::codec) counters: Counters,
    gate: Gate,
    mixer: Mixer<5>,
}

fn start(items: Items, earlier: Option<GapModel>) -> GapModel {
    let expected = (items.len() as u64 * 16).min(1 << 19);
    earlier.filter(|it| it.counters.has_room_for(expected)).unwrap_or_else(|| GapModel {
        counters: Counters::steady(expected),
        gate: Gate::new(items.len() as u64, 128),
        mixer: Mixer::new(10, 2 * NUMBER_SETS),
    })
}

/// Codes `values` as the gaps between them. `sorted` lists the items by rising value.
pub fn encode(
    values: &[u64],
    sorted: &[u32],
    items: Items,
    low_bits: u32,
    earlier: Option<GapModel>,
) -> Vec<u8> {
    let GapModel { counters, mut gate, mut mixer } = start(items, earlier);
    let mut predictor = Predictor::over(Encoder::new(), counters);
    code(&mut predictor, (&mut gate, &mut mixer), values, sorted, items, low_bits)
        .expect("an encoder reads nothing");
    predictor.coder.finish()
}

pub fn decode(
    coded: &[u8],
    sorted: &[u32],
    items: Items,
    low_bits: u32,
    earlier: &mut Option<GapModel>,
) -> Result<Vec<u64>, Corrupt> {
    let GapModel { counters, mut gate, mut mixer } = start(items, earlier.take());
    let mut predictor = Predictor::over(Decoder::new(coded), counters);
    let values = code(&mut predictor, (&mut gate, &mut mixer), &[], sorted, items, low_bits)?;
    *earlier = Some(GapModel { counters: predictor.into_counters(), gate, mixer });
    Ok(values)
}

fn code<C: Coder>(
    predictor: &mut Predictor<C>,
    (gate, mixer): (&mut Gate, &mut Mixer<5>),
    source: &[u64],
    sorted: &[u32],
    items: Items,
    low_bits: u32,
) -> Result<Vec<u64>, Corrupt> {
    let wanted = |index: usize| source.get(index).copied().unwrap_or(0);
    let mut values = vec![0; sorted.len()];
    let mut slot = u64::MAX;
    let mut gaps = [0u64; 2];
    let mut lengths = 0u32;
    let mut previous = usize::MAX;
    let mut previous_level = 0;
    for index in sorted.iter().map(|&index| index as usize) {
        predictor.coder.check()?;
        let item = items.get(index);
        let follows = index == previous.wrapping_add(1);
        let relation = item
            .children
            .iter()
            .fold(u32::from(follows), |all, &child| all * 2 + u32::from(child == Some(previous)));
        // The usual gap of one is coded as 0, and the gap of a repeated value as 1.
        let swap = |gap: u64| if gap < 2 { 1 - gap } else { gap };
        let wanted_gap = swap((wanted(index) >> low_bits).wrapping_sub(slot));
        let gap = match gate
            .expects(hash!(item.level, relation, lengths & 0xff))
            .filter(|&gap| gap < u8::MAX)
        {
            Some(gap) if gate.confirms(&mut predictor.coder, wanted_gap == u64::from(gap)) => {
                gap.into()
            }
            _ => {
                let contexts = mixer.contexts([
                    hash!(relation, item.form, lengths & 15),
                    hash!(gaps[0], gaps[1]),
                    hash!(lengths & 0xff_ffff, follows),
                    hash!(item.level, previous_level, relation),
                    hash!(item.level, item.form, gaps[0]),
                ]);
                let gap = predictor.number(
                    mixer,
                    usize::from(follows) * NUMBER_SETS,
                    &contexts,
                    wanted_gap,
                );
                gate.learn(gap.min(u8::MAX.into()) as u8);
                gap
            }
        };
        slot = slot.wrapping_add(swap(gap));
        values[index] = slot << low_bits;
        (gaps, lengths, previous, previous_level) =
            ([gap, gaps[0]], lengths << 4 | bit_length(gap).min(15), index, item.level);
    }
    let mut mixer = Mixer::new(11, 1);
    for index in (0..values.len()).filter(|_| low_bits > 0) {
        let item = items.get(index);
        let signs = item.children.iter().fold(item.form, |all, child| {
            all * 2 + child.map_or(0, |child| values[child] as u32 & 1)
        });
        let contexts = mixer.contexts([hash!(), hash!(signs)]);
        let mut step = 1;
        for place in (0..low_bits).rev() {
            step = step << 1
                | u32::from(predictor.bit(
                    &mut mixer,
                    0,
                    &contexts,
                    step,
                    wanted(index) >> place & 1 == 1,
                ));
        }
        values[index] |= u64::from(step ^ 1 << low_bits);
    }
    Ok(values)
}
