//! The three streams of the text section.

use crate::codec::Corrupt;
use crate::codec::bytes::{Cursor, put_varint};
use crate::codec::numbers::NumberCoding;
use crate::format::text::Template;
use crate::frame::FrameError;
use crate::frame::budget::{BYTES_PER_ITEM, Budget};

pub(super) struct Writer {
    pub numbers: NumberCoding,
    pub structure: Vec<u8>,
    pub text: Vec<u8>,
    pub lists: Vec<u8>,
}

impl Writer {
    pub fn new(numbers: NumberCoding) -> Self {
        Self { numbers, structure: Vec::new(), text: Vec::new(), lists: Vec::new() }
    }

    pub fn count(&mut self, count: impl TryInto<u64>) {
        put_varint(&mut self.structure, count.try_into().unwrap_or(u64::MAX));
    }

    pub fn sized(&mut self, text: &[u8]) {
        self.count(text.len());
        self.text.extend_from_slice(text);
    }

    pub fn template(&mut self, template: &Template) {
        self.text.extend(template.0.iter().chain(&[0]));
    }
}

pub(super) struct Reader<'a> {
    pub numbers: NumberCoding,
    pub structure: Cursor<'a>,
    pub text: Cursor<'a>,
    pub lists: Cursor<'a>,
    pub budget: &'a mut Budget,
}

impl<'a> Reader<'a> {
    /// Reads a count of things, and sets aside memory for that many.
    pub fn items(&mut self, max: u32) -> Result<u32, FrameError> {
        let count = self.structure.up_to(max)?;
        self.budget.spend(count.into(), BYTES_PER_ITEM).map(|()| count)
    }

    pub fn sized(&mut self) -> Result<&'a [u8], Corrupt> {
        self.text.take(self.structure.varint()?)
    }

    pub fn template(&mut self) -> Result<Template, Corrupt> {
        Ok(Template(self.text.until(0)?.to_vec()))
    }
}
