//! Sylvan's dumps from a little-endian machine. They have batches of 16-byte nodes, each after its
//! count. Only `mtbdd_writer_tobinary` adds the roots after them.
//!
//! The head holds the counts of the batches. The dialect is 1 if roots follow.

use super::Format;
use super::arrange;
use super::assembler::Assembler;
use super::document::{Document, Layout, TerminalRecord};
use super::error::{Fault, FaultKind};
use super::integers::Reader;
use super::kind::KindAmbiguity;
use super::output::{Output, RenderError};
use super::stream::{Body, BoxedBody, Chunk, HeadInfo, Item, ItemError, ItemSink, NodeRecord};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{Reference, Template};
use super::window::Window;
use crate::Diagram;
use crate::diagram::{Edge, Kind, LeafType, Terminal};

pub(super) struct Sylvan;

pub(super) const NODE_LENGTH: usize = 16;
const ID_BITS: u32 = 40;
const ID_MASK: u64 = (1 << ID_BITS) - 1;
const MARK: u64 = 1 << 63;
const LEAF: u64 = 1 << 62;
const WITH_ROOTS: u8 = 1;

pub(super) enum Entry {
    Inner { variable: u32, children: [Reference; 2] },
    Leaf,
}

impl Reader<'_> {
    /// Reads a reference to one of the first `known` nodes, of which false is the first.
    pub fn reference(&mut self, known: usize) -> Result<Reference, Fault> {
        let word = self.u64()?;
        self.checked(word, known)
    }

    /// Splits the word that was just read into its id and its mark, and checks the id.
    #[inline]
    fn checked(&self, word: u64, known: usize) -> Result<Reference, Fault> {
        let reference = Reference { id: word & !MARK, negated: word & MARK != 0 };
        if reference.id < known as u64 {
            Ok(reference)
        } else {
            Err(Fault::malformed(self.offset - 8, "a node is used before it is defined"))
        }
    }

    /// Reads a node or a leaf. Its children must be among the first `known` nodes.
    #[inline(always)]
    pub fn entry(&mut self, known: usize) -> Result<Entry, Fault> {
        let first = self.u64()?;
        let second = self.u64()?;
        if first >> 32 == LEAF >> 32 {
            return Ok(Entry::Leaf);
        }
        let children = [self.checked(second & ID_MASK, known)?, self.checked(first, known)?];
        Ok(Entry::Inner { variable: (second >> ID_BITS) as u32, children })
    }

    /// Reads a table of roots.
    fn roots(&mut self, known: usize) -> Result<Vec<Reference>, Fault> {
        (0..self.u32()?).map(|_| self.reference(known)).collect()
    }

    /// Returns whether a count and the first few of its nodes stand here.
    pub fn starts_batch(mut self, known: usize) -> bool {
        let Ok(count @ 1..=ID_MASK) = self.u64() else { return false };
        let present = ((self.bytes.len() - self.offset) / NODE_LENGTH).min(count.min(8) as usize);
        let is_sound = |entry| !matches!(entry, Entry::Inner { children: [low, high], .. } if low == high && low.id == 0);
        present > 0 && (0..present).all(|index| self.entry(known + index).is_ok_and(is_sound))
    }
}

pub(super) fn reference_bytes(id: u64, edge: Edge) -> [u8; 8] {
    (id | if edge.is_complemented() { MARK } else { 0 }).to_le_bytes()
}

pub(super) fn write_node(
    document: &Document,
    index: usize,
    id: impl Fn(Edge) -> u64,
    output: &mut Output,
) -> Result<(), RenderError> {
    let [low, high] = document.children(index);
    let variable = u64::from(document.layout.positions[document.graph.nodes[index].level()]);
    output.bytes(&reference_bytes(id(high), high))?;
    output.bytes(&(variable << ID_BITS | id(low)).to_le_bytes())
}

/// Returns the value of a leaf as text whose spelling shows its type.
fn leaf_value(record: &[u8]) -> Option<String> {
    let mut reader = Reader { bytes: record, offset: 0 };
    let kind = reader.u64().ok()? as u32;
    let value = reader.u64().ok()?;
    Some(match kind {
        0 => value.cast_signed().to_string(),
        1 => format!("{:?}", f64::from_bits(value)),
        2 => format!("{}/{}", (value >> 32) as i32, value as u32),
        _ => format!("type{kind}:{value:#x}"),
    })
}

