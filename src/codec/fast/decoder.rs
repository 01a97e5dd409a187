//! From the streams to a graph.

use std::hint::select_unpredictable;
use std::ops::Range;

use super::symbol::*;
use super::walk::{self, Coder, LEVEL, NewNode, Position, RANK, Record, State, Target};
use super::{ESCAPE, LEVELS, ROOTS, Settings, StreamMap};
use crate::codec::bytes::{Cursor, after_step, read_varint};
use crate::codec::packing::unpack;
use crate::codec::{Corrupt, Shape};
use crate::diagram::{Edge, Graph, Node};

const BAD_EDGE: Corrupt = Corrupt("an edge leads nowhere");
const BAD_STREAM: Corrupt = Corrupt("a stream does not fit the nodes");

/// A graph section that has been unpacked, and whose nodes have yet to be decoded.
pub(crate) struct Decoder<'a> {
    shape: Shape,
    settings: Settings,
    bytes: Vec<u8>,
    /// The pair of symbols that each byte stands for.
    pairs: [[u8; 2]; 256],
    /// Where each stream lies in `bytes`.
    streams: Vec<Range<usize>>,
    raw_bits: &'a [u8],
    pub roots: Vec<Edge>,
}

/// Some inner nodes that follow each other in walk order.
pub(crate) struct Batch<'a>(&'a [Record]);

impl Batch<'_> {
    pub fn nodes(&self) -> impl Iterator<Item = Node> {
        self.0
            .iter()
            .map(|&[first, second, level, _]| Node { level, children: [Edge(first), Edge(second)] })
    }
}

impl<'a> Decoder<'a> {
    pub fn open(shape: Shape, coded: &'a [u8]) -> Result<Self, Corrupt> {
        // A node has at most three bytes of symbols, two offsets and two levels of five bytes.
        let max_length = 15 * u64::from(shape.inner)
            + 10 * (u64::from(shape.roots) + u64::from(shape.levels))
            + 1024;
        let mut section = Cursor(coded);
        let bytes = unpack(&mut section, &[], max_length)?;
        let mut head = Cursor(&bytes);
        let settings = Settings::from_byte(head.up_to(Settings::MAX_BYTE)?);
        // A byte beyond the list gets a symbol that does not exist.
        let mut pairs = [[END_OF_WAYS; 2]; 256];
        for pair in &mut pairs[..usize::from(head.byte()?)] {
            *pair = [head.byte()?, head.byte()?];
        }
        let count = StreamMap::new(shape, settings.is_by_level).count;
        let lengths = (0..count).map(|_| head.varint()).collect::<Result<Vec<_>, _>>()?;
        let mut streams = Vec::with_capacity(count);
        for length in lengths {
            let start = bytes.len() - head.0.len();
            streams.push(start..start + head.take(length)?.len());
        }
        let mut steps = Cursor(&bytes[streams[ROOTS].clone()]);
        let (mut roots, mut root) = (Vec::new(), 0);
        for _ in 0..shape.roots {
            root = after_step(root, steps.varint()?);
            if root >= 2 * shape.nodes() {
                return Err(BAD_EDGE);
            }
            roots.push(Edge(root as u32));
        }
        if !head.0.is_empty() || !steps.0.is_empty() {
            return Err(BAD_STREAM);
        }
        Ok(Self { shape, settings, bytes, pairs, streams, raw_bits: section.0, roots })
    }

