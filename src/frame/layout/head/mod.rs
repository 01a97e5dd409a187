//! Coding a head. Long lists are cut out of its text, because DDDMP gives the same names in up to
//! three orders, and then again the numbers that follow from those.

mod decoder;
mod encoder;
mod lists;

pub(super) use decoder::decode;
pub(super) use encoder::encode;

use rustc_hash::{FxBuildHasher, FxHashMap};

/// A list is coded as numbers, as a repeat of an earlier list, as the places of one list's words in
/// another, or word by word.
const NUMBERS: u32 = 0;
const REPEAT: u32 = 1;
const PLACES: u32 = 2;
const WORDS: u32 = 3;

/// A word is spelt out, or is the word before it counted up, or is copied from an earlier list.
const SPELT: u32 = 0;
const COUNTED: u32 = 1;
const COPIED: u32 = 2;

/// Returns the word with its last run of digits raised by one. Leading zeros keep the run's length.
fn counted_up(word: &[u8]) -> Option<Vec<u8>> {
    let end = word.iter().rposition(u8::is_ascii_digit)? + 1;
    let nines = word[..end].iter().rev().take_while(|&&byte| byte == b'9').count();
    let (mut next, carry) = (word.to_vec(), end - nines);
    next[carry..end].fill(b'0');
    match next[..carry].last_mut() {
        Some(digit @ b'0'..=b'8') => *digit += 1,
        _ => next.insert(carry, b'1'),
    }
    Some(next)
}

/// Returns the place at which each word first occurs.
fn places<'a>(words: impl Iterator<Item = &'a [u8]>) -> FxHashMap<&'a [u8], u32> {
    let mut places = FxHashMap::with_capacity_and_hasher(words.size_hint().0, FxBuildHasher);
    words.zip(0..).for_each(|(word, place)| _ = places.entry(word).or_insert(place));
    places
}

#[cfg(test)]
mod tests {
    #[test]
    fn counting_up_carries_and_keeps_the_width() {
        for (word, next) in [("x7", "x8"), ("x9_a", "x10_a"), ("2b009", "2b010"), ("99", "100")] {
            assert_eq!(super::counted_up(word.as_bytes()).unwrap(), next.as_bytes());
        }
        assert_eq!(super::counted_up(b"x"), None);
    }
}