/// Returns the record of a leaf. This is the inverse of [`leaf_value`].
pub(crate) fn leaf_record(text: &str) -> Option<Vec<u8>> {
    let (kind, value) = if let Ok(integer) = text.parse::<i64>() {
        (0, integer.cast_unsigned())
    } else if let Some((above, below)) = text.split_once('/') {
        let above = u64::from(above.parse::<i32>().ok()?.cast_unsigned());
        (2, above << 32 | u64::from(below.parse::<u32>().ok()?))
    } else if let Some((kind, value)) =
        text.strip_prefix("type").and_then(|it| it.split_once(":0x"))
    {
        (kind.parse::<u32>().ok()?, u64::from_str_radix(value, 16).ok()?)
    } else {
        (1, text.parse::<f64>().ok().filter(|_| text.parse::<i128>().is_err())?.to_bits())
    };
    Some([LEAF | u64::from(kind), value].map(u64::to_le_bytes).concat())
}

/// The parser of one batch, which is a count and that many nodes.
#[derive(Default)]
pub(super) struct Batch {
    /// The count of the batch, or 0 before it has been read.
    count: u64,
    /// The number of nodes that are left, or `None` before the count.
    nodes_left: Option<u64>,
    pub last_id: u64,
}

impl Batch {
    /// Reads for as long as the chunk can start a record, and returns whether the batch has ended.
    pub fn read<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>) -> Result<bool, ItemError> {
        let mut reader = Reader { bytes: chunk.bytes, offset: chunk.offset };
        while chunk.can_start_record() {
            match self.nodes_left {
                None => {
                    self.count = reader.u64()?;
                    self.nodes_left = Some(self.count);
                    chunk.emit(Item::Other, reader.offset)?;
                }
                Some(0) => return Ok(true),
                Some(left) => {
                    let id = self.last_id + 1;
                    match reader.entry(id as usize)? {
                        Entry::Leaf => {
                            let template = Template::literal(&chunk.rest()[..NODE_LENGTH]);
                            chunk.emit(Item::Terminal(id, Some(&template)), reader.offset)?;
                        }
                        Entry::Inner { variable, children } => {
                            let node = NodeRecord::plain(id, variable, children);
                            chunk.emit(Item::Node(node), reader.offset)?;
                        }
                    }
                    self.nodes_left = Some(left - 1);
                    self.last_id = id;
                }
            }
        }
        Ok(false)
    }
}

/// The parser of a dump: one batch or more, and perhaps the roots.
#[derive(Default)]
struct SylvanBody {
    batch: Batch,
    first_count: u64,
    /// The counts of the batches as the file has them. A stream does not need them.
    counts: Vec<u8>,
    has_roots: bool,
}

impl SylvanBody {
    fn open(start: &[u8]) -> Result<Self, Fault> {
        Ok(Self { first_count: Reader { bytes: start, offset: 0 }.u64()?, ..Self::default() })
    }
}

impl Body for SylvanBody {
    fn head_info(&self) -> HeadInfo {
        HeadInfo { terminals: vec![0], expected_nodes: self.first_count, ..HeadInfo::default() }
    }

    fn read<S: ItemSink + ?Sized>(&mut self, chunk: &mut Chunk<S>) -> Result<bool, ItemError> {
        while self.batch.read(chunk)? {
            if chunk.is_whole_file {
                self.counts.extend(self.batch.count.to_le_bytes());
            }
            // Nothing says what follows a batch, so try the roots first, and then another batch.
            let known = self.batch.last_id as usize + 1;
            let reader = Reader { bytes: chunk.bytes, offset: chunk.offset };
            let mut after_roots = reader.clone();
            match after_roots.roots(known) {
                Ok(roots) if !roots.is_empty() => {
                    chunk.emit(Item::Other, after_roots.offset)?;
                    roots.into_iter().try_for_each(|root| chunk.emit_root(root))?;
                    self.has_roots = true;
                    return Ok(true);
                }
                _ if reader.starts_batch(known) => self.batch.nodes_left = None,
                // In a stream, the rest of the roots may be in the next chunk.
                Err(fault)
                    if fault.kind == FaultKind::Truncated
                        && after_roots.offset > chunk.offset
                        && !chunk.is_whole_file =>
                {
                    return Err(fault.into());
                }
                _ => return Ok(true),
            }
        }
        Ok(false)
    }

