//! DDDMP's binary mode. Each node has a byte with three codes, for its variable and its children,
//! and then up to three integers.

use std::hint::select_unpredictable;

use super::FIRST_ID;
use super::header::Header;
use crate::diagram::Edge;
use crate::format::document::Document;
use crate::format::error::Fault;
use crate::format::output::{Output, Record, RenderError};
use crate::format::stream::{ItemError, NodeRecord};
use crate::format::text::Reference;
use crate::format::window::Window;

// Writers choose differently between codes that mean the same, so the dialect names the writer.
pub(super) const CUDD: u8 = 0;
pub(super) const OXIDD: u8 = 1;

/// This code says that the record is a terminal's, or that a child is the first terminal.
const TERMINAL: u8 = 0;
/// An integer follows, which is the value itself.
const ABSOLUTE: u8 = 1;
/// An integer follows, which is the distance from the node's id or from its children's rank.
const RELATIVE: u8 = 2;
/// The distance is 1, and no integer follows.
const ADJACENT: u8 = 3;
/// Each of these bytes is written as a zero and then its index in this list.
const ESCAPED: [u8; 4] = [0x00, 0x0a, 0x0d, 0x1a];
/// For each byte, two bytes and how many of them it is written as.
static SPELLINGS: [[u8; 3]; 256] = {
    let mut spellings = [[0; 3]; 256];
    let mut index = 0;
    while index < 256 {
        spellings[index] = [index as u8, 0, 1];
        index += 1;
    }
    index = 0;
    while index < ESCAPED.len() {
        spellings[ESCAPED[index] as usize] = [0, index as u8, 2];
        index += 1;
    }
    spellings
};
pub(super) const TERMINAL_RECORD: [u8; 2] = [0, 0];

/// The values from which an inner node's record is written.
struct Values {
    id: u64,
    rank: u64,
    /// The smaller rank of the children, or `None` if both are terminals.
    rank_below: Option<u64>,
    low: Reference,
    high: u64,
}

/// How one value is written.
#[derive(Clone, Copy)]
struct Coded {
    code: u8,
    /// This is written only if the code is [`ABSOLUTE`] or [`RELATIVE`].
    integer: u64,
}

impl Coded {
    /// Chooses between a value and its distance as the dialect's writer does.
    #[inline(always)]
    fn choose(dialect: u8, value: u64, distance: u64) -> Self {
        let is_absolute =
            if dialect == CUDD { distance > value } else { (distance >= value) & (distance != 1) };
        let by_distance = select_unpredictable(distance == 1, ADJACENT, RELATIVE);
        Self {
            code: select_unpredictable(is_absolute, ABSOLUTE, by_distance),
            integer: select_unpredictable(is_absolute, value, distance),
        }
    }

    /// Returns the value that this stands for. A distance counts back from `origin`.
    #[inline(always)]
    fn value(self, origin: u64) -> Option<u64> {
        // The code `TERMINAL` is read with the integer 1, which is the first terminal's id.
        let is_distance = self.code >= RELATIVE;
        let value =
            select_unpredictable(is_distance, origin.wrapping_sub(self.integer), self.integer);
        (select_unpredictable(is_distance, self.integer, 0) <= origin).then_some(value)
    }
}

impl Values {
    /// Returns the record's first byte, and how its variable, high child and low child are written.
    #[inline(always)]
    fn codes(&self, dialect: u8, support: u32) -> (u8, [Coded; 3]) {
        let variable = match self.rank_below {
            None if dialect == OXIDD => Coded { code: ABSOLUTE, integer: self.rank },
            below => {
                let distance = below.unwrap_or(support.into()).wrapping_sub(self.rank);
                Coded::choose(dialect, self.rank, distance)
            }
        };
        let child = |id: u64| {
            let coded = Coded::choose(dialect, id, self.id.wrapping_sub(id));
            Coded { code: select_unpredictable(id == FIRST_ID, TERMINAL, coded.code), ..coded }
        };
        let [high, low] = [child(self.high), child(self.low.id)];
        let first_byte =
            variable.code << 5 | high.code << 3 | u8::from(self.low.negated) << 2 | low.code;
        (first_byte, [variable, high, low])
    }

