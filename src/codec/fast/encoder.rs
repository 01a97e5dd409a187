//! From a graph to the streams.
//!
//! Often several symbols are right for one edge. The walk records them all, and afterwards each edge
//! gets the one that is right most often on its level and side, so that the streams repeat more.

use super::symbol::{self, *};
use super::walk::{self, Coder, NewNode, Position, RANK, Record, State, Target};
use super::{ESCAPE, FIRST_NODE_STREAM, LEVELS, ROOTS, Settings, StreamMap, bit_length};
use crate::codec::bytes::{put_varint, step_between};
use crate::codec::packing::Packer;
use crate::codec::{Corrupt, Shape};
use crate::diagram::{Edge, Graph, Node};

/// Levels get streams of their own if there are at most so many, and they have so many nodes each.
const MAX_SEPARATE_LEVELS: u32 = 512;
const MIN_NODES_PER_LEVEL: u32 = 64;
/// Analogs are worth their time only if, without them, one node in so many needs an offset.
const NODES_PER_OFFSET: u32 = 16;
/// A longer stream ends a block of zstd, so that the next one gets statistics of its own.
const MAX_SHARED_BLOCK: usize = 4000;

/// This stops a walk without analogs as soon as it is clear that the graph needs them.
const TOO_MANY_OFFSETS: Corrupt = Corrupt("there are too many offsets");

/// A graph section before it is packed.
pub(crate) struct Streams {
    /// The settings, the pairs, the streams' lengths and the streams.
    bytes: Vec<u8>,
    /// The places in `bytes` after which the statistics change.
    block_ends: Vec<usize>,
    raw_bits: Vec<u8>,
}

impl Streams {
    /// Codes a graph that is in walk order and has no unreachable inner node. Returns `None` if the
    /// system has no memory for the walk.
    pub fn of(graph: &Graph) -> Option<Self> {
        let shape = Shape::of(graph);
        let marked = |side: usize| {
            let nodes = if shape.marks { graph.inner() } else { &[] };
            nodes.iter().filter(|node| node.children[side].is_complemented()).count()
        };
        let settings = Settings {
            has_analogs: false,
            is_by_level: shape.levels <= MAX_SEPARATE_LEVELS.min(shape.inner / MIN_NODES_PER_LEVEL),
            unmarked_side: usize::from(marked(1) < marked(0)),
        };
        let widths = graph.widths();
        let max_offsets = shape.inner / NODES_PER_OFFSET;
        match Self::with(graph, shape, &widths, settings, max_offsets) {
            Err(TOO_MANY_OFFSETS) => {
                let settings = Settings { has_analogs: true, ..settings };
                Self::with(graph, shape, &widths, settings, u32::MAX).ok()
            }
            streams => streams.ok(),
        }
    }

    /// Codes a graph with these settings, unless that takes more than `max_offsets`.
    pub(super) fn with(
        graph: &Graph,
        shape: Shape,
        widths: &[u32],
        settings: Settings,
        max_offsets: u32,
    ) -> Result<Self, Corrupt> {
        let mut writer = Writer::new(graph, shape, settings, max_offsets)?;
        walk::walk(&mut writer, shape, settings, &graph.roots, Some(widths))?;
        Ok(writer.finish(settings, widths))
    }

    /// Returns the section, with the streams packed by zstd at this level.
    pub fn with_zstd(&self, level: i32) -> Vec<u8> {
        self.section(Packer::new(&self.bytes, &[]).try_zstd_in_blocks(level, &self.block_ends))
    }

    /// Returns the section, with the streams packed by LZMA.
    pub fn with_lzma(&self) -> Vec<u8> {
        self.section(Packer::new(&self.bytes, &[]).try_lzma(6, 0))
    }

    fn section(&self, packer: Packer) -> Vec<u8> {
        let mut section = Vec::new();
        packer.finish(&mut section);
        section.extend_from_slice(&self.raw_bits);
        section
    }
}