    /// Gives `take` the inner nodes in batches, in walk order. An error from it stops the decoding.
    ///
    /// Whatever the streams hold, `take` gets no more nodes than the shape has, and each has edges
    /// only to earlier nodes on deeper levels.
    pub fn for_each_batch(
        &self,
        take: &mut dyn FnMut(Batch) -> Result<(), Corrupt>,
    ) -> Result<(), Corrupt> {
        let map = StreamMap::new(self.shape, self.settings.is_by_level);
        let mut positions = Vec::from_iter(self.streams.iter().map(|stream| stream.start));
        // Every node takes at least one byte of its level's stream.
        let max_width =
            |level| self.streams[map.of_node(level)].len().min(self.shape.inner as usize);
        let max_widths = Vec::from_iter(
            (0..if map.is_by_level { self.shape.levels } else { 0 }).map(|it| max_width(it) as u32),
        );
        let is_tight = map.is_by_level
            && max_widths.iter().map(|&it| u64::from(it)).sum::<u64>() <= 4 * self.shape.nodes();
        let mut reader = Reader {
            bytes: &self.bytes,
            positions: &mut positions,
            pairs: self.pairs,
            map,
            levels: self.shape.levels,
            raw_bits: self.raw_bits,
            raw_bits_read: 0,
            take,
        };
        let max_widths = is_tight.then_some(&max_widths[..]);
        walk::walk(&mut reader, self.shape, self.settings, &self.roots, max_widths)?;
        // The walk may have read from one stream into the next, which shows only now.
        let is_used_up = reader.raw_bits_read.div_ceil(8) == self.raw_bits.len() as u64
            && (LEVELS..map.count).all(|stream| positions[stream] == self.streams[stream].end);
        if is_used_up { Ok(()) } else { Err(BAD_STREAM) }
    }

    pub fn into_graph(self) -> Result<Graph, Corrupt> {
        let mut graph =
            Graph::new(self.shape.terminals, self.shape.levels, self.shape.inner as usize);
        self.for_each_batch(&mut |batch| {
            graph.nodes.extend(batch.nodes());
            Ok(())
        })?;
        graph.roots = self.roots;
        Ok(graph)
    }
}

struct Reader<'a> {
    bytes: &'a [u8],
    /// Where the next byte of each stream is.
    positions: &'a mut [usize],
    pairs: [[u8; 2]; 256],
    map: StreamMap,
    levels: u32,
    raw_bits: &'a [u8],
    raw_bits_read: u64,
    take: &'a mut dyn FnMut(Batch) -> Result<(), Corrupt>,
}

impl Reader<'_> {
    #[inline(always)]
    fn byte(&mut self, stream: usize) -> Result<u8, Corrupt> {
        let position = &mut self.positions[stream];
        let byte = *self.bytes.get(*position).ok_or(BAD_STREAM)?;
        *position += 1;
        Ok(byte)
    }

    #[inline(never)]
    fn stored_level(&mut self) -> Result<u32, Corrupt> {
        let value = read_varint(|| self.byte(LEVELS))?;
        value.and_then(|value| u32::try_from(value).ok()).ok_or(BAD_EDGE)
    }

    /// Reads `count` bits, which is below 32. Beyond the end they are 0.
    #[inline(always)]
    fn bits(&mut self, count: u32) -> u32 {
        let rest = self.raw_bits.get((self.raw_bits_read / 8) as usize..).unwrap_or_default();
        let word = match rest.first_chunk() {
            Some(&bytes) => u64::from_le_bytes(bytes),
            None => rest.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
        };
        let bits = (word >> (self.raw_bits_read % 8)) as u32 & ((1 << count) - 1);
        self.raw_bits_read += u64::from(count);
        bits
    }

    /// Returns the level that the place in `symbol` names. It is `at.depth` or more.
    #[inline(always)]
    fn level(
        &mut self,
        state: &State,
        at: &Position,
        side: usize,
        symbol: u8,
        is_old: bool,
    ) -> Result<u32, Corrupt> {
        let place = symbol & PLACE_MASK;
        if place == BELOW {
            return Ok(at.depth);
        }
        let level = if place == STORED {
            at.depth.saturating_add(self.stored_level()?)
        } else {
            let here = state.levels[at.depth as usize].skips[side][usize::from(is_old)];
            select_unpredictable(place == AS_HERE, here, state.latest_skip)
        };
        if level >= at.depth { Ok(level) } else { Err(BAD_EDGE) }
    }

    #[inline(always)]
    fn rank_by_offset(&mut self, bases: [u32; 4], level: u32, width: u32) -> Result<u32, Corrupt> {
        let byte = u32::from(self.byte(self.map.of_offset(level, width))?);
        // The top bit of the distance follows from its length, so only the others are stored.
        let top_bit = (1 << (byte & 31)) >> 1;
        let distance: u32 = top_bit | self.bits((byte & 31).saturating_sub(1));
        let sign = (byte >> 5 & 1).wrapping_neg();
        Ok(bases[byte as usize >> 6].wrapping_add((distance ^ sign).wrapping_sub(sign)))
    }
}

