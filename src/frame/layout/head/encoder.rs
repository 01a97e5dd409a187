//! Codes a head as text and lists.

use rustc_hash::FxHashMap;

use super::lists::{self, List};
use super::{COPIED, COUNTED, NUMBERS, PLACES, REPEAT, SPELT, WORDS, counted_up, places};
use crate::codec::numbers::{Items, encode_distinct};
use crate::frame::layout::Writer;

/// A list may refer to one of this many lists before it, which keeps the search linear.
const REACH: usize = 5;

struct Earlier<'a> {
    words: &'a [&'a [u8]],
    places: FxHashMap<&'a [u8], u32>,
}

pub(in crate::frame::layout) fn encode(head: &[u8], out: &mut Writer) {
    let lists = lists::find(head);
    out.count(head.len());
    out.count(lists.len());
    // The nearest of the earlier lists comes first.
    let (mut earlier, mut offset) = (Vec::new(), 0);
    for list in &lists {
        out.sized(&head[offset..list.span.start]);
        out.sized(list.separator);
        out.count(list.words.len());
        encode_list(list, &earlier, out);
        earlier
            .insert(0, Earlier { words: &list.words, places: places(list.words.iter().copied()) });
        earlier.truncate(REACH);
        offset = list.span.end;
    }
    out.sized(&head[offset..]);
}

fn encode_list(list: &List, earlier: &[Earlier], out: &mut Writer) {
    if let Some(back) = earlier.iter().position(|other| *other.words == list.words) {
        return [REPEAT as usize, back].into_iter().for_each(|number| out.count(number));
    }
    let Some(numbers) = list.numbers() else { return encode_words(&list.words, earlier, out) };
    let mut pairs =
        (0..earlier.len()).flat_map(|of| (0..earlier.len()).map(move |within| (of, within)));
    let are_places = |&(of, within): &(usize, usize)| {
        earlier[of]
            .words
            .iter()
            .map(|word| earlier[within].places.get(word).map(|&place| u64::from(place)))
            .eq(numbers.iter().copied().map(Some))
    };
    if let Some((of, within)) = pairs.find(are_places) {
        return [PLACES as usize, of, within].into_iter().for_each(|number| out.count(number));
    }
    out.count(NUMBERS);
    encode_distinct(out.numbers, &numbers, Items::Plain(numbers.len() as u32), &mut out.lists);
}

fn encode_words(words: &[&[u8]], earlier: &[Earlier], out: &mut Writer) {
    let shared =
        |other: &Earlier| words.iter().filter(|word| other.places.contains_key(*word)).count();
    let source = earlier
        .iter()
        .enumerate()
        .rev()
        .max_by_key(|(_, other)| shared(other))
        .filter(|(_, other)| shared(other) > words.len() / 8);
    let (mut ways, mut copies) = (Vec::with_capacity(words.len()), Vec::<u64>::new());
    for (index, &word) in words.iter().enumerate() {
        let copy = source.and_then(|(_, source)| {
            let next = copies.last().map_or(0, |last| last + 1);
            if source.words.get(next as usize) == Some(&word) {
                Some(next)
            } else {
                source.places.get(word).map(|&place| place.into())
            }
        });
        ways.push(if let Some(place) = copy {
            copies.push(place);
            COPIED
        } else if index > 0 && counted_up(words[index - 1]).is_some_and(|next| next == word) {
            COUNTED
        } else {
            out.text.extend(word.iter().chain(b"\n"));
            SPELT
        });
    }
    out.count(WORDS);
    ways.chunk_by(|a, b| a == b).for_each(|run| out.count((run.len() - 1) * 3 + run[0] as usize));
    if let Some((back, _)) = source {
        out.count(back);
        encode_distinct(out.numbers, &copies, Items::Plain(copies.len() as u32), &mut out.lists);
    }
}
