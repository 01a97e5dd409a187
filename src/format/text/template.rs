//! A template is a record with codes in place of its values. Line ends, blanks, comments and odd
//! spellings cost nothing to store for as long as each record has the template of the one before.

use std::ops::Range;

use rustc_hash::FxHashMap;

/// A value in a record, and its code in a template.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Field {
    Id = 1,
    Variable = 2,
    Low = 3,
    High = 4,
    Label = 5,
}

impl Field {
    pub const ID: u8 = Self::Id as u8;
    pub const VARIABLE: u8 = Self::Variable as u8;
    pub const LOW: u8 = Self::Low as u8;
    pub const HIGH: u8 = Self::High as u8;
    pub const LABEL: u8 = Self::Label as u8;
    /// This code comes before a literal byte from 0 to 6, which is then written with 64 added.
    pub const ESCAPE: u8 = 6;
}

/// A sequence of literal bytes and field codes. It never holds a zero byte.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Template(pub Vec<u8>);

impl Template {
    /// Returns a template that spells out a whole record, for a record that its values do not
    /// describe.
    pub fn literal(bytes: &[u8]) -> Self {
        Self::around(bytes, 0..bytes.len(), &[])
    }

    /// Returns the template of `record`, with codes in place of `fields`. Those must be in order.
    pub fn around(bytes: &[u8], record: Range<usize>, fields: &[(Field, Range<usize>)]) -> Self {
        let mut codes = Vec::new();
        let copy = |codes: &mut Vec<u8>, range: Range<usize>| {
            for &byte in &bytes[range] {
                if byte <= Field::ESCAPE {
                    codes.extend([Field::ESCAPE, byte + 64])
                } else {
                    codes.push(byte)
                }
            }
        };
        let mut offset = record.start;
        for (field, span) in fields {
            copy(&mut codes, offset..span.start);
            codes.push(*field as u8);
            offset = span.end;
        }
        copy(&mut codes, offset..record.end);
        Self(codes)
    }

    /// Returns only the literal bytes.
    pub fn literals(&self) -> Vec<u8> {
        let mut codes = self.0.iter();
        let mut bytes = Vec::new();
        while let Some(&code) = codes.next() {
            match code {
                Field::ESCAPE => bytes.extend(codes.next().map(|byte| byte.wrapping_sub(64))),
                ..Field::ESCAPE => {}
                _ => bytes.push(code),
            }
        }
        bytes
    }

    /// Returns whether the template can stand for any node, unlike one that spells out a record.
    pub fn has_fields(&self) -> bool {
        self.0.contains(&Field::LOW)
    }
}

/// The template of each inner node's record, in runs. In a binary format the empty template stands
/// for a record as the tool writes it.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Templates {
    /// The templates in the order of their first use.
    pub table: Vec<Template>,
    /// Each run is an index into the table, and the number of records in a row that have that
    /// template.
    pub runs: Vec<(u32, u32)>,
}

impl Templates {
    pub fn uniform(template: &[u8], records: usize) -> Self {
        if records == 0 {
            return Self::default();
        }
        Self { table: vec![Template(template.to_vec())], runs: vec![(0, records as u32)] }
    }

    pub fn runs(&self) -> impl Iterator<Item = (&Template, u32)> {
        self.runs.iter().map(|&(index, count)| (&self.table[index as usize], count))
    }

    /// Adds a record that has the template at `index` of the table.
    #[inline]
    pub fn push(&mut self, index: u32) {
        match self.runs.last_mut() {
            Some((last, count)) if *last == index => *count += 1,
            _ => self.runs.push((index, 1)),
        }
    }

    /// Gives every record the same template. That is the most used one that fits any node in any
    /// place, or `usual` if none does.
    pub fn keep_most_common(&mut self, usual: &[u8]) {
        let mut uses = vec![0; self.table.len()];
        self.runs.iter().for_each(|&(index, count)| uses[index as usize] += count as usize);
        // The last record may lack the blank that would separate it from a next one.
        let ends_apart =
            |template: &Template| template.0.last().is_some_and(|&code| code > Field::ESCAPE);
        let general = self
            .table
            .iter()
            .zip(&uses)
            .filter(|(template, _)| template.has_fields() && ends_apart(template));
        let most_common =
            general.rev().max_by_key(|(_, uses)| **uses).map_or(usual, |(template, _)| &template.0);
        *self = Self::uniform(most_common, uses.iter().sum());
    }
}

/// Builds [`Templates`] from the template of each record in turn.
#[derive(Default)]
pub(crate) struct TemplateCollector {
    templates: Templates,
    index_of: FxHashMap<Vec<u8>, u32>,
}

impl TemplateCollector {
    /// Adds a record. Equal templates share one entry of the table.
    #[inline]
    pub fn push(&mut self, template: &[u8]) {
        if self.is_last(template) { self.repeat() } else { self.start_run(template) }
    }

    /// Returns whether the last record has this template.
    #[inline]
    pub fn is_last(&self, template: &[u8]) -> bool {
        self.templates.runs.last().is_some_and(|&(index, _)| {
            let last = &self.templates.table[index as usize].0;
            // The templates of binary formats are empty, and need no call to compare them.
            last.len() == template.len() && (template.is_empty() || last == template)
        })
    }

    /// Adds a record that has the same template as the last one.
    #[inline]
    pub fn repeat(&mut self) {
        if let Some((_, count)) = self.templates.runs.last_mut() {
            *count += 1;
        }
    }

    #[inline(never)]
    fn start_run(&mut self, template: &[u8]) {
        if let Some(&index) = self.index_of.get(template) {
            return self.templates.push(index);
        }
        self.index_of.insert(template.to_vec(), self.templates.table.len() as u32);
        self.push_unshared(Template(template.to_vec()));
    }

    /// Adds a record whose template gets an entry of its own, without looking for an equal one.
    pub fn push_unshared(&mut self, template: Template) {
        self.templates.push(self.templates.table.len() as u32);
        self.templates.table.push(template);
    }

    /// Returns the number of entries in the table.
    pub fn distinct(&self) -> usize {
        self.templates.table.len()
    }

    /// Frees what only adding records needs.
    pub fn close(&mut self) {
        self.index_of = FxHashMap::default();
    }

    pub fn finish(self) -> Templates {
        self.templates
    }
}
