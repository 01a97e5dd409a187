//! Finds the lists in a head. Any choice of lists decodes correctly, and a good one makes the frame
//! smaller.

use std::ops::Range;

use bstr::ByteSlice;
use rustc_hash::FxHashMap;

/// Shorter lists cost less as text.
const MIN_WORDS: usize = 20;

pub(super) struct List<'a> {
    pub span: Range<usize>,
    pub separator: &'a [u8],
    pub words: Vec<&'a [u8]>,
}

impl List<'_> {
    /// Returns the values, if every word is a number without a sign or leading zeros.
    pub fn numbers(&self) -> Option<Vec<u64>> {
        let is_plain = |word: &[u8]| {
            word.iter().all(u8::is_ascii_digit) && (word.len() == 1 || !word.starts_with(b"0"))
        };
        self.words
            .iter()
            .map(|word| word.to_str().ok().filter(|_| is_plain(word))?.parse().ok())
            .collect()
    }
}

/// Returns the length of the blanks that `rest` starts with.
fn blanks(rest: &[u8]) -> usize {
    let mut length = 0;
    loop {
        length += match rest[length..] {
            [b' ' | b'\t', ..] => 1,
            [0xc2, 0xa0, ..] => 2,
            _ => return length,
        };
    }
}

/// Returns the words of a line after its key, if there are enough. The blanks after the first word
/// are taken as the separator.
fn list_in(head: &[u8], line: Range<usize>) -> Option<List<'_>> {
    let text = &head[..line.end];
    let word_end = |start: usize| {
        (start..text.len()).find(|&at| blanks(&text[at..]) > 0).unwrap_or(text.len())
    };
    let mut start = line.start + blanks(&text[line.start..]);
    if text.get(start) == Some(&b'.') {
        start = word_end(start);
        start += blanks(&text[start..]);
    }
    let separator = &text[word_end(start)..];
    let separator =
        Some(&separator[..blanks(separator)]).filter(|separator| !separator.is_empty())?;
    let mut end = text.len();
    while let Some(length @ 1..) = [1, 2]
        .into_iter()
        .find(|&length| end > start + length && blanks(&text[end - length..end]) == length)
    {
        end -= length;
    }
    let words: Vec<&[u8]> = text[start..end].split_str(separator).collect();
    (words.len() >= MIN_WORDS).then_some(List { span: start..end, separator, words })
}

/// Returns the numbers in a line of the form `key:1,2,3`, if there are enough.
fn numbers_after_colon(head: &[u8], line: Range<usize>) -> Option<List<'_>> {
    let span = line.start + head[line.clone()].find_byte(b':')? + 1..line.end;
    let list = List { words: head[span.clone()].split_str(",").collect(), span, separator: b"," };
    (list.words.len() >= MIN_WORDS && list.numbers().is_some()).then_some(list)
}

pub(super) fn find(head: &[u8]) -> Vec<List<'_>> {
    let ends = memchr::memchr2_iter(b'\n', b'\r', head).chain([head.len()]);
    let lines = ends.scan(0, |start, end| Some(std::mem::replace(start, end + 1)..end));
    let mut lists: Vec<List> = lines
        .filter_map(|line| list_in(head, line.clone()).or_else(|| numbers_after_colon(head, line)))
        .collect();
    rejoin_names(head, &mut lists);
    lists.retain(|list| super::places(list.words.iter().copied()).len() * 2 > list.words.len());
    lists
}

/// Makes one word again of each name with blanks in it, or else `.permids` would not follow from
/// the names. The lists of names hold the same names in different orders, so two words belong
/// together where one is in no list without the other beside it, and the counts call for a join.
fn rejoin_names<'a>(head: &'a [u8], lists: &mut [List<'a>]) {
    let key_of = |list: &List| {
        head[..list.span.start]
            .trim_ascii_end()
            .rsplit(|byte| byte.is_ascii_whitespace())
            .next()
            .unwrap_or_default()
    };
    let keyed = |key: &[u8]| lists.iter().find(|list| key_of(list) == key);
    let (Some(support), Some(ordered), Some(positions)) = (
        keyed(b".suppvarnames"),
        keyed(b".orderedvarnames"),
        keyed(b".permids").and_then(List::numbers),
    ) else {
        return;
    };
    if support.words.len() <= positions.len() {
        return;
    }
    let joins = joins(&support.words, &ordered.words, &positions);
    for list in lists.iter_mut().filter(|list| key_of(list).ends_with(b"varnames")) {
        let (mut start, text) = (0, &head[list.span.clone()]);
        let names = list.words.chunk_by(|&a, &b| joins.contains(&(a, b))).map(|parts| {
            let length = parts.iter().map(|part| part.len() + list.separator.len()).sum::<usize>();
            start += length;
            &text[start - length..start - list.separator.len()]
        });
        list.words = names.collect();
    }
}

/// Returns the pairs of neighbouring words that are parts of one name.
fn joins<'a>(
    support: &[&'a [u8]],
    ordered: &[&'a [u8]],
    positions: &[u64],
) -> rustc_hash::FxHashSet<(&'a [u8], &'a [u8])> {
    // The words of `support` fall into pieces that are also in `ordered`, and `positions` into
    // rising runs. The two correspond, and a piece that is longer than its run holds a join.
    let mut followers: FxHashMap<&[u8], Vec<usize>> = FxHashMap::default();
    ordered
        .iter()
        .enumerate()
        .for_each(|(place, word)| followers.entry(word).or_default().push(place));
    let pairs: rustc_hash::FxHashSet<(&[u8], &[u8])> =
        ordered.windows(2).map(|pair| (pair[0], pair[1])).collect();
    let is_repeated = |word: &[u8]| followers.get(word).is_some_and(|places| places.len() > 1);
    let pieces = support.chunk_by(|&a, &b| pairs.contains(&(a, b)));
    let mut joins = rustc_hash::FxHashSet::default();
    for (piece, run) in pieces.zip(positions.chunk_by(|&a, &b| a.checked_add(1) == Some(b))) {
        let mut gaps: Vec<&[&[u8]]> = piece.windows(2).collect();
        gaps.sort_by_key(|pair| (!is_repeated(pair[0]), !is_repeated(pair[1])));
        joins.extend(
            gaps.iter().take(piece.len().saturating_sub(run.len())).map(|pair| (pair[0], pair[1])),
        );
    }
    joins
}
