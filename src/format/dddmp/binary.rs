//! The binary body: for each node a byte of three codes, then up to three integers.

use super::FIRST_ID;
use super::header::Header;
use crate::diagram::Edge;
use crate::format::assembler::Assembler;
use crate::format::document::{Document, Layout};
use crate::format::error::Fault;
use crate::format::output::{Output, RenderError};
use crate::format::text::{Reference, Template, Templates};

/// Writers choose differently between codes that mean the same. The dialect names the writer.
pub(super) const CUDD: u8 = 0;
pub(super) const OXIDD: u8 = 1;

const TERMINAL: u8 = 0;
const ABSOLUTE: u8 = 1;
const RELATIVE: u8 = 2;
const ADJACENT: u8 = 3;
/// The bytes that are written as a zero and their index here.
const ESCAPED: [u8; 4] = [0x00, 0x0a, 0x0d, 0x1a];
pub(super) const TERMINAL_RECORD: [u8; 2] = [0, 0];

/// The values that settle an inner node's record.
pub(super) struct Values {
    id: u64,
    pub rank: u64,
    /// The smaller rank of the children; `None` if both are terminals.
    rank_below: Option<u64>,
    pub low: Reference,
    pub high: u64,
}

impl Values {
    pub fn encode(&self, dialect: u8, support: u32, record: &mut Vec<u8>) {
        let choose = |value: u64, distance: u64| match dialect {
            CUDD if distance > value => (ABSOLUTE, Some(value)),
            _ if distance == 1 => (ADJACENT, None),
            OXIDD if distance >= value => (ABSOLUTE, Some(value)),
            _ => (RELATIVE, Some(distance)),
        };
        let variable = match self.rank_below {
            None if dialect == OXIDD => (ABSOLUTE, Some(self.rank)),
            below => choose(self.rank, below.unwrap_or(support.into()).wrapping_sub(self.rank)),
        };
        let [high, low] = [self.high, self.low.id].map(|id| {
            if id == FIRST_ID { (TERMINAL, None) } else { choose(id, self.id.wrapping_sub(id)) }
        });
        record.clear();
        let mut put = |byte: u8| match ESCAPED.iter().position(|&escaped| escaped == byte) {
            Some(index) => record.extend([0, index as u8]),
            None => record.push(byte),
        };
        put(variable.0 << 5 | high.0 << 3 | u8::from(self.low.negated) << 2 | low.0);
        for value in [variable.1, high.1, low.1].into_iter().flatten() {
            for group in (0..=(value | 1).ilog2() / 7).rev() {
                put(((value >> (7 * group)) as u8) << 1 | u8::from(group > 0));
            }
        }
    }
}

pub(super) struct Reader<'a> {
    pub bytes: &'a [u8],
    pub offset: usize,
}