    /// Appends the record, which takes at most 62 bytes.
    #[inline(always)]
    fn encode(&self, dialect: u8, support: u32, record: &mut Record) {
        let (first_byte, values) = self.codes(dialect, support);
        // Which integers a record has, and how long they are, follows no pattern. So the usual three
        // bytes of each are always written, and only those that are wanted are kept.
        let mut put_if = |is_wanted: bool, byte: u8| {
            let [first, second, length] = SPELLINGS[usize::from(byte)];
            record.start_of([first, second], length * u8::from(is_wanted));
        };
        put_if(true, first_byte);
        for Coded { code, integer } in values {
            let is_written = matches!(code, ABSOLUTE | RELATIVE);
            // Each byte has seven bits of the integer, and below them a bit that says "more".
            let group = |index: u32| ((integer >> (7 * index)) as u8) << 1;
            if integer >> 21 != 0 {
                (3..=integer.ilog2() / 7)
                    .rev()
                    .for_each(|index| put_if(is_written, group(index) | 1));
            }
            put_if(is_written & (integer >> 14 != 0), group(2) | 1);
            put_if(is_written & (integer >> 7 != 0), group(1) | 1);
            put_if(is_written, group(0));
        }
    }
}

/// A cursor over binary records.
pub(super) struct Reader<'a> {
    bytes: &'a [u8],
    pub offset: usize,
    /// Whether the current record so far has every escape that it should, and no leading zeros.
    is_regular: bool,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8], offset: usize) -> Self {
        Self { bytes, offset, is_regular: true }
    }

    #[inline(always)]
    fn byte(&mut self) -> Result<u8, Fault> {
        let truncated = || Fault::truncated(self.bytes.len(), "the file ends inside the nodes");
        let byte = *self.bytes.get(self.offset).ok_or_else(truncated)?;
        if byte != 0 {
            self.is_regular &= (byte != ESCAPED[1]) & (byte != ESCAPED[2]) & (byte != ESCAPED[3]);
            self.offset += 1;
            return Ok(byte);
        }
        let index = *self.bytes.get(self.offset + 1).ok_or_else(truncated)?;
        let escaped = ESCAPED.get(usize::from(index));
        let byte = *escaped.ok_or_else(|| Fault::malformed(self.offset, "an unknown escape"))?;
        self.offset += 2;
        Ok(byte)
    }

    /// Reads the integer that belongs to `code`, if it has one.
    #[inline(always)]
    fn coded(&mut self, code: u8) -> Result<Coded, Fault> {
        if !matches!(code, ABSOLUTE | RELATIVE) {
            return Ok(Coded { code, integer: 1 });
        }
        let mut byte = self.byte()?;
        self.is_regular &= byte != 1;
        let mut integer = u64::from(byte >> 1);
        while byte & 1 == 1 {
            byte = self.byte()?;
            integer = integer.saturating_mul(128) | u64::from(byte >> 1);
        }
        Ok(Coded { code, integer })
    }

    /// Reads the first byte of an inner node's record and its three values, if the record is short,
    /// regular and has no escapes. Which integers follow is hard to predict, so this reads them all
    /// from one word without a branch.
    #[inline(always)]
    fn short_record(&mut self) -> Option<(u8, [Coded; 3])> {
        const EACH_BYTE: u64 = 0x0101_0101_0101_0101;
        let word = u64::from_le_bytes(*self.bytes.get(self.offset..)?.first_chunk()?);
        let first_byte = word as u8;
        let mut bits_read = 8;
        let mut is_unusual = first_byte >> 5 & 3 == TERMINAL;
        let mut read = |code: u8| {
            let has_integer = matches!(code, ABSOLUTE | RELATIVE);
            let rest = word.wrapping_shr(bits_read) as u32;
            // The integer ends with the first byte whose lowest bit is clear. It may have 3 bytes.
            let bits = (!rest & 0x01_0101 | 1 << 24).trailing_zeros() + 8;
            let groups = rest.swap_bytes() >> (32 - bits);
            let integer = (groups >> 1 & 0x7f) | (groups >> 2 & 0x3f80) | (groups >> 3 & 0x1f_c000);
            is_unusual |= has_integer & ((bits == 32) | (rest as u8 == 1));
            bits_read += select_unpredictable(has_integer, bits, 0);
            Coded { code, integer: select_unpredictable(has_integer, integer, 1).into() }
        };
        let values = [read(first_byte >> 5 & 3), read(first_byte >> 3 & 3), read(first_byte & 3)];
        // Subtracting sets the top bit of the first byte that is zero, and of no byte before it.
        let zeros = |word: u64| word.wrapping_sub(EACH_BYTE) & !word & (EACH_BYTE << 7);
        let escapes =
            ESCAPED.iter().fold(0, |all, &byte| all | zeros(word ^ (EACH_BYTE * u64::from(byte))));
        if is_unusual | (escapes.trailing_zeros() < bits_read) {
            return None;
        }
        self.offset += bits_read as usize / 8;
        Some((first_byte, values))
    }

    /// Does what [`short_record`](Self::short_record) does for any record, one byte at a time. It
    /// returns `None` for a terminal's record.
    #[inline(never)]
    fn any_record(&mut self) -> Result<Option<(u8, [Coded; 3])>, Fault> {
        let first_byte = self.byte()?;
        if first_byte >> 5 & 3 == TERMINAL {
            return Ok(None);
        }
        let variable = self.coded(first_byte >> 5 & 3)?;
        let high = self.coded(first_byte >> 3 & 3)?;
        Ok(Some((first_byte, [variable, high, self.coded(first_byte & 3)?])))
    }

    /// Reads the record of node `id`, and returns `None` if it is a terminal's. `rank_of` gives the
    /// rank of an earlier node, and `support` for a terminal.
    #[inline(always)]
    pub fn record(
        &mut self,
        id: u64,
        dialect: u8,
        support: u32,
        mut rank_of: impl FnMut(u64) -> Result<u32, ItemError>,
    ) -> Result<Option<NodeRecord<'static>>, ItemError> {
        let offset = self.offset;
        self.is_regular = true;
        let (first_byte, [variable, high, low]) = match self.short_record() {
            Some(record) => record,
            None => match self.any_record()? {
                Some(record) => record,
                None => return Ok(None),
            },
        };
        let out_of_range = || Fault::malformed(offset, "a distance is out of range");
        let high = high.value(id).ok_or_else(out_of_range)?;
        let low =
            Reference { id: low.value(id).ok_or_else(out_of_range)?, negated: first_byte & 4 != 0 };
        for child in [low.id, high] {
            if !(FIRST_ID..id).contains(&child) {
                return Err(Fault::undefined(offset, child).into());
            }
        }
        let [low_rank, high_rank] = [rank_of(low.id)?, rank_of(high)?];
        let below = low_rank.min(high_rank);
        let rank = variable.value(below.into()).ok_or_else(out_of_range)?;
        if rank >= support.into() {
            let cause = format!("variable {rank} is outside the support");
            return Err(Fault::malformed(offset, cause).into());
        }
        // Given the codes, there is only one regular way to write the integers.
        let rank_below = (below < support).then_some(below.into());
        let (usual_first_byte, _) =
            Values { id, rank, rank_below, low, high }.codes(dialect, support);
        let is_usual = self.is_regular && first_byte == usual_first_byte;
        // A window would take any terminal but the first for an inner node.
        let is_further_terminal = |id, rank| (rank == support) & (id != FIRST_ID);
        Ok(Some(NodeRecord {
            child_positions: Some([low_rank.into(), high_rank.into()]),
            template: is_usual.then_some(&[]),
            fits_window: !is_further_terminal(low.id, low_rank)
                && !is_further_terminal(high, high_rank),
            ..NodeRecord::plain(id, rank as u32, [low, Reference::to(high)])
        }))
    }
}

/// Tells the writer from the header. Only OxiDD writes `.varinfo` in this mode.
pub(super) fn dialect(header: &Header) -> u8 {
    if header.has(".varinfo") { OXIDD } else { CUDD }
}

impl Values {
    #[inline(always)]
    fn of(document: &Document, ids: &[u64], index: usize) -> Result<Self, RenderError> {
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

pub(super) fn render_window(window: &Window, output: &mut Output) -> Result<(), RenderError> {
    let dialect = window.parameter as u8 & 1;
    let support = (window.parameter / 2) as u32;
    window.write(output, |index, _, output| {
        let values = Values::of(&window.document, &window.ids, index)?;
        output.record(|record| values.encode(dialect, support, record))
    })
}

pub(super) fn render(
    document: &Document,
    header: &Header,
    ids: &[u64],
    output: &mut Output,
) -> Result<(), RenderError> {
    document.for_each_record(|index, template| {
        if !template.0.is_empty() {
            return output.bytes(&template.literals());
        }
        let values = Values::of(document, ids, index)?;
        output.record(|record| values.encode(document.layout.dialect, header.support, record))
    })
}
