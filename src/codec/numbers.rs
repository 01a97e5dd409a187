//! Permutations, and lists of numbers that are mostly distinct, such as node ids.

use super::bytes::{Cursor, after_step, put_sized, put_varint, step_between};
use super::model::{gaps, layers, permutation};
use super::packing::{pack_integers, unpack};
use super::{Codec, Corrupt, runs};
use crate::diagram::Graph;

/// Ids that are addresses are multiples of up to 2^8, apart from flags in their lowest bits.
const MAX_LOW_BITS: u32 = 8;

/// What the models have learnt from a list of distinct numbers. In a series, the next list starts
/// from it.
#[derive(Clone, Default)]
pub struct NumberModels {
    permutation: Option<permutation::PermutationModel>,
    gaps: Option<gaps::GapModel>,
}

impl NumberModels {
    pub fn memory(&self) -> u64 {
        self.gaps.as_ref().map_or(0, |gaps| 5 * gaps.counters.memory() as u64 / 2)
    }
}

/// How lists of numbers are coded.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum NumberCoding {
    /// Each number is a step from the one before, as under `paper`.
    Steps,
    /// Each number goes on with one of a few [runs], as under `fast`.
    Runs,
    /// Context models predict the numbers, as under `best`.
    Model,
}

/// The things to which a list gives one number each. The models use what is known about them.
#[derive(Clone, Copy)]
pub enum Items<'a> {
    /// There are this many items, and nothing is known about them.
    Plain(u32),
    /// The items are the inner nodes of a graph.
    Nodes(&'a Graph),
    /// The items lie in blocks of these sizes. A permutation keeps each item within its block.
    Blocks(&'a [u32]),
}

#[derive(Default)]
pub(super) struct Item {
    pub level: u32,
    /// The index of each child that is an item too. Such a child comes earlier in the list.
    pub children: [Option<usize>; 2],
    /// Two bits for each child: 0 or 1 for a terminal, 2 for the item before, 3 for another.
    pub form: u32,
}

impl<'a> Items<'a> {
    pub(super) fn blocks(self) -> Vec<u32> {
        match self {
            Self::Plain(count) => vec![count],
            Self::Nodes(graph) => vec![graph.inner().len() as u32],
            Self::Blocks(sizes) => sizes.to_vec(),
        }
    }

    pub(super) fn len(self) -> usize {
        self.blocks().into_iter().map(|size| size as usize).sum()
    }

    pub(super) fn levels(self) -> usize {
        if let Self::Nodes(graph) = self { graph.levels as usize } else { 1 }
    }

    #[inline]
    pub(super) fn get(self, index: usize) -> Item {
        let Self::Nodes(graph) = self else { return Item::default() };
        let node = graph.inner()[index];
        let children =
            node.children.map(|child| child.index().checked_sub(graph.terminals as usize));
        let form = |side: usize| {
            children[side].map_or(u32::from(node.children[side].0 != 0), |child| {
                2 + u32::from(child + 1 != index)
            })
        };
        Item { level: node.level, children, form: form(0) << 2 | form(1) }
    }
}

fn pack_list(coding: NumberCoding, values: impl Iterator<Item = u64>, output: &mut Vec<u8>) {
    if coding == NumberCoding::Runs {
        return runs::encode(values, output);
    }
    let (mut steps, mut expected) = (Vec::new(), 0);
    for value in values {
        put_varint(&mut steps, step_between(expected, value));
        expected = value.wrapping_add(1);
    }
    pack_integers(Codec::Paper, &steps, output);
}

fn unpack_list(
    coding: NumberCoding,
    cursor: &mut Cursor,
    count: usize,
) -> Result<Vec<u64>, Corrupt> {
    if coding == NumberCoding::Runs {
        return runs::decode(cursor, count);
    }
    let steps = unpack(cursor, &[], count as u64 * 10)?;
    let (mut steps, mut values, mut expected) =
        (Cursor(&steps), Vec::with_capacity(count.min(steps.len())), 0);
    for _ in 0..count {
        let value = after_step(expected, steps.varint()?);
        values.push(value);
        expected = value.wrapping_add(1);
    }
    Ok(values)
}

/// Returns the inverse of a permutation.
pub fn inverse(places: &[u32]) -> Vec<u32> {
    let mut inverse = vec![0; places.len()];
    places.iter().zip(0..).for_each(|(&place, index)| inverse[place as usize] = index);
    inverse
}

pub fn encode_permutation(
    coding: NumberCoding,
    places: &[u32],
    items: Items,
    output: &mut Vec<u8>,
) {
    match coding {
        NumberCoding::Model => put_sized(output, &permutation::encode(places, items, None)),
        NumberCoding::Steps | NumberCoding::Runs => {
            pack_list(coding, places.iter().map(|&place| place.into()), output)
        }
    }
}

/// Whatever the cursor holds, the result is a permutation that keeps to the blocks.
pub fn decode_permutation(
    coding: NumberCoding,
    cursor: &mut Cursor,
    items: Items,
) -> Result<Vec<u32>, Corrupt> {
    if coding == NumberCoding::Model {
        return permutation::decode(cursor.sized()?, items, &mut None);
    }
    let places = unpack_list(coding, cursor, items.len())?;
    let (mut taken, mut start) = (vec![false; places.len()], 0);
    for size in items.blocks() {
        let block = start..start + u64::from(size);
        let mut in_block = places[start as usize..block.end as usize].iter();
        if !in_block.all(|place| {
            block.contains(place) && !std::mem::replace(&mut taken[*place as usize], true)
        }) {
            return Err(Corrupt("an order is no permutation"));
        }
        start = block.end;
    }
    Ok(places.into_iter().map(|place| place as u32).collect())
}

/// Returns how many low bits are the same in nearly all of the values, not counting the lowest,
/// which may be a mark. Fewer than three may agree by chance, so they count as none.
fn low_bits(values: &[u64]) -> u32 {
    // Every pair is looked at, because ids can repeat a pattern with just the stride of a sample.
    let mut first_differences = [0; MAX_LOW_BITS as usize + 1];
    for pair in values.windows(2) {
        first_differences
            [((pair[0] ^ pair[1]) & !1).trailing_zeros().min(MAX_LOW_BITS) as usize] += 1;
    }
    let agree = |&bits: &u32| {
        first_differences[..bits as usize].iter().sum::<usize>() * 8 + 1 < values.len()
    };
    (3..=MAX_LOW_BITS).take_while(agree).last().unwrap_or(0)
}

pub fn encode_distinct(coding: NumberCoding, values: &[u64], items: Items, output: &mut Vec<u8>) {
    encode_distinct_after(NumberModels::default(), coding, values, items, output);
}

pub fn encode_distinct_after(
    models: NumberModels,
    coding: NumberCoding,
    values: &[u64],
    items: Items,
    output: &mut Vec<u8>,
) {
    let low_bits = low_bits(values);
    output.push(low_bits as u8);
    if coding == NumberCoding::Model {
        let mut sorted: Vec<u32> = (0..values.len() as u32).collect();
        sorted.sort_by_key(|&index| values[index as usize] >> low_bits);
        put_sized(output, &permutation::encode(&inverse(&sorted), items, models.permutation));
        put_sized(output, &gaps::encode(values, &sorted, items, low_bits, models.gaps));
        return;
    }
    pack_list(coding, values.iter().map(|value| value >> low_bits), output);
    if low_bits > 0 {
        let low_parts: Vec<u8> =
            values.iter().map(|value| (value & ((1 << low_bits) - 1)) as u8).collect();
        let codec = if coding == NumberCoding::Runs { Codec::Fast } else { Codec::Paper };
        pack_integers(codec, &low_parts, output);
    }
}

pub fn decode_distinct(
    coding: NumberCoding,
    cursor: &mut Cursor,
    items: Items,
) -> Result<Vec<u64>, Corrupt> {
    decode_distinct_after(&mut NumberModels::default(), coding, cursor, items)
}

/// Decodes a list, starting from `models`, which also learn from it.
pub fn decode_distinct_after(
    models: &mut NumberModels,
    coding: NumberCoding,
    cursor: &mut Cursor,
    items: Items,
) -> Result<Vec<u64>, Corrupt> {
    let low_bits = cursor.up_to(MAX_LOW_BITS)?;
    if coding == NumberCoding::Model {
        let sorted =
            inverse(&permutation::decode(cursor.sized()?, items, &mut models.permutation)?);
        return gaps::decode(cursor.sized()?, &sorted, items, low_bits, &mut models.gaps);
    }
    let mut values = unpack_list(coding, cursor, items.len())?;
    if low_bits > 0 {
        let low_parts = unpack(cursor, &[], values.len() as u64)?;
        let mut low_parts = Cursor(&low_parts);
        for value in &mut values {
            *value = *value << low_bits | u64::from(low_parts.byte()?);
        }
    }
    Ok(values)
}

/// Codes a number for each inner node by the model of layers.
pub fn encode_layered(values: &[u64], graph: &Graph, output: &mut Vec<u8>) {
    put_sized(output, &layers::encode(values, graph));
}

pub fn decode_layered(cursor: &mut Cursor, graph: &Graph) -> Result<Vec<u64>, Corrupt> {
    layers::decode(cursor.sized()?, graph)
}
