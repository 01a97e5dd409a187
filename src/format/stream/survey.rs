//! Reading what a file of any length means.

use std::io::Read;

use rustc_hash::FxHashMap;

use super::{Item, ItemError, ItemSink, NodeRecord, Stream, StreamEnd, StreamError};
use crate::diagram::large::{Link, Nodes};
use crate::diagram::{Edge, Graph};
use crate::format::document::{Document, Layout, TerminalRecord};
use crate::format::error::Fault;
use crate::format::kind::KindEvidence;
use crate::format::text::Reference;
use crate::format::{ParseError, Parsed};
use crate::spill::Directory;

/// What a level, a terminal or a root takes in memory.
const BYTES_PER_ITEM: u64 = 128;
/// The level's number that terminals have in the directory.
const BOTTOM: usize = Nodes::MAX_LEVELS - 1;

struct Surveyor {
    /// For each id, a link with the number of its level above it.
    links: Directory,
    nodes: Nodes,
    number_of_position: FxHashMap<u64, usize>,
    positions: Vec<u64>,
    terminals: Vec<TerminalRecord>,
    evidence: KindEvidence,
    has_marks: bool,
    /// How many more levels, terminals and roots there is room for.
    room: u64,
}

impl Surveyor {
    /// A reference's link, and its position.
    fn resolve(&mut self, reference: Reference) -> Result<(Link, u64), ItemError> {
        let found =
            self.links.get(reference.id)?.ok_or_else(|| Fault::undefined(0, reference.id))? - 1;
        let position =
            self.positions.get((found >> Link::BITS) as usize).copied().unwrap_or(u64::MAX);
        self.has_marks |= reference.negated;
        Ok((Link(found & ((1 << Link::BITS) - 1)).negated_if(reference.negated), position))
    }

    fn name(&mut self, id: u64, link: Link, level: usize) -> Result<(), ItemError> {
        Ok(self.links.insert(id, ((level as u64) << Link::BITS | link.0) + 1)?)
    }

    fn make_room(&mut self) -> Result<(), ItemError> {
        self.room = self.room.checked_sub(1).ok_or(ItemError::Stopped)?;
        Ok(())
    }

    fn node(&mut self, node: NodeRecord) -> Result<(), ItemError> {
        let [(low, below_low), (high, below_high)] =
            [self.resolve(node.children[0])?, self.resolve(node.children[1])?];
        if below_low.min(below_high) <= node.position {
            return Err(Fault::unordered(0).into());
        }
        let level = *self.number_of_position.entry(node.position).or_insert(self.positions.len());
        if level == self.positions.len() {
            self.make_room()?;
            self.positions.push(node.position);
        }
        self.evidence.has_equal_children |= low == high;
        self.evidence.has_false_high |= high == Link::to_terminal(0);
        if self.nodes.count() >= Link::MAX_NODES {
            return Err(ItemError::Stopped);
        }
        let link = self.nodes.push(level, [low, high])?;
        self.name(node.id, link, level)
    }
}

impl ItemSink for Surveyor {
    fn take(&mut self, item: Item, _: &[u8]) -> Result<(), ItemError> {
        match item {
            Item::Node(node) => self.node(node),
            Item::Terminal(id, template) => {
                self.terminals
                    .extend(template.map(|it| TerminalRecord { place: 0, template: it.clone() }));
                self.nodes.terminals += 1;
                self.make_room()?;
                self.name(id, Link::to_terminal(self.nodes.terminals - 1), BOTTOM)
            }
            Item::Root(root) => {
                let (link, _) = self.resolve(root)?;
                self.nodes.roots.push(link);
                self.make_room()
            }
            Item::Other => Ok(()),
        }
    }
}

/// The diagram without its inner nodes, and those. It stops if the rest is beyond `memory`.
pub(crate) fn survey(
    mut stream: Stream,
    rest: impl Read,
    memory: u64,
) -> Result<Result<(Parsed, Nodes), ParseError>, StreamError> {
    let head_info = stream.head_info();
    let mut surveyor = Surveyor {
        links: Directory::new(head_info.expected_nodes, memory / 2),
        nodes: Nodes::new(memory),
        number_of_position: FxHashMap::default(),
        positions: Vec::new(),
        terminals: Vec::new(),
        evidence: KindEvidence::default(),
        has_marks: false,
        room: (memory.max(4 << 20) / 4 / BYTES_PER_ITEM).min(BOTTOM as u64),
    };
    let tail = match stream.read(rest, &mut surveyor)? {
        StreamEnd::Whole(tail) => tail,
        StreamEnd::Broken(error) => return Ok(Err(error)),
    };
    let Surveyor { mut nodes, positions: as_they_came, terminals, evidence, has_marks, .. } =
        surveyor;
    let mut positions = as_they_came.clone();
    positions.sort_unstable();
    let mut graph = Graph::new(nodes.terminals as u32, positions.len() as u32, 0);
    graph.roots = vec![Edge::new(0, has_marks); nodes.roots.len()];
    let mut layout = Layout {
        head: stream.start[..head_info.head_length].to_vec(),
        positions: positions.iter().map(|&position| position as u32).collect(),
        terminals,
        tail,
        ..Layout::default()
    };
    stream.body.describe(&positions, &mut layout);
    Ok(Document { format: stream.format, graph, layout }.interpret(Some(evidence)).map(
        |(parsed, levels)| {
            let level =
                |position: &u64| levels[positions.partition_point(|other| other < position)];
            nodes.levels = as_they_came.iter().map(level).collect();
            (parsed, nodes)
        },
    ))
}

/// The nodes and the bytes of a file.
pub(crate) fn count_nodes(mut stream: Stream, rest: impl Read) -> Result<(u64, u64), StreamError> {
    struct Counter(u64, u64);
    impl ItemSink for Counter {
        fn take(&mut self, item: Item, bytes: &[u8]) -> Result<(), ItemError> {
            self.0 += u64::from(matches!(item, Item::Node(_) | Item::Terminal(..)));
            self.1 += bytes.len() as u64;
            Ok(())
        }
    }
    let mut counter = Counter(0, 0);
    stream.read(rest, &mut counter).map(|_| (counter.0, counter.1))
}
