//! The nodes on the path, and what their analogs say about the next edge.

use super::state::WalkState;
use crate::diagram::Edge;

pub(super) const ANALOGS: usize = 3;
/// The analog that follows the path through the base, if there is one.
const IN_BASE: usize = 1;
/// How far an analog is followed down to catch up with a long edge.
const MAX_CATCH_UP: usize = 24;

/// Where the walk's path leads in the first subgraph of a *fork*: an ancestor whose second
/// subgraph the walk is in.
#[derive(Clone, Copy)]
pub(super) struct Analog {
    pub edge: Edge,
    pub fork_depth: u32,
    pub fork_serial: u16,
}

/// The analog of the nearest fork comes first.
pub(super) type Analogs = [Analog; ANALOGS];

/// A node whose edges are not both known yet.
pub(super) struct OpenNode {
    /// The node's level plus one. The roots are the edges of a node at depth 0, which never closes.
    pub depth: u32,
    /// The node's number in the order in which the walk enters nodes.
    pub serial: u32,
    /// In an encoder, the edge that led here.
    pub source: Edge,
    /// The first edge, and its class.
    pub first: Option<(Edge, u32)>,
    /// The sides taken to get here, the last in the lowest bit.
    pub sides: u32,
    /// The analogs of the edge that led here.
    pub analogs_of_edge: Analogs,
    /// Their edges, followed down to this level or beyond.
    caught_up: [Edge; ANALOGS],
}

impl OpenNode {
    pub fn above_roots(state: &WalkState) -> Self {
        let analogs_of_edge =
            [Analog { edge: Edge::FALSE, fork_depth: 0, fork_serial: 0 }; ANALOGS];
        let mut open = Self {
            depth: 0,
            serial: 0,
            source: Edge::FALSE,
            first: None,
            sides: 0,
            analogs_of_edge,
            caught_up: [Edge::FALSE; ANALOGS],
        };
        open.follow_base(state);
        open
    }

    /// Makes the base's root of the same place, or else its last, an analog of the next root.
    pub fn follow_base(&mut self, state: &WalkState) {
        if let Some(&edge) =
            state.base_roots.get(state.graph.roots.len()).or(state.base_roots.last())
        {
            let fork_depth = state.graph.levels + 1;
            self.analogs_of_edge[IN_BASE] =
                Analog { edge, fork_depth, fork_serial: self.serial as u16 };
            self.caught_up[IN_BASE] = edge;
        }
    }

    #[inline]
    pub fn side(&self) -> usize {
        usize::from(self.first.is_some())
    }

    #[inline]
    pub fn first_edge(&self) -> Edge {
        self.first.map_or(Edge::FALSE, |(edge, _)| edge)
    }
}

/// All that is known about the next edge before it is coded.
pub(super) struct EdgeContext {
    pub depth: u32,
    pub site: u32,
    /// The site, or 0 where levels are narrow.
    pub wide_site: u32,
    pub side: usize,
    /// This is 0 for a first edge, and else one more than the first edge's class.
    pub first_class: u32,
    pub sides: u32,
    pub analogs: Analogs,
    /// What each analog turned into before, under a fork at the same depth.
    pub answers: [Option<Edge>; ANALOGS],
    /// For each analog, a number below 8: which terminal it is, or what is known of its answer.
    pub states: [u32; ANALOGS],
}

impl EdgeContext {
    #[inline(always)]
    pub fn at(open: &OpenNode, state: &WalkState) -> Self {
        let (graph, side, first) = (&state.graph, open.side(), open.first_edge());
        let mut analogs = open.analogs_of_edge;
        for (analog, edge) in analogs.iter_mut().zip(open.caught_up) {
            analog.edge =
                if graph.level(edge) + 1 == open.depth { state.child(edge, side) } else { edge };
        }
        if !graph.is_terminal(first) {
            if state.base_roots.is_empty() {
                (analogs[1], analogs[2]) = (analogs[0], analogs[1]);
            } else {
                analogs[2] = analogs[0];
            }
            analogs[0] =
                Analog { edge: first, fork_depth: open.depth, fork_serial: open.serial as u16 };
        }
        let (mut answers, mut states) = ([None; ANALOGS], [0; ANALOGS]);
        for (index, analog) in analogs.iter().enumerate() {
            states[index] = if graph.is_terminal(analog.edge) {
                u32::from(analog.edge.0 != 0)
            } else if let Some(note) =
                state.recall(analog).filter(|note| graph.level(note.edge) >= open.depth)
            {
                answers[index] = Some(note.edge);
                let same_fork = u32::from(note.serial == analog.fork_serial);
                if graph.is_terminal(note.edge) { 4 + same_fork } else { 6 + same_fork }
            } else {
                2 + u32::from(graph.level(analog.edge) > open.depth)
            };
        }
        let first_class = open.first.map_or(0, |(_, class)| class + 1);
        let sides = open.sides << 1 | side as u32;
        let site = state.sites[open.depth as usize];
        let wide_site = if state.is_wide { site } else { 0 };
        Self {
            depth: open.depth,
            site,
            wide_site,
            side,
            first_class,
            sides,
            analogs,
            answers,
            states,
        }
    }

    /// Returns the path's entry for the new node that the edge leads to.
    #[inline]
    pub fn enter(&self, level: u32, serial: u32, source: Edge, state: &WalkState) -> OpenNode {
        let caught_up = self.analogs.map(|analog| {
            let mut edge = analog.edge;
            for _ in 0..MAX_CATCH_UP {
                if state.graph.level(edge) >= level {
                    return edge;
                }
                edge =
                    state.child(edge, usize::from(state.graph.is_terminal(state.child(edge, 0))));
            }
            Edge::FALSE
        });
        OpenNode {
            depth: level + 1,
            serial,
            source,
            first: None,
            sides: self.sides,
            analogs_of_edge: self.analogs,
            caught_up,
        }
    }

    /// Returns the states of all the analogs in one number.
    #[inline]
    pub fn all_states(&self) -> u32 {
        self.states.iter().fold(0, |all, state| all << 3 | state)
    }
}