/// The symbols that are right for an edge: a bit for each, and [`Self::FLIPPED`].
#[derive(Clone, Copy, Default)]
struct Choices(u32);

impl Choices {
    /// This says that a symbol from [`NEW`] on must have [`FLIP`].
    const FLIPPED: u32 = 1 << 31;

    #[inline(always)]
    fn symbols(self) -> impl Iterator<Item = usize> {
        let mut left = self.0 & !Self::FLIPPED;
        std::iter::from_fn(move || {
            let symbol = (left != 0).then(|| left.trailing_zeros() as usize % 32);
            left &= left.wrapping_sub(1);
            symbol
        })
    }

    /// Returns the symbol with the highest count, and the lowest of those if several have it.
    #[inline(always)]
    fn best(self, counts: &[u32; 32]) -> usize {
        let first = self.0.trailing_zeros() as usize % 32;
        let better = |best: usize, it: usize| if counts[it] > counts[best] { it } else { best };
        let best = Self(self.0 & self.0.wrapping_sub(1)).symbols().fold(first, better);
        let is_flipped = self.0 & Self::FLIPPED != 0 && best >= NEW.into();
        best + usize::from(is_flipped) * usize::from(FLIP)
    }
}

/// What the walk has found out about a node.
struct Entry {
    choices: [Choices; 2],
    stream: u16,
    /// Once the symbols are chosen, this is `COUNT * first + second`.
    pair: u16,
}

struct Writer<'a> {
    nodes: &'a [Node],
    map: StreamMap,
    has_marks: bool,
    unmarked_side: usize,
    /// The edge by which the walk is about to enter a node.
    entering: Edge,
    previous_root: Edge,
    /// The nodes in the order in which the walk enters them.
    entries: Vec<Entry>,
    /// The streams of nodes stay empty here.
    streams: Vec<Vec<u8>>,
    raw_bits: BitWriter,
    /// How many more offsets the walk may need before it is given up.
    offsets_left: u32,
}

/// An edge of a node on the path.
#[derive(Clone, Copy)]
struct PendingEdge {
    /// The edge as the path sees it.
    edge: Edge,
    /// The index of its node's entry.
    entry: u32,
}

impl Default for PendingEdge {
    fn default() -> Self {
        Self { edge: Edge::FALSE, entry: 0 }
    }
}

impl<'a> Writer<'a> {
    fn new(
        graph: &'a Graph,
        shape: Shape,
        settings: Settings,
        max_offsets: u32,
    ) -> Result<Self, Corrupt> {
        let map = StreamMap::new(shape, settings.is_by_level);
        let mut entries = Vec::new();
        entries.try_reserve_exact(shape.inner as usize).map_err(|_| Corrupt::NO_MEMORY)?;
        Ok(Self {
            nodes: &graph.nodes,
            map,
            has_marks: shape.marks,
            unmarked_side: settings.unmarked_side,
            entering: Edge::FALSE,
            previous_root: Edge::FALSE,
            entries,
            streams: vec![Vec::new(); map.count],
            raw_bits: BitWriter::default(),
            offsets_left: max_offsets,
        })
    }

    #[inline(always)]
    fn new_node(&mut self, edge: Edge) -> NewNode {
        self.entering = edge;
        let node = &self.nodes[edge.index()];
        NewNode { level: node.level, flip: node.children[self.unmarked_side % 2].0 & 1 }
    }

    /// Returns a bit for each place that gives `level`.
    #[inline(always)]
    fn places(state: &State, at: &Position, side: usize, level: u32, is_old: bool) -> u32 {
        let here = state.levels[at.depth as usize].skips[side][usize::from(is_old)];
        u32::from(level == at.depth) << BELOW
            | u32::from(level == here) << AS_HERE
            | u32::from(level == state.latest_skip) << AS_LATEST
    }

    /// Stores how many levels an edge skips, and returns the bit of the place that says so.
    #[inline(never)]
    fn store_level(&mut self, skipped: u32) -> u32 {
        put_varint(&mut self.streams[LEVELS], skipped.into());
        1 << STORED
    }

