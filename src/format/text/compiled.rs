//! Writes the records of the most common template without interpreting it for each one.
//!
//! Nearly every template has the same outline: perhaps the id, then text that depends only on the
//! level, and then the two references. All the text around the three numbers is prepared once.

use super::{Field, Notation, Spelling, Template};
use crate::diagram::{Edge, Node};
use crate::format::output::{Literal, Output, Record, RenderError};

/// The text of a level may have this many bytes, so that it fits a record with three numbers and
/// three literals.
const MAX_LEVEL_TEXT: usize = Record::MAX_LENGTH - 3 * (22 + Literal::MAX_LENGTH);

/// The text between a record's id and its first reference.
enum LevelText {
    Short(Literal),
    Long(Box<[u8]>),
}

/// The values of this many records are fetched at a time.
const CHUNK: usize = 128;

/// What varies between records. The references are in the order of the template.
#[derive(Clone, Copy)]
struct Values {
    id: u64,
    level: u32,
    edges: [Edge; 2],
    child_ids: [u64; 2],
}

pub(super) struct CompiledTemplate {
    /// The text before the id, or `None` if the record has no id.
    before_id: Option<Literal>,
    level_texts: Vec<LevelText>,
    /// The child of the graph's nodes that the first reference is to.
    first_side: usize,
    after_references: [Literal; 2],
}

/// Puts into `text` what some codes of a template give for a node on `level`. Returns `None` if that
/// depends on more than the level, or is too long. Without a level, only literal bytes are allowed.
fn constant_text(
    codes: &[u8],
    spelling: &Spelling,
    level: Option<usize>,
    text: &mut Vec<u8>,
) -> Option<()> {
    text.clear();
    for &code in codes {
        match code {
            Field::VARIABLE => {
                let variable = *spelling.variables.get(level?)?;
                text.extend_from_slice(itoa::Buffer::new().format(variable).as_bytes());
            }
            Field::LABEL => {
                let label = spelling.labels.get(level?)?;
                text.extend_from_slice(&label[..label.len().min(MAX_LEVEL_TEXT + 1)]);
            }
            ..=Field::ESCAPE => return None,
            _ => text.push(code),
        }
        if text.len() > MAX_LEVEL_TEXT {
            return None;
        }
    }
    Some(())
}

impl CompiledTemplate {
    /// Returns `None` if the template does not have the usual outline, or has too much text.
    pub fn new(
        template: &Template,
        spelling: &Spelling,
        levels: u32,
        high_first: bool,
    ) -> Option<Self> {
        let is_reference = |code: &u8| [Field::LOW, Field::HIGH].contains(code);
        let [start, between, end] = Vec::from_iter(template.0.splitn(4, is_reference))[..] else {
            return None;
        };
        let first = template.0[start.len()];
        if template.0[start.len() + 1 + between.len()] == first {
            return None;
        }
        let mut text = Vec::new();
        let mut literal = |codes| {
            constant_text(codes, spelling, None, &mut text)?;
            Literal::new(&text)
        };
        let after_references = [literal(between)?, literal(end)?];
        let (before_id, middle) = match start.iter().position(|&code| code == Field::ID) {
            Some(place) => (Some(literal(&start[..place])?), &start[place + 1..]),
            None => (None, start),
        };
        let level_text = |level| {
            constant_text(middle, spelling, Some(level), &mut text)?;
            Some(
                Literal::new(&text)
                    .map_or_else(|| LevelText::Long(text[..].into()), LevelText::Short),
            )
        };
        Some(Self {
            before_id,
            level_texts: (0..levels as usize).map(level_text).collect::<Option<_>>()?,
            first_side: usize::from((first == Field::HIGH) != high_first),
            after_references,
        })
    }

    /// Writes the record of each node, which comes with its index. The graph has `terminals`.
    #[inline(always)]
    pub fn write(
        &self,
        mut nodes: impl Iterator<Item = (usize, Node)>,
        spelling: &Spelling,
        terminals: usize,
        output: &mut Output,
    ) -> Result<(), RenderError> {
        // The children's ids often miss the cache. A loop that does nothing but fetch them has many
        // misses under way at once, where the long loop that writes records would wait for each.
        let mut chunk =
            [Values { id: 0, level: 0, edges: [Edge::FALSE; 2], child_ids: [0; 2] }; CHUNK];
        let ids = spelling.ids;
        loop {
            let mut count = 0;
            for (values, (index, node)) in chunk.iter_mut().zip(&mut nodes) {
                let edges =
                    [node.children[self.first_side % 2], node.children[!self.first_side % 2]];
                let child_ids = [ids[edges[0].index()], ids[edges[1].index()]];
                *values = Values { id: ids[index], level: node.level, edges, child_ids };
                count += 1;
            }
            // The most common notation gets a copy of the loop in which it is a constant.
            match spelling.notation {
                Notation::Signed => self.write_signed(&chunk[..count], output)?,
                notation => self.write_chunk(notation, &chunk[..count], terminals, output)?,
            }
            if count < CHUNK {
                return Ok(());
            }
        }
    }

    #[inline(never)]
    fn write_signed(&self, chunk: &[Values], output: &mut Output) -> Result<(), RenderError> {
        self.write_chunk(Notation::Signed, chunk, 0, output)
    }

    #[inline(always)]
    fn write_chunk(
        &self,
        notation: Notation,
        chunk: &[Values],
        terminals: usize,
        output: &mut Output,
    ) -> Result<(), RenderError> {
        for values in chunk {
            output.record(
                #[inline(always)]
                |record| {
                    if let Some(before_id) = &self.before_id {
                        record.literal(before_id);
                        record.decimal(values.id);
                    }
                    match &self.level_texts[values.level as usize] {
                        LevelText::Short(text) => record.literal(text),
                        LevelText::Long(text) => record.bytes(text),
                    }
                    let [first, second] = values.edges;
                    notation.put(values.child_ids[0], first, first.index() < terminals, record);
                    record.literal(&self.after_references[0]);
                    notation.put(values.child_ids[1], second, second.index() < terminals, record);
                    record.literal(&self.after_references[1]);
                },
            )?;
        }
        Ok(())
    }
}
