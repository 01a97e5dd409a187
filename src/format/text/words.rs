//! Splitting text into words, as leniently as the tools' own loaders do.

use std::ops::Range;

const BYTE_ORDER_MARK: &[u8] = b"\xef\xbb\xbf";
/// The no-break space in UTF-8. Text that was pasted from a page or a document may have it for a
/// blank.
const NO_BREAK_SPACE: &[u8] = b"\xc2\xa0";

pub(crate) fn is_line_end(byte: u8) -> bool {
    byte == b'\n' || byte == b'\r'
}

/// Returns the offset just past the line that `offset` is in. A line ends with LF, with CR, or with
/// any number of CRs and then LF.
pub(crate) fn line_end(bytes: &[u8], offset: usize) -> usize {
    let Some(found) = memchr::memchr2(b'\n', b'\r', &bytes[offset..]) else { return bytes.len() };
    let returns = bytes[offset + found..].iter().take_while(|&&byte| byte == b'\r').count();
    offset
        + found
        + if bytes.get(offset + found + returns) == Some(&b'\n') { returns + 1 } else { 1 }
}

/// Returns the value of a word such as `7`, `+7` or `007`.
pub(crate) fn number<T: std::str::FromStr>(word: &[u8]) -> Option<T> {
    str::from_utf8(word).ok()?.parse().ok()
}

/// A cursor over words. It skips blanks, and when it moves to another line it skips `#` comments
/// too.
#[derive(Clone)]
pub(crate) struct Words<'a> {
    pub bytes: &'a [u8],
    pub offset: usize,
    /// Bytes that end a word and are no part of one.
    punctuation: &'static [u8],
}

impl<'a> Words<'a> {
    pub fn new(bytes: &'a [u8], offset: usize) -> Self {
        let marks = if offset == 0 {
            bytes.chunks(3).take_while(|&three| three == BYTE_ORDER_MARK).count()
        } else {
            0
        };
        Self { bytes, offset: offset + 3 * marks, punctuation: b"" }
    }

    pub fn with_punctuation(self, punctuation: &'static [u8]) -> Self {
        Self { punctuation, ..self }
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.offset..]
    }

    /// Moves to the next word or the end of the line.
    pub fn skip_blanks(&mut self) {
        loop {
            self.offset += match self.rest() {
                [b' ' | b'\t' | 0x0b | 0x0c, ..] => 1,
                rest if rest.starts_with(NO_BREAK_SPACE) => 2,
                _ => return,
            };
        }
    }

    /// Moves to the next word, in whatever line, and returns its first byte.
    pub fn peek(&mut self) -> Option<u8> {
        loop {
            self.skip_blanks();
            match *self.rest().first()? {
                b'#' | b'\n' | b'\r' => self.offset = line_end(self.bytes, self.offset),
                byte => return Some(byte),
            }
        }
    }

    /// Takes `byte` if it comes next.
    pub fn take(&mut self, byte: u8) -> bool {
        let found = self.peek() == Some(byte);
        self.offset += usize::from(found);
        found
    }

    /// Reads the next word, which may be on a later line.
    pub fn word(&mut self) -> Option<Range<usize>> {
        self.peek()?;
        self.word_in_line()
    }

    /// Reads the next word of this line. A `#` here starts a word like any other.
    pub fn word_in_line(&mut self) -> Option<Range<usize>> {
        self.skip_blanks();
        let start = self.offset;
        let ends_word = |rest: &[u8]| match rest {
            [] | [b' ' | 9..=13, ..] => true,
            // In a name these two bytes may be anything, so they end only numbers.
            _ if rest.starts_with(NO_BREAK_SPACE) => {
                number::<i64>(&self.bytes[start..self.bytes.len() - rest.len()]).is_some()
            }
            [byte, ..] => self.punctuation.contains(byte),
        };
        self.offset = (start..self.bytes.len())
            .find(|&at| ends_word(&self.bytes[at..]))
            .unwrap_or(self.bytes.len());
        (self.offset > start).then_some(start..self.offset)
    }

    /// Reads the next word, and returns its value if it is a number.
    pub fn number<T: std::str::FromStr>(&mut self) -> Option<T> {
        number(&self.bytes[self.word()?])
    }

    /// Moves past the end of the line, if only blanks or a comment are left in it.
    pub fn finish_line(&mut self) {
        self.skip_blanks();
        if self.rest().first().is_some_and(|&byte| byte == b'#' || is_line_end(byte)) {
            self.offset = line_end(self.bytes, self.offset);
        }
    }
}
