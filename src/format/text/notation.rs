//! The ways in which text formats write a reference to a node.

use std::io::Write;

use super::number;
use super::pattern::{decimal, short_decimal};
use crate::diagram::{Edge, Graph};
use crate::format::output::{Output, Record, RenderError};

/// A node's id, perhaps with a complement mark.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Reference {
    pub id: u64,
    pub negated: bool,
}

impl Reference {
    /// These ids stand for false and true in the formats that write those as letters, where an
    /// inner node may have id 0.
    pub const LETTER_IDS: [u64; 2] = [u64::MAX - 1, u64::MAX];

    pub fn to(id: u64) -> Self {
        Self { id, negated: false }
    }

    /// Reads `"T"` or `"F"` as a reference to the terminal with id 1.
    #[inline]
    pub fn quoted(word: &[u8]) -> Option<Self> {
        matches!(word, b"\"T\"" | b"\"F\"").then(|| Self { id: 1, negated: word[1] == b'F' })
    }

    /// Reads a word such as `7`, `-7`, `+7` or `007`.
    pub fn parse(word: &[u8]) -> Option<Self> {
        let digits = word.strip_prefix(b"-");
        Some(Self { id: number(digits.unwrap_or(word))?, negated: digits.is_some() })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Notation {
    /// A reference is the id, with `-` before it if it has a mark.
    Signed,
    /// This is like `Signed`, but the one terminal is `"T"`, or `"F"` if it has a mark.
    Quoted,
    /// A reference is the id plus 1 if it has a mark. False is this letter, and true is `T`.
    Lettered(u8),
    /// A reference is the mark as a digit, a colon, and the id.
    Prefixed,
}

impl Notation {
    /// Reads a reference that is spelt just as [`spell`](Self::spell) would spell it, and moves
    /// `at` past it.
    #[inline(always)]
    pub fn read(self, bytes: &[u8], at: &mut usize) -> Option<Reference> {
        // Most references are plain short numbers, so that is tried before looking for a sign.
        if matches!(self, Self::Signed | Self::Lettered(_))
            && let Some(id) = short_decimal(bytes, at)
        {
            return Some(Reference::to(id));
        }
        let negated = match (self, bytes.get(*at..)?) {
            (Self::Quoted, rest @ [b'"', ..]) => {
                *at += 3;
                return Reference::quoted(rest.get(..3)?);
            }
            (Self::Lettered(no), &[letter, ..]) if letter == no || letter == b'T' => {
                *at += 1;
                return Some(Reference::to(Reference::LETTER_IDS[usize::from(letter == b'T')]));
            }
            (Self::Prefixed, &[mark @ (b'0' | b'1'), b':', ..]) => {
                *at += 2;
                mark == b'1'
            }
            (Self::Prefixed, _) => return None,
            (Self::Signed | Self::Quoted, [b'-', ..]) => {
                *at += 1;
                true
            }
            _ => false,
        };
        let id = decimal(bytes, at).filter(|&id| !(self == Self::Quoted && id == 1))?;
        Some(Reference { id, negated })
    }

    /// Does what [`read`](Self::read) does, for a word that must be nothing but the reference.
    pub fn read_word(self, word: &[u8]) -> Option<Reference> {
        let mut length = 0;
        self.read(word, &mut length).filter(|_| length == word.len())
    }

    /// Reads a reference whose number may have a plus sign or leading zeros.
    pub fn read_padded(self, word: &[u8]) -> Option<Reference> {
        Reference::parse(word).filter(|reference| match self {
            Self::Signed | Self::Quoted => true,
            Self::Lettered(_) => !reference.negated && reference.id < Reference::LETTER_IDS[0],
            Self::Prefixed => false,
        })
    }

    /// Appends a reference to `text`.
    pub fn spell(self, Reference { id, negated }: Reference, text: &mut Vec<u8>) {
        let _ = match (self, id) {
            (Self::Quoted, 1) => write!(text, "\"{}\"", if negated { 'F' } else { 'T' }),
            (Self::Lettered(_), u64::MAX) => write!(text, "T"),
            (Self::Lettered(no), _) if id == Reference::LETTER_IDS[0] => text.write_all(&[no]),
            (Self::Lettered(_), _) => write!(text, "{}", id + u64::from(negated)),
            (Self::Prefixed, _) => write!(text, "{}:{id}", u8::from(negated)),
            (Self::Signed | Self::Quoted, _) => {
                write!(text, "{}{id}", if negated { "-" } else { "" })
            }
        };
    }

    #[inline(always)]
    pub fn write(
        self,
        graph: &Graph,
        ids: &[u64],
        edge: Edge,
        output: &mut Output,
    ) -> Result<(), RenderError> {
        output.record(|record| self.put(ids[edge.index()], edge, graph.is_terminal(edge), record))
    }

    /// Appends the reference for an edge to the node with this id, which takes at most 22 bytes.
    #[inline(always)]
    pub fn put(self, id: u64, edge: Edge, is_terminal: bool, record: &mut Record) {
        let is_marked = edge.is_complemented();
        match self {
            Self::Quoted if is_terminal => {
                return record.start_of([b'"', if is_marked { b'F' } else { b'T' }, b'"'], 3);
            }
            Self::Lettered(no) if is_terminal => {
                return record.byte_if(true, if edge.index() == 0 { no } else { b'T' });
            }
            Self::Lettered(_) => return record.decimal(id.wrapping_add(is_marked.into())),
            Self::Prefixed => record.start_of([b'0' + u8::from(is_marked), b':'], 2),
            Self::Signed | Self::Quoted => record.byte_if(is_marked, b'-'),
        }
        record.decimal(id);
    }
}
