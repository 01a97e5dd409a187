//! DDDMP's header, which has one key on each line up to `.nodes`.

use std::ops::Range;

use super::Dddmp;
use crate::format::error::Fault;
use crate::format::text::{self, Words};

pub(super) struct Header<'a> {
    pub bytes: &'a [u8],
    /// Each key, and the rest of its line.
    lines: Vec<(&'a [u8], Range<usize>)>,
    /// The number of nodes, terminals included.
    pub nodes: u64,
    /// The number of variables that the nodes test.
    pub support: u32,
    /// The words of `.rootids`.
    pub roots: Vec<Range<usize>>,
    pub end: usize,
}

/// Returns the mode of a file's nodes, or `None` if it is not a DDDMP file.
pub(super) fn mode(start: &[u8]) -> Option<Dddmp> {
    let mut words = Words::new(start, 0);
    let mut is_dddmp = false;
    let mut is_add = false;
    let mut mode = Dddmp::Text;
    while words.peek() == Some(b'.') {
        let [key, value] =
            [(); 2].map(|()| words.word_in_line().map_or(&[][..], |word| &start[word]));
        match key {
            b".ver" => is_dddmp = value.starts_with(b"DDDMP"),
            b".mode" if value == b"B" => mode = Dddmp::Binary,
            b".add" => is_add = true,
            // When CUDD is asked for its default mode, it announces a binary ADD but writes text.
            b".nodes"
                if is_add && start[text::line_end(start, words.offset)..].starts_with(b"1 ") =>
            {
                return is_dddmp.then_some(Dddmp::Text);
            }
            b".nodes" => break,
            _ => {}
        }
        words.offset = text::line_end(start, words.offset);
    }
    is_dddmp.then_some(mode)
}

impl<'a> Header<'a> {
    pub fn read(bytes: &'a [u8]) -> Result<Self, Fault> {
        let mut words = Words::new(bytes, 0);
        let mut lines: Vec<(&[u8], Range<usize>)> = Vec::new();
        let end = loop {
            let key = words
                .word()
                .ok_or_else(|| Fault::truncated(bytes.len(), "the file ends before `.nodes`"))?;
            let end = text::line_end(bytes, key.end);
            match (&bytes[key.clone()], lines.last_mut()) {
                // A binary body escapes both bytes of a line end, so it cannot start with one.
                (b".nodes", _) => break end,
                (name @ [b'.', ..], _) => lines.push((name, key.end..end)),
                // An editor may have wrapped a long list.
                (_, Some((_, value))) => value.end = end,
                (_, None) => return Err(Fault::malformed(key.start, "expected a key")),
            }
            words.offset = end;
        };
        let mut header = Self { bytes, lines, nodes: 0, support: 0, roots: Vec::new(), end };
        let missing = |key: &str| {
            Fault::malformed(end - 1, format!("the header has no number after `{key}`"))
        };
        header.nodes = header.number(".nnodes").ok_or_else(|| missing(".nnodes"))?.into();
        header.support = header.number(".nsuppvars").ok_or_else(|| missing(".nsuppvars"))?;
        header.roots = header
            .spans(".rootids")
            .ok_or_else(|| missing(".rootids"))?
            .take_while(|word| bytes[word.start] != b'#')
            .collect();
        Ok(header)
    }

    pub fn has(&self, key: &str) -> bool {
        self.spans(key).is_some()
    }

    fn spans(&self, key: &str) -> Option<impl Iterator<Item = Range<usize>> + use<'a>> {
        let (_, value) = self.lines.iter().find(|(name, _)| *name == key.as_bytes())?;
        let mut words = Words::new(&self.bytes[..value.end], value.start);
        Some(std::iter::from_fn(move || words.word_in_line().or_else(|| words.word())))
    }

    /// Returns the words after a key.
    pub fn words(&self, key: &str) -> Option<Vec<&'a [u8]>> {
        Some(self.spans(key)?.map(|span| &self.bytes[span]).collect())
    }

    pub fn number(&self, key: &str) -> Option<u32> {
        text::number(&self.bytes[self.spans(key)?.next()?])
    }

    /// Returns the list after a key, if it has exactly one number for each variable of the support.
    pub fn support_numbers(&self, key: &str) -> Option<Vec<u32>> {
        let words =
            self.spans(key)?.map(|span| &self.bytes[span]).take_while(|word| word[0] != b'#');
        words
            .map(text::number)
            .collect::<Option<Vec<u32>>>()
            .filter(|list| list.len() == self.support as usize)
    }

    /// Returns the names of the support. Version 1.0 has them under the key that 3.0 uses for all
    /// variables.
    pub fn support_names(&self) -> Option<Vec<&'a [u8]>> {
        let is_third = self.words(".ver").is_some_and(|version| {
            version.first().is_some_and(|word| word.starts_with(b"DDDMP-3"))
        });
        self.words(".suppvarnames").or_else(|| self.words(".varnames").filter(|_| !is_third))
    }

    /// Returns, for each rank, the index of its variable in the lists about the support.
    pub fn entries_by_rank(&self) -> Option<Vec<usize>> {
        let positions = self.support_numbers(".permids")?;
        let mut entries: Vec<usize> = (0..positions.len()).collect();
        entries.sort_by_key(|&entry| positions[entry]);
        Some(entries)
    }
}