impl Coder for Reader<'_> {
    /// The edge's symbol.
    type Memo = u8;

    fn root(&mut self, root: Edge, finished: u32) -> Result<Option<NewNode>, Corrupt> {
        if root.index() < finished as usize {
            return Ok(None);
        }
        let stored = self.stored_level()?;
        let node = NewNode { level: stored / 2, flip: stored % 2 };
        if node.level < self.levels { Ok(Some(node)) } else { Err(BAD_EDGE) }
    }

    #[inline(always)]
    fn enter(&mut self, level: u32) -> Result<[u8; 2], Corrupt> {
        let stream = self.map.of_node(level);
        match self.byte(stream)? {
            ESCAPE => Ok([self.byte(stream)?, self.byte(stream)?]),
            index => Ok(self.pairs[usize::from(index)]),
        }
    }

    #[inline(always)]
    fn edge<const ANALOGS: bool>(
        &mut self,
        state: &State,
        at: &Position,
        side: usize,
        symbol: u8,
    ) -> Result<Target, Corrupt> {
        if u32::from(symbol) < state.terminal_edges {
            return Ok(Target::Terminal(symbol.into()));
        }
        if symbol == NEW && at.depth < self.levels {
            return Ok(Target::New(NewNode { level: at.depth, flip: 0 }));
        }
        let (way, flip) = (symbol & !(FLIP | PLACE_MASK), u32::from(symbol & FLIP != 0));
        if way == NEW {
            let level = self.level(state, at, side, symbol, false)?;
            let is_inner = level < self.levels;
            return if is_inner { Ok(Target::New(NewNode { level, flip })) } else { Err(BAD_EDGE) };
        }
        if ANALOGS && (IMAGE..NEW).contains(&symbol) {
            let analog = select_unpredictable(symbol & 1 == 0, at.analogs[0], at.analogs[1]);
            let edge = if symbol < ANALOG { state.image(analog) } else { analog.edge };
            if edge < state.terminal_edges {
                return Ok(Target::Terminal(edge));
            }
            // An unfinished node reads as one on level 0, and so is refused too.
            let record = state.records.get(edge as usize / 2).filter(|it| it[LEVEL] >= at.depth);
            let record = record.ok_or(BAD_EDGE)?;
            return Ok(Target::Old { edge, level: record[LEVEL], rank: record[RANK] });
        }
        if !(NEXT..END_OF_WAYS).contains(&way) {
            return Err(Corrupt("a symbol is unknown"));
        }
        let level = self.level(state, at, side, symbol, true)?;
        let nodes = state.levels.get(level as usize).ok_or(BAD_EDGE)?;
        let rank = if way == OFFSET {
            self.rank_by_offset(state.bases::<ANALOGS>(level, at), level, nodes.width)?
        } else {
            // No branch could be predicted here, and all three are cheap.
            let next = state.near_cursor(level, at) + 1;
            [nodes.last_rank, nodes.width.wrapping_sub(1), 0, next][usize::from(way / 4 % 4)]
        };
        if rank >= nodes.width {
            return Err(BAD_EDGE);
        }
        let edge = state.ranked(nodes, rank) ^ flip;
        Ok(Target::Old { edge, level, rank })
    }

    fn finished(&mut self, records: &[Record]) -> Result<(), Corrupt> {
        (self.take)(Batch(records))
    }
}
