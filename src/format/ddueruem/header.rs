//! ddueruem's header, which has lines of `key:value` up to a line of four dashes.

use std::ops::Range;

use rustc_hash::FxHashSet;

use crate::format::error::Fault;
use crate::format::text::{self, Words};

const END: &[u8] = b"----";
/// The keys that the short headers have. The long ones start with the tool's version.
const USUAL_KEYS: [&[u8]; 7] =
    [b"n_nodes", b"n_vars", b"order", b"root", b"roots", b"input_file", b"input_hash"];

pub(super) struct Header<'a> {
    bytes: &'a [u8],
    /// Each key, and the rest of its line.
    lines: Vec<(&'a [u8], Range<usize>)>,
    /// The offset after the dashes, or `None` if the bytes end before them.
    end: Option<usize>,
}

impl<'a> Header<'a> {
    /// Reads as much of a header as there is.
    fn start(bytes: &'a [u8]) -> Result<Self, Fault> {
        let mut words = Words::new(bytes, 0).with_punctuation(b":");
        let mut lines = Vec::new();
        while words.peek().is_some() {
            let key = words.word_in_line().map_or(&[][..], |word| &bytes[word]);
            let end = text::line_end(bytes, words.offset);
            words.skip_blanks();
            match words.rest().first() {
                _ if key == END => return Ok(Self { bytes, lines, end: Some(end) }),
                Some(b':') => lines.push((key, words.offset + 1..end)),
                Some(_) => return Err(Fault::malformed(words.offset, "expected `key:value`")),
                None => {}
            }
            words.offset = end;
        }
        Ok(Self { bytes, lines, end: None })
    }

    /// Returns a complete header, and the offset where it ends.
    pub fn read(bytes: &'a [u8]) -> Result<(Self, usize), Fault> {
        let header = Self::start(bytes)?;
        let end = header
            .end
            .ok_or_else(|| Fault::truncated(bytes.len(), "the file ends before `----`"))?;
        Ok((header, end))
    }

    /// Returns whether a file starts with such a header. Settings in YAML look much the same, so a
    /// header that is cut short must have typical keys, and no blank after a colon.
    pub fn stands_at(start: &'a [u8]) -> bool {
        let Ok(header) = Self::start(start) else { return false };
        let has = |key| header.value(key).is_some();
        if header.end.is_some() {
            return (has("root") || has("roots")) && (has("order") || has("n_nodes"));
        }
        let is_tight = |value: &Range<usize>| start.get(value.start) != Some(&b' ');
        has("ddueruem-version")
            || (header.lines.iter().all(|(key, _)| USUAL_KEYS.contains(key))
                && header.lines.iter().any(|(_, value)| is_tight(value)))
    }

    fn value(&self, key: &str) -> Option<Words<'a>> {
        let (_, value) = self.lines.iter().find(|(name, _)| *name == key.as_bytes())?;
        Some(Words::new(&self.bytes[..value.end], value.start))
    }

    pub fn number(&self, key: &str) -> Option<u32> {
        self.value(key)?.number()
    }

    pub fn roots(&self) -> Vec<Range<usize>> {
        let mut words = self.value("roots").or_else(|| self.value("root"));
        std::iter::from_fn(|| words.as_mut()?.word()).collect()
    }

    /// Returns the variables from the top, counted from 0. The list is empty unless the header
    /// gives distinct numbers.
    pub fn order(&self) -> Vec<u32> {
        let Some(words) = self.value("order") else { return Vec::new() };
        let mut words = words.with_punctuation(b",");
        let mut seen = FxHashSet::default();
        let numbers = std::iter::from_fn(|| {
            let word = words.word()?;
            words.take(b',');
            let number = text::number::<u32>(&self.bytes[word]).and_then(|it| it.checked_sub(1));
            Some(number.filter(|&number| seen.insert(number)))
        });
        numbers.collect::<Option<_>>().unwrap_or_default()
    }
}