impl Reader<'_> {
    fn byte(&mut self) -> Result<u8, Fault> {
        let (byte, length) = match self.bytes[self.offset..] {
            [] | [0] => {
                return Err(Fault::truncated(self.bytes.len(), "the file ends inside the nodes"));
            }
            [0, index, ..] => (
                *ESCAPED
                    .get(usize::from(index))
                    .ok_or_else(|| Fault::malformed(self.offset, "an unknown escape"))?,
                2,
            ),
            [byte, ..] => (byte, 1),
        };
        self.offset += length;
        Ok(byte)
    }

    /// The value that `code` and perhaps an integer give, counting back from `origin`.
    fn value(&mut self, code: u8, origin: u64) -> Result<u64, Fault> {
        let mut integer = u64::from(code == ADJACENT);
        let mut more = matches!(code, ABSOLUTE | RELATIVE);
        while more {
            let byte = self.byte()?;
            (integer, more) = (integer.saturating_mul(128) | u64::from(byte >> 1), byte & 1 == 1);
        }
        match code {
            TERMINAL => Ok(FIRST_ID),
            ABSOLUTE => Ok(integer),
            _ => origin
                .checked_sub(integer)
                .ok_or_else(|| Fault::malformed(self.offset, "a distance is out of range")),
        }
    }

    /// The record of node `id`, or `None` for a terminal. `rank_of` knows the earlier nodes.
    #[inline]
    pub fn record<E: From<Fault>>(
        &mut self,
        id: u64,
        support: u32,
        mut rank_of: impl FnMut(u64) -> Result<Option<u32>, E>,
    ) -> Result<Option<Values>, E> {
        let (at, codes) = (self.offset, self.byte()?);
        let variable_code = codes >> 5 & 3;
        if variable_code == TERMINAL {
            return Ok(None);
        }
        // The variable's integer comes first, and means nothing until the children are known.
        let mut variable = Reader { ..*self };
        self.value(variable_code, u64::MAX)?;
        let high = self.value(codes >> 3 & 3, id)?;
        let low = Reference { id: self.value(codes & 3, id)?, negated: codes & 4 != 0 };
        if let Some(child) =
            [low.id, high].into_iter().find(|child| !(FIRST_ID..id).contains(child))
        {
            return Err(Fault::undefined(at, child).into());
        }
        let rank_below =
            [rank_of(low.id)?, rank_of(high)?].into_iter().flatten().min().map(u64::from);
        let rank = variable.value(variable_code, rank_below.unwrap_or(support.into()))?;
        if rank >= support.into() {
            return Err(
                Fault::malformed(at, format!("variable {rank} is outside the support")).into()
            );
        }
        Ok(Some(Values { id, rank, rank_below, low, high }))
    }
}

/// Only OxiDD writes `.varinfo` in this mode.
pub(super) fn dialect(header: &Header) -> u8 {
    if header.has(".varinfo") { OXIDD } else { CUDD }
}

pub(super) fn read(header: &Header, assembler: &mut Assembler) -> Result<Layout, Fault> {
    let (mut reader, dialect) =
        (Reader { bytes: header.bytes, offset: header.end }, dialect(header));
    let (mut templates, mut usual, mut expected) = (Templates::default(), None, Vec::new());
    let edge = |id: u64| Edge::to((id - FIRST_ID) as u32);
    for id in FIRST_ID..=header.nodes {
        let at = reader.offset;
        let Some(values) =
            reader.record(id, header.support, |id| Ok::<_, Fault>(assembler.level(edge(id))))?
        else {
            assembler.terminal(Template::literal(&header.bytes[at..reader.offset]), at)?;
            continue;
        };
        let children = [edge(values.low.id).negated_if(values.low.negated), edge(values.high)];
        assembler.node(values.rank as u32, children, at)?;
        values.encode(dialect, header.support, &mut expected);
        let record = &header.bytes[at..reader.offset];
        let mut add = |template| {
            templates.table.push(template);
            templates.table.len() as u32 - 1
        };
        let index = if record == expected {
            *usual.get_or_insert_with(|| add(Template::default()))
        } else {
            add(Template::literal(record))
        };
        templates.push(index);
    }
    Ok(Layout {
        templates,
        dialect,
        tail: header.bytes[reader.offset..].to_vec(),
        ..Layout::default()
    })
}

impl Values {
    pub fn of(document: &Document, ids: &[u64], index: usize) -> Result<Self, RenderError> {
        let rank = |edge: Edge| {
            let rank = document.layout.positions.get(document.graph.level(edge) as usize);
            rank.map(|&rank| u64::from(rank))
        };
        let [low, high] = document.children(index);
        Ok(Self {
            id: ids[index],
            rank: rank(Edge::to(index as u32)).ok_or(RenderError::Inconsistent)?,
            rank_below: [low, high].into_iter().filter_map(rank).min(),
            low: Reference { id: ids[low.index()], negated: low.is_complemented() },
            high: ids[high.index()],
        })
    }
}

pub(super) fn render(
    document: &Document,
    header: &Header,
    ids: &[u64],
    output: &mut Output,
) -> Result<(), RenderError> {
    let mut record = Vec::new();
    document.for_each_record(|index, template| {
        if !template.0.is_empty() {
            return output.bytes(&template.literals());
        }
        Values::of(document, ids, index)?.encode(
            document.layout.dialect,
            header.support,
            &mut record,
        );
        output.bytes(&record)
    })
}
