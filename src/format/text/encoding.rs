//! Text in UTF-16, as Windows shells and editors save it. The parsers see it as UTF-8.

use std::borrow::Cow;

use crate::format::output::RenderError;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Encoding {
    /// Any encoding that agrees with ASCII, or no text at all.
    #[default]
    Bytes,
    Utf16Le,
    Utf16Be,
}

impl Encoding {
    /// Tells the encoding from a byte-order mark, or else from four printable ASCII characters.
    pub fn detect(bytes: &[u8]) -> Self {
        let printable = |unit: u16| matches!(unit, 9 | 10 | 13 | 32..127);
        let fits = |encoding: &Self| {
            let start: Vec<u16> = encoding.units(bytes).take(4).collect();
            // A lib-bdd file of 65,279 variables starts with the bytes of a mark, and then zeros.
            matches!(start[..], [0xfeff, 1..=u16::MAX, ..])
                || (start.len() == 4 && start.into_iter().all(printable))
        };
        [Self::Utf16Le, Self::Utf16Be].into_iter().find(fits).unwrap_or(Self::Bytes)
    }

    fn units(self, bytes: &[u8]) -> impl Iterator<Item = u16> {
        let unit = if self == Self::Utf16Le { u16::from_le_bytes } else { u16::from_be_bytes };
        bytes.as_chunks().0.iter().copied().map(unit)
    }

    /// Returns the text as far as it is valid, and the bytes after that.
    pub fn decode(self, bytes: &[u8]) -> (Cow<'_, [u8]>, &[u8]) {
        if self == Self::Bytes {
            return (bytes.into(), &[]);
        }
        let mut text = String::with_capacity(bytes.len() / 2);
        let mut used = 0;
        for character in char::decode_utf16(self.units(bytes)).map_while(Result::ok) {
            text.push(character);
            used += 2 * character.len_utf16();
        }
        (text.into_bytes().into(), &bytes[used..])
    }

    pub fn encoder(self) -> Encoder {
        Encoder { encoding: self, pending: Vec::new(), encoded: Vec::new() }
    }
}

/// Encodes text that arrives in pieces, which may split characters.
pub(crate) struct Encoder {
    encoding: Encoding,
    pending: Vec<u8>,
    encoded: Vec<u8>,
}

impl Encoder {
    pub fn encode<'a>(&'a mut self, piece: &'a [u8]) -> Result<&'a [u8], RenderError> {
        let unit = match self.encoding {
            Encoding::Bytes => return Ok(piece),
            Encoding::Utf16Le => u16::to_le_bytes,
            Encoding::Utf16Be => u16::to_be_bytes,
        };
        self.pending.extend_from_slice(piece);
        let text = self.pending.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        self.encoded.clear();
        self.encoded.extend(text.encode_utf16().flat_map(unit));
        let used = text.len();
        self.pending.drain(..used);
        if self.pending.len() > 3 { Err(RenderError::Inconsistent) } else { Ok(&self.encoded) }
    }
}
