//! Reading the meaning of a file that is too large for memory.
//!
//! The inner nodes go to a table in a temporary file. All else, the *outline*, stays in memory.

use std::io::Read;

use rustc_hash::FxHashMap;

use super::{Item, ItemError, ItemSink, NodeRecord, Stream, StreamEnd, StreamError};
use crate::budget::format::{LARGE_OUTLINE, NODE_DIRECTORY};
use crate::diagram::large::{Link, Nodes};
use crate::diagram::{Edge, Graph};
use crate::format::document::{Document, Layout, TerminalRecord};
use crate::format::error::Fault;
use crate::format::kind::KindEvidence;
use crate::format::text::Reference;
use crate::format::{ParseError, Parsed};
use crate::spill::Directory;

/// The memory that a level, a terminal or a root takes.
const BYTES_PER_OUTLINE_ITEM: u64 = 128;
/// The outline may take this much under any budget.
const MIN_OUTLINE_MEMORY: u64 = 1 << 20;
/// The level id that terminals have in the directory.
const TERMINAL_LEVEL: usize = Nodes::MAX_LEVELS - 1;

struct Surveyor {
    /// For each node id, this has the node's link with its level id in the bits above. It has 1 added,
    /// because a directory cannot hold 0.
    links: Directory,
    nodes: Nodes,
    level_id_of_position: FxHashMap<u64, usize>,
    /// The position of each level id.
    positions: Vec<u64>,
    terminals: Vec<TerminalRecord>,
    evidence: KindEvidence,
    has_marks: bool,
    /// How many more levels, terminals and roots fit in the budget.
    outline_items_left: u64,
}

impl Surveyor {
    /// Returns the link for a reference, and the position of its target.
    fn resolve(&mut self, reference: Reference) -> Result<(Link, u64), ItemError> {
        let entry = self.links.get(reference.id)?;
        let entry = entry.ok_or_else(|| Fault::undefined(0, reference.id))? - 1;
        let position = self.positions.get((entry >> Link::BITS) as usize).copied();
        let link = Link(entry & ((1 << Link::BITS) - 1));
        self.has_marks |= reference.negated;
        Ok((link.negated_if(reference.negated), position.unwrap_or(u64::MAX)))
    }

    fn define(&mut self, id: u64, link: Link, level_id: usize) -> Result<(), ItemError> {
        Ok(self.links.insert(id, ((level_id as u64) << Link::BITS | link.0) + 1)?)
    }

    /// Counts a level, a terminal or a root against the budget, and stops if that is used up.
    fn count_outline_item(&mut self) -> Result<(), ItemError> {
        self.outline_items_left =
            self.outline_items_left.checked_sub(1).ok_or(ItemError::Stopped)?;
        Ok(())
    }

    fn add_node(&mut self, node: NodeRecord) -> Result<(), ItemError> {
        let (low, low_position) = self.resolve(node.children[0])?;
        let (high, high_position) = self.resolve(node.children[1])?;
        if low_position.min(high_position) <= node.position {
            return Err(Fault::unordered(0).into());
        }
        let next_id = self.positions.len();
        let level_id = *self.level_id_of_position.entry(node.position).or_insert(next_id);
        if level_id == next_id {
            self.count_outline_item()?;
            self.positions.push(node.position);
        }
        self.evidence.has_equal_children |= low == high;
        self.evidence.has_false_high |= high == Link::to_terminal(0);
        if self.nodes.count() >= Link::MAX_NODES {
            return Err(ItemError::Stopped);
        }
        let link = self.nodes.push(level_id, [low, high])?;
        self.define(node.id, link, level_id)
    }
}

impl ItemSink for Surveyor {
    fn take(&mut self, item: Item, _: &[u8]) -> Result<(), ItemError> {
        match item {
            Item::Node(node) => self.add_node(node),
            Item::Terminal(id, template) => {
                if let Some(template) = template {
                    self.terminals.push(TerminalRecord { place: 0, template: template.clone() });
                }
                self.nodes.terminals += 1;
                self.count_outline_item()?;
                self.define(id, Link::to_terminal(self.nodes.terminals - 1), TERMINAL_LEVEL)
            }
            Item::Root(root) => {
                let (link, _) = self.resolve(root)?;
                self.nodes.roots.push(link);
                self.count_outline_item()
            }
            Item::Other => Ok(()),
        }
    }
}

/// Reads a stream, and returns its diagram's outline and its inner nodes. It fails with
/// [`StreamError::Stopped`] if the outline does not fit in its share of `budget`.
pub(crate) fn survey(
    mut stream: Stream,
    rest: impl Read,
    budget: u64,
) -> Result<Result<(Parsed, Nodes), ParseError>, StreamError> {
    let head_info = stream.head_info();
    let outline_memory = LARGE_OUTLINE.of(budget).max(MIN_OUTLINE_MEMORY);
    let mut surveyor = Surveyor {
        links: Directory::new(head_info.expected_nodes, NODE_DIRECTORY.of(budget)),
        nodes: Nodes::new(budget),
        level_id_of_position: FxHashMap::default(),
        positions: Vec::new(),
        terminals: Vec::new(),
        evidence: KindEvidence::default(),
        has_marks: false,
        outline_items_left: (outline_memory / BYTES_PER_OUTLINE_ITEM).min(TERMINAL_LEVEL as u64),
    };
    let tail = match stream.read(rest, &mut surveyor)? {
        StreamEnd::Whole(tail) => tail,
        StreamEnd::Broken(error) => return Ok(Err(error)),
    };
    let Surveyor { mut nodes, positions, terminals, evidence, has_marks, .. } = surveyor;
    let mut sorted = positions.clone();
    sorted.sort_unstable();

    // The format tells the meaning from a document without inner nodes. Its roots are stand-ins,
    // and have a mark if any edge does, since the kind of some files depends on that.
    let mut graph = Graph::new(nodes.terminals as u32, sorted.len() as u32, 0);
    graph.roots = vec![Edge::new(0, has_marks); nodes.roots.len()];
    let mut layout = Layout {
        head: stream.start[..head_info.head_length].to_vec(),
        positions: sorted.iter().map(|&position| position as u32).collect(),
        terminals,
        tail,
        ..Layout::default()
    };
    stream.body.describe(&sorted, &mut layout);
    let document = Document { format: stream.format, graph, layout };
    Ok(document.interpret(Some(evidence)).map(|(outline, levels)| {
        let level = |position: &u64| levels[sorted.partition_point(|other| other < position)];
        nodes.levels = positions.iter().map(level).collect();
        (outline, nodes)
    }))
}

/// How large a file is.
#[derive(Default)]
pub(crate) struct FileSize {
    /// The number of nodes, terminals included.
    pub nodes: u64,
    pub bytes: u64,
}

impl ItemSink for FileSize {
    fn take(&mut self, item: Item, bytes: &[u8]) -> Result<(), ItemError> {
        self.nodes += u64::from(matches!(item, Item::Node(_) | Item::Terminal(..)));
        self.bytes += bytes.len() as u64;
        Ok(())
    }
}

/// Reads a stream only to measure it.
pub(crate) fn count_nodes(mut stream: Stream, rest: impl Read) -> Result<FileSize, StreamError> {
    let mut size = FileSize::default();
    stream.read(rest, &mut size)?;
    Ok(size)
}
