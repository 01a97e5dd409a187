//! What the walk has learnt: the finished nodes, and notes about them.

use super::context::{Analog, Analogs};
use crate::codec::Shape;
use crate::codec::model::predictor::{bit_length, extend, hash};
use crate::codec::table::Table;
use crate::diagram::{Edge, Graph};

#[derive(Clone, Copy)]
pub(super) struct Note {
    pub edge: Edge,
    /// The low 16 bits of the serial number of the fork under which it was made.
    pub serial: u16,
}

#[derive(Clone)]
pub(super) struct Level {
    /// The finished nodes, by rank.
    pub nodes: Vec<u32>,
    /// The last two of them that edges led back to, the later first.
    pub last_targets: [Edge; 2],
    /// The ways in which the last targets were coded, four bits each.
    pub ways: u32,
}

/// The history of the edges from one depth.
#[derive(Clone, Default)]
pub(super) struct Depth {
    /// The classes of the last edges, two bits each.
    pub classes: u32,
    /// For each side, the levels of the last new and the last old target, each plus one.
    pub last_levels: [[u32; 2]; 2],
}

pub(super) struct WalkState {
    pub graph: Graph,
    /// Each node's number on its level, in the order of finishing.
    ranks: Vec<u32>,
    pub levels: Vec<Level>,
    pub depths: Vec<Depth>,
    /// Each note has, from its top bit down, an edge, a check that is never zero, and a serial
    /// number.
    notes: Table<u64>,
    /// The classes of the last edges, two bits each.
    pub history: u64,
    /// The *site* of each depth, which stands for it in contexts. A level keeps the site that it
    /// had in the base, so that what was learnt about it still applies.
    pub sites: Vec<u32>,
    /// Whether levels are wide enough for anything to be learnt about one.
    pub is_wide: bool,
    /// The analog of each root, if there is a base.
    pub base_roots: Vec<Edge>,
}

impl WalkState {
    /// Starts with `given`, which has the nodes and roots of the base, if any. `sites` has an item
    /// for each level.
    pub fn new(shape: Shape, mut given: Graph, sites: impl Iterator<Item = u32>) -> Self {
        let level = Level { nodes: Vec::new(), last_targets: [Edge::FALSE; 2], ways: 0 };
        let mut levels = vec![level; shape.levels as usize + 1];
        let mut ranks = Vec::with_capacity(given.nodes.len() + shape.inner as usize);
        for (node, index) in given.nodes.iter().zip(0..) {
            ranks.push(levels[node.level()].nodes.len() as u32);
            levels[node.level()].nodes.push(index);
        }
        given.nodes.reserve_exact(shape.inner as usize);
        let size = bit_length(shape.inner);
        Self {
            base_roots: std::mem::take(&mut given.roots),
            graph: given,
            ranks,
            levels,
            depths: vec![Depth::default(); shape.levels as usize + 1],
            notes: Table::zeroed((size + 3).min(size.max(21)).max(10)),
            history: 0,
            sites: [0]
                .into_iter()
                .chain(sites.map(|site| site + 1))
                .chain([shape.levels + 1])
                .collect(),
            is_wide: shape.inner / 16 >= shape.levels,
        }
    }

    #[inline]
    pub fn site_of(&self, level: u32) -> u32 {
        self.sites[level as usize + 1] - 1
    }

    #[inline]
    pub fn rank(&self, edge: Edge) -> u32 {
        self.ranks[edge.index()]
    }

    #[inline]
    pub fn child(&self, edge: Edge, side: usize) -> Edge {
        self.graph.nodes[edge.index()].children[side].negated_if(edge.is_complemented())
    }

    /// Adds the node with these children as the path sees them, and returns the edge to it.
    #[inline]
    pub fn add(&mut self, level: u32, seen: [Edge; 2], marked: bool) -> Edge {
        let children = seen.map(|child| child.negated_if(marked));
        let edge = self.graph.push(level, children).negated_if(marked);
        let nodes = &mut self.levels[level as usize].nodes;
        self.ranks.push(nodes.len() as u32);
        nodes.push(edge.index() as u32);
        edge
    }

    /// Returns the slot and the check of an analog's note. Neighbouring nodes get neighbouring
    /// slots, which the walk's own locality then keeps cached.
    #[inline]
    fn place(analog: &Analog, notes: usize) -> (usize, u64) {
        let fork = hash!(analog.fork_depth);
        (
            ((fork >> 32) as usize).wrapping_add(analog.edge.index()) & (notes - 1),
            extend(fork, analog.edge.0) >> 48 | 1,
        )
    }

    /// Returns what an analog last turned into under a fork at the same depth.
    #[inline]
    pub fn recall(&self, analog: &Analog) -> Option<Note> {
        let (slot, check) = Self::place(analog, self.notes.len());
        let found = self.notes[slot];
        (found >> 16 & 0xffff == check)
            .then_some(Note { edge: Edge((found >> 32) as u32), serial: found as u16 })
    }

    /// Notes what each analog of an edge turned into.
    #[inline]
    pub fn remember_analogs(&mut self, analogs: &Analogs, edge: Edge) {
        let notes = &mut *self.notes;
        for analog in analogs {
            if !self.graph.is_terminal(analog.edge) {
                let (slot, check) = Self::place(analog, notes.len());
                notes[slot] = u64::from(edge.0) << 32 | check << 16 | u64::from(analog.fork_serial);
            }
        }
    }
}
