//! Decodes a head from its text and its lists.

use std::ops::Range;

use super::{COPIED, COUNTED, NUMBERS, PLACES, REPEAT, SPELT, WORDS, counted_up, places};
use crate::codec::Corrupt;
use crate::codec::numbers::{Items, decode_distinct};
use crate::frame::FrameError;
use crate::frame::budget::BYTES_PER_HEAD_BYTE;
use crate::frame::layout::Reader;

const TOO_LONG: Corrupt = Corrupt("the head is too long");
const BAD_LIST: Corrupt = Corrupt("a list in the head refers to nothing");

struct Head<'a> {
    bytes: Vec<u8>,
    length: usize,
    /// Where the words of each finished list lie in `bytes`. `words` has those of the list being
    /// read.
    lists: Vec<Vec<Range<usize>>>,
    words: Vec<Range<usize>>,
    separator: &'a [u8],
}

impl Head<'_> {
    fn text(&mut self, text: &[u8]) -> Result<(), Corrupt> {
        if self.bytes.len() + text.len() > self.length {
            return Err(TOO_LONG);
        }
        self.bytes.extend_from_slice(text);
        Ok(())
    }

    fn word(&mut self, word: &[u8]) -> Result<(), Corrupt> {
        self.start_word(word.len())?;
        self.bytes.extend_from_slice(word);
        Ok(())
    }

    /// Appends the separator, and checks that a word of this length can follow.
    fn start_word(&mut self, length: usize) -> Result<(), Corrupt> {
        self.text(if self.words.is_empty() { &[] } else { self.separator })?;
        self.words.push(self.bytes.len()..self.bytes.len() + length);
        if self.bytes.len() + length > self.length { Err(TOO_LONG) } else { Ok(()) }
    }

    fn copy(&mut self, list: usize, place: u64) -> Result<(), Corrupt> {
        let span = usize::try_from(place)
            .ok()
            .and_then(|place| self.lists[list].get(place))
            .ok_or(BAD_LIST)?;
        let span = span.clone();
        self.start_word(span.len())?;
        self.bytes.extend_from_within(span);
        Ok(())
    }

    /// Reads how far back a list is, and returns its index.
    fn earlier(&self, input: &mut Reader) -> Result<usize, Corrupt> {
        self.lists
            .len()
            .checked_sub(input.structure.up_to(u8::MAX.into())? as usize + 1)
            .ok_or(BAD_LIST)
    }

    fn list(&mut self, count: u32, input: &mut Reader) -> Result<(), Corrupt> {
        self.words.try_reserve_exact(count as usize).map_err(|_| Corrupt::NO_MEMORY)?;
        let numbers = match input.structure.up_to(WORDS)? {
            NUMBERS => decode_distinct(input.numbers, &mut input.lists, Items::Plain(count))?,
            REPEAT => {
                let list = self.earlier(input)?;
                return (0..count).try_for_each(|place| self.copy(list, place.into()));
            }
            PLACES => {
                let (of, within) = (self.earlier(input)?, self.earlier(input)?);
                let words =
                    |list: usize| self.lists[list].iter().map(|span| &self.bytes[span.clone()]);
                let places = places(words(within));
                let numbers: Option<Vec<u64>> =
                    words(of).map(|word| places.get(word).map(|&place| place.into())).collect();
                numbers.filter(|numbers| numbers.len() == count as usize).ok_or(BAD_LIST)?
            }
            _ => return self.word_by_word(count, input),
        };
        let mut digits = itoa::Buffer::new();
        numbers.into_iter().try_for_each(|number| self.word(digits.format(number).as_bytes()))
    }

    fn word_by_word(&mut self, count: u32, input: &mut Reader) -> Result<(), Corrupt> {
        let mut ways = Vec::new();
        while let left @ 1.. = count - ways.len() as u32 {
            let run = input.structure.up_to(left.saturating_mul(3) - 1)?;
            ways.extend((0..=run / 3).map(|_| run % 3));
        }
        let (mut source, mut copies) = (0, Vec::new().into_iter());
        if let copied @ 1.. = ways.iter().filter(|&&way| way == COPIED).count() {
            source = self.earlier(input)?;
            copies = decode_distinct(input.numbers, &mut input.lists, Items::Plain(copied as u32))?
                .into_iter();
        }
        ways.into_iter().try_for_each(|way| match way {
            SPELT => self.word(input.text.until(b'\n')?),
            COUNTED => self.word(
                &self
                    .words
                    .last()
                    .and_then(|span| counted_up(&self.bytes[span.clone()]))
                    .ok_or(BAD_LIST)?,
            ),
            _ => self.copy(source, copies.next().ok_or(BAD_LIST)?),
        })
    }
}

pub(in crate::frame::layout) fn decode(input: &mut Reader) -> Result<Vec<u8>, FrameError> {
    let length = input.structure.varint()?;
    input.budget.spend(length, BYTES_PER_HEAD_BYTE)?;
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(length as usize).map_err(|_| FrameError::OutOfMemory)?;
    let mut head = Head {
        bytes,
        length: length as usize,
        lists: Vec::new(),
        words: Vec::new(),
        separator: &[],
    };
    let max = length.min(1 << 30) as u32;
    for _ in 0..input.items(max)? {
        head.text(input.sized()?)?;
        head.separator = input.sized()?;
        head.list(input.items(max)?, input)?;
        head.lists.push(std::mem::take(&mut head.words));
    }
    head.text(input.sized()?)?;
    Ok(head.bytes)
}