    /// Stores `rank` as an offset from the nearest base.
    #[inline(always)]
    fn store_offset(&mut self, stream: usize, bases: [u32; 4], rank: u32) -> Result<(), Corrupt> {
        let cost = |base: usize| bit_length(rank.abs_diff(bases[base])) << 2 | base as u32;
        let cheapest = cost(0).min(cost(1)).min(cost(2).min(cost(3)));
        let (base, length) = (cheapest as usize % 4, cheapest / 4);
        let is_backward = rank < bases[base];
        self.streams[stream].push((base as u8) << 6 | u8::from(is_backward) << 5 | length as u8);
        self.raw_bits.push(rank.abs_diff(bases[base]), length.saturating_sub(1));
        self.offsets_left = self.offsets_left.checked_sub(1).ok_or(TOO_MANY_OFFSETS)?;
        Ok(())
    }

    /// Chooses the symbols, and returns the pairs that get a byte of their own.
    fn choose_pairs(&mut self) -> Vec<u16> {
        let mut counts = vec![[[0; 32]; 2]; self.map.first_offset_stream];
        for entry in &self.entries {
            for (choices, counts) in
                entry.choices.iter().zip(&mut counts[usize::from(entry.stream)])
            {
                choices.symbols().for_each(|symbol| counts[symbol] += 1);
            }
        }
        let mut uses = vec![0u32; symbol::COUNT * symbol::COUNT];
        for entry in &mut self.entries {
            let counts = &counts[usize::from(entry.stream)];
            let first = entry.choices[0].best(&counts[0]);
            let second = entry.choices[1].best(&counts[1]);
            entry.pair = (symbol::COUNT * first + second) as u16;
            uses[usize::from(entry.pair)] += 1;
        }
        let mut pairs =
            Vec::from_iter((0..uses.len() as u16).filter(|&it| uses[usize::from(it)] > 0));
        pairs.sort_by_key(|&pair| std::cmp::Reverse(uses[usize::from(pair)]));
        pairs.truncate(ESCAPE.into());
        pairs
    }

    fn finish(mut self, settings: Settings, widths: &[u32]) -> Streams {
        let pairs = self.choose_pairs();
        let spelt = |pair: u16| {
            [pair / symbol::COUNT as u16, pair % symbol::COUNT as u16].map(|it| it as u8)
        };
        let mut bytes = vec![settings.to_byte(), pairs.len() as u8];
        let mut byte_of_pair = vec![ESCAPE; symbol::COUNT * symbol::COUNT];
        for (&pair, byte) in pairs.iter().zip(0..ESCAPE) {
            byte_of_pair[usize::from(pair)] = byte;
            bytes.extend(spelt(pair));
        }
        if settings.is_by_level {
            let node_streams = self.streams[FIRST_NODE_STREAM..].iter_mut();
            node_streams.zip(widths).for_each(|(stream, &width)| stream.reserve(width as usize));
        }
        for entry in self.entries {
            let stream = &mut self.streams[usize::from(entry.stream)];
            let byte = byte_of_pair[usize::from(entry.pair)];
            stream.push(byte);
            if byte == ESCAPE {
                stream.extend(spelt(entry.pair));
            }
        }
        self.streams.iter().for_each(|stream| put_varint(&mut bytes, stream.len() as u64));
        bytes.reserve_exact(self.streams.iter().map(Vec::len).sum());
        let mut block_ends = Vec::new();
        for stream in self.streams {
            bytes.extend_from_slice(&stream);
            block_ends.extend((stream.len() > MAX_SHARED_BLOCK).then_some(bytes.len()));
        }
        Streams { bytes, block_ends, raw_bits: self.raw_bits.finish() }
    }
}