    fn describe(&self, _: &[u64], layout: &mut Layout) {
        layout.head.clone_from(&self.counts);
        layout.dialect = if self.has_roots { WITH_ROOTS } else { 0 };
    }
}

impl Syntax for Sylvan {
    fn recognises(&self, start: &[u8]) -> bool {
        let mut reader = Reader { bytes: start, offset: 0 };
        let only_constants = |reader: &mut Reader| {
            reader.u64().is_ok_and(|count| count == 0)
                && reader.roots(1).is_ok_and(|roots| !roots.is_empty())
                && reader.offset == start.len()
        };
        reader.clone().starts_batch(1) || only_constants(&mut reader)
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let mut body = SylvanBody::open(bytes)?;
        let mut assembler = Assembler::read(Format::Sylvan, &mut body, bytes, max_nodes)?;
        body.describe(&[], &mut assembler.layout);
        assembler.finish()
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let ids = document.ids();
        let mut counts = document.layout.head.as_chunks::<8>().0.iter();
        let mut left = 0;
        document.for_each_record(|index, template| {
            while left == 0 {
                let count = counts.next().ok_or(RenderError::Inconsistent)?;
                output.bytes(count)?;
                left = u64::from_le_bytes(*count);
            }
            left -= 1;
            if index < document.graph.terminals as usize {
                output.bytes(&template.literals())
            } else {
                write_node(document, index, |edge| ids[edge.index()], output)
            }
        })?;
        counts.try_for_each(|count| output.bytes(count))?;
        if document.layout.dialect == WITH_ROOTS {
            output.bytes(&(document.roots().len() as u32).to_le_bytes())?;
            document
                .roots()
                .iter()
                .try_for_each(|&root| output.bytes(&reference_bytes(ids[root.index()], root)))?;
        }
        Ok(())
    }

    fn render_window(&self, window: &Window, output: &mut Output) -> Result<(), RenderError> {
        window.write(output, |index, _, output| {
            write_node(&window.document, index, |edge| window.ids[edge.index()], output)
        })
    }

    fn body<'a>(&self, start: &'a [u8], _: u64) -> Option<BoxedBody<'a>> {
        Some(Box::new(SylvanBody::open(start).ok()?))
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        if document.layout.dialect != WITH_ROOTS {
            return Err("it has no roots: `sylvan_serialize_tofile` leaves them \
                to the program that calls it"
                .into());
        }
        let leaves = document
            .layout
            .terminals
            .iter()
            .map(|record| leaf_value(&record.template.literals()).map(Terminal::Value));
        let terminals: Vec<Terminal> = [Some(Terminal::False)]
            .into_iter()
            .chain(leaves)
            .collect::<Option<_>>()
            .ok_or("a leaf is cut short")?;
        let variable_count =
            document.layout.positions.last().map_or(0, |last| last.saturating_add(1));
        let mut meaning = Meaning::numbered_by_level(document, &terminals, variable_count);
        if terminals.len() > 1 {
            meaning.kind = Kind::MultiTerminal;
            meaning.leaf_type = LeafType::Spelt;
        } else {
            meaning.ambiguity = KindAmbiguity::Reduced;
        }
        meaning.warnings.extend(document.tail_warning(b""));
        Ok(meaning)
    }

    fn compose(&self, diagram: &Diagram) -> Option<Document> {
        let mut document =
            arrange::regular(Format::Sylvan, diagram, |level| diagram.variables[level].number);
        for terminal in &diagram.terminals[1..] {
            let Terminal::Value(text) = terminal else { return None };
            let template = Template::literal(&leaf_record(text)?);
            document.layout.terminals.push(TerminalRecord { place: 0, template });
        }
        document.layout.head = (document.graph.nodes.len() as u64 - 1).to_le_bytes().to_vec();
        document.layout.dialect = WITH_ROOTS;
        Some(document)
    }

    fn conventions(&self) -> Conventions {
        Conventions::default()
    }
}