impl Coder for Writer<'_> {
    type Memo = PendingEdge;

    fn root(&mut self, root: Edge, finished: u32) -> Result<Option<NewNode>, Corrupt> {
        let previous = std::mem::replace(&mut self.previous_root, root);
        put_varint(&mut self.streams[ROOTS], step_between(previous.0.into(), root.0.into()));
        if root.index() < finished as usize {
            return Ok(None);
        }
        let node = self.new_node(root);
        put_varint(&mut self.streams[LEVELS], (2 * node.level + node.flip).into());
        Ok(Some(node))
    }

    #[inline(always)]
    fn enter(&mut self, level: u32) -> Result<[PendingEdge; 2], Corrupt> {
        let entry = self.entries.len() as u32;
        let stream = self.map.of_node(level) as u16;
        self.entries.push(Entry { choices: Default::default(), stream, pair: 0 });
        let is_marked = self.entering.is_complemented();
        let children = self.nodes[self.entering.index()].children;
        let pending =
            |side: usize| PendingEdge { edge: children[side].negated_if(is_marked), entry };
        Ok([pending(0), pending(1)])
    }

    #[inline(always)]
    fn edge<const ANALOGS: bool>(
        &mut self,
        state: &State,
        at: &Position,
        side: usize,
        PendingEdge { edge, entry }: PendingEdge,
    ) -> Result<Target, Corrupt> {
        let (choices, target) = if edge.0 < state.terminal_edges {
            (1 << edge.0, Target::Terminal(edge.0))
        } else if edge.index() >= state.finished as usize {
            let node = self.new_node(edge);
            let mut places = Self::places(state, at, side, node.level, false);
            if places == 0 {
                places = self.store_level(node.level - at.depth);
            }
            ((places << NEW) | (node.flip * Choices::FLIPPED), Target::New(node))
        } else {
            let record = &state.records[edge.index()];
            let (level, rank) = (record[walk::LEVEL], record[RANK]);
            let mut choices = 0;
            for index in 0..if ANALOGS { 2 } else { 0 } {
                let analog = at.analogs[usize::from(index)];
                choices |= u32::from(state.image(analog) == edge.0) << (IMAGE + index)
                    | u32::from(analog.edge == edge.0) << (ANALOG + index);
            }
            let mut places = Self::places(state, at, side, level, true);
            if places | choices == 0 {
                places = self.store_level(level - at.depth);
            }
            let nodes = &state.levels[level as usize];
            let ways = u32::from(rank == state.near_cursor(level, at) + 1) << NEXT
                | u32::from(rank == nodes.last_rank) << LAST
                | u32::from(rank + 1 == nodes.width) << NEWEST;
            // The product has a bit for each right way together with each right place.
            choices |= places * ways;
            if choices == 0 {
                let stream = self.map.of_offset(level, nodes.width);
                self.store_offset(stream, state.bases::<ANALOGS>(level, at), rank)?;
                choices = places << OFFSET;
            }
            if self.has_marks {
                choices |= (state.ranked(nodes, rank) ^ edge.0) * Choices::FLIPPED;
            }
            (choices, Target::Old { edge: edge.0, level, rank })
        };
        self.entries[entry as usize].choices[side] = Choices(choices);
        Ok(target)
    }

    fn finished(&mut self, _: &[Record]) -> Result<(), Corrupt> {
        Ok(())
    }
}

/// Collects bits, eight to a byte and the first in the lowest.
#[derive(Default)]
struct BitWriter {
    bytes: Vec<u8>,
    /// The bits that do not fill a word of 32 yet.
    pending: u64,
    pending_count: u32,
}

impl BitWriter {
    /// Appends the lowest `count` bits of `value`. The count is below 32.
    #[inline(always)]
    fn push(&mut self, value: u32, count: u32) {
        self.pending |= u64::from(value & ((1 << count) - 1)) << self.pending_count;
        self.pending_count += count;
        if self.pending_count >= 32 {
            self.bytes.extend_from_slice(&(self.pending as u32).to_le_bytes());
            self.pending >>= 32;
            self.pending_count -= 32;
        }
    }

    fn finish(mut self) -> Vec<u8> {
        self.bytes.extend(&self.pending.to_le_bytes()[..self.pending_count.div_ceil(8) as usize]);
        self.bytes
    }
}
