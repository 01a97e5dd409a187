//! The depth-first walk that the encoder and the decoder share, and the guesses that it keeps.
//!
//! An edge is the number `2 * index + mark`. Marks are carried down the path, so that the walk sees
//! functions and not the way in which they are spelt. The state depends only on the edges, and never
//! on which of several right symbols the encoder chose.

use std::hint::select_unpredictable;

use super::{Settings, bit_length};
use crate::codec::table::Table;
use crate::codec::{Corrupt, Shape};
use crate::diagram::Edge;

/// The walk hands on its nodes, and reports its progress, after this many.
const BATCH: u32 = 1 << 13;
/// An analog is followed down by at most this many edges to catch up with a long edge.
const MAX_CATCH_UP: usize = 4;
const MAX_NOTE_BITS: u32 = 20;
const NEAR_CURSORS: usize = 16;
const FAR_CURSORS: usize = 1 << 14;
/// A level's list of nodes starts with this much room, and doubles when it is full.
const MIN_LIST: u32 = 4;

/// A finished node has its two edges, its level and its rank. An unfinished one has only zeros.
pub(super) type Record = [u32; 4];
pub(super) const LEVEL: usize = 2;
pub(super) const RANK: usize = 3;

#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    /// Where its list of finished nodes starts in [`State::lists`].
    start: usize,
    capacity: u32,
    /// The number of its finished nodes. A node's *rank* is the value that this had before it.
    pub width: u32,
    /// The rank that the last reference to this level led to.
    pub last_rank: u32,
    /// The level that an edge from the level above last skipped to: by side, for a new and an old node.
    pub skips: [[u32; 2]; 2],
}

/// Where the walk's path leads in the first subgraph of a *fork*, which is a node on the path whose
/// second subgraph the walk is in. A second subgraph is mostly a variation of the first.
#[derive(Clone, Copy, Default)]
pub(super) struct Analog {
    pub edge: u32,
    /// A hash of the fork's depth.
    fork: u32,
}

impl Analog {
    /// Returns the key of its note. The notes of one node lie side by side, and new nodes write
    /// theirs in sequence, which spares most cache misses.
    #[inline(always)]
    fn key(self) -> u32 {
        self.fork.wrapping_add(self.edge << 2)
    }
}

/// The edge that is being coded.
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    /// The level of the edge's own node, plus one. The target lies on this level or a deeper one.
    pub depth: u32,
    /// The sides that the path has taken, with this edge's in the lowest bit.
    sides: u32,
    /// The analog of the nearest fork comes first.
    pub analogs: [Analog; 2],
}

/// Where an edge leads.
pub(super) enum Target {
    /// One of the first two terminals. Such an edge moves no cursor.
    Terminal(u32),
    /// A finished node, or a further terminal.
    Old {
        edge: u32,
        level: u32,
        rank: u32,
    },
    New(NewNode),
}

#[derive(Clone, Copy)]
pub(super) struct NewNode {
    pub level: u32,
    /// This is 1 if the node has a mark on the edge that as a rule has none, and else 0.
    pub flip: u32,
}

/// Finds the target of each edge: an encoder in its graph, and a decoder in its streams.
pub(super) trait Coder {
    /// What the coder keeps for each edge of a node on the path.
    type Memo: Copy + Default;

    /// Returns the node that a root enters, or `None` if the root leads to a finished one.
    fn root(&mut self, root: Edge, finished: u32) -> Result<Option<NewNode>, Corrupt>;

    fn enter(&mut self, level: u32) -> Result<[Self::Memo; 2], Corrupt>;

    /// A new or old target must lie on level `at.depth` or deeper, and a new one above the terminals.
    fn edge<const ANALOGS: bool>(
        &mut self,
        state: &State,
        at: &Position,
        side: usize,
        memo: Self::Memo,
    ) -> Result<Target, Corrupt>;

    /// Takes the next finished nodes. An error stops the walk.
    fn finished(&mut self, records: &[Record]) -> Result<(), Corrupt>;
}

/// What the walk does after an edge has been coded.
enum Step {
    /// It goes on with this edge known.
    Done(u32),
    Enter(NewNode),
}

/// A node on the path.
#[derive(Clone, Copy, Default)]
struct OpenNode<M> {
    /// The position of its second edge, but for the analog that its first edge may add.
    second: Position,
    /// The keys of the notes for the edge that led here.
    keys: [u32; 2],
    flip: u32,
    /// Its first edge, once that is done.
    first: u32,
    /// What the coder keeps for its second edge.
    memo: M,
}

pub(super) struct State<'a> {
    /// The nodes by index.
    pub records: &'a mut [Record],
    /// The number of finished nodes, terminals included.
    pub finished: u32,
    /// The edges below this number lead to the first two terminals.
    pub terminal_edges: u32,
    /// The last item is the level of the terminals.
    pub levels: &'a mut [Level],
    /// The level that the last reference from anywhere skipped to.
    pub latest_skip: u32,
    /// For each level, the edges by which its finished nodes were entered, by rank.
    lists: &'a mut [u32],
    lists_used: usize,
    /// The rank last referred to, by level and by the path's last 4 sides.
    near_cursors: &'a mut [[u32; NEAR_CURSORS]],
    /// The same by a hash of the level and the last 12 sides.
    far_cursors: &'a mut [u32; FAR_CURSORS],
    /// What each analog last turned into, under check bits from its key.
    notes: &'a mut [u32],
    /// The bits of a note that no edge needs.
    check_mask: u32,
    /// This is 1 for the side whose edge has no mark as a rule, and 0 for the other.
    mark_masks: [u32; 2],
}

impl State<'_> {
    /// Returns what an analog last turned into. If the note is another's, the result is no edge.
    #[inline(always)]
    pub fn image(&self, analog: Analog) -> u32 {
        let key = analog.key();
        self.notes[key as usize & (self.notes.len() - 1)] ^ (key & self.check_mask)
    }

    /// Returns the edge by which the node with this level and rank was entered.
    #[inline(always)]
    pub fn ranked(&self, level: &Level, rank: u32) -> u32 {
        self.lists[level.start + rank as usize]
    }

    #[inline(always)]
    pub fn near_cursor(&self, level: u32, at: &Position) -> u32 {
        self.near_cursors[level as usize][at.sides as usize % NEAR_CURSORS]
    }

    /// Returns the four ranks on `level` from which an offset may count.
    #[inline(always)]
    pub fn bases<const ANALOGS: bool>(&self, level: u32, at: &Position) -> [u32; 4] {
        let Level { last_rank, width, .. } = self.levels[level as usize];
        let (mut second, mut fourth) = (last_rank, width.wrapping_sub(1));
        if ANALOGS {
            // An unfinished node reads as one on level 0, to which no reference leads.
            let rank_or = |edge: u32, otherwise| {
                let record = self.records.get(edge as usize / 2).unwrap_or(&[0; 4]);
                select_unpredictable(record[LEVEL] == level, record[RANK], otherwise)
            };
            second = rank_or(at.analogs[0].edge, second);
            fourth = rank_or(self.image(at.analogs[0]), fourth);
        }
        [self.near_cursor(level, at), second, self.far_cursors[far_slot(level, at)], fourth]
    }

    #[inline(always)]
    fn note(&mut self, keys: [u32; 2], edge: u32) {
        for key in keys {
            self.notes[key as usize & (self.notes.len() - 1)] = key & self.check_mask | edge;
        }
    }

    /// Returns the first analog of an edge whose sibling at this depth is `edge`.
    #[inline(always)]
    fn fork(&self, depth: u32, edge: u32) -> Analog {
        let hash = (depth.wrapping_mul(0x9e37_79b1) >> 2) & self.check_mask;
        Analog { edge, fork: 1 << 31 | hash & !(self.notes.len() as u32 - 1) | depth & 7 }
    }

    /// Returns where an analog leads for each edge of a node on `level`.
    #[inline(always)]
    fn follow(&self, mut edge: u32, level: u32) -> [u32; 2] {
        let mut record = &self.records[edge as usize / 2];
        if record[LEVEL] < level {
            edge = self.catch_up(edge, level);
            record = &self.records[edge as usize / 2];
        }
        let child = |side: usize| {
            select_unpredictable(record[LEVEL] == level, record[side] ^ edge & 1, edge)
        };
        [child(0), child(1)]
    }

    /// Follows an analog down to `level` or beyond, after the walk has skipped levels.
    #[inline(never)]
    fn catch_up(&self, mut edge: u32, level: u32) -> u32 {
        for _ in 0..MAX_CATCH_UP {
            let record = &self.records[edge as usize / 2];
            edge = record[usize::from(record[0] < self.terminal_edges)] ^ edge & 1;
            if self.records[edge as usize / 2][LEVEL] >= level {
                return edge;
            }
        }
        0
    }

    /// Moves the cursors and notes for an edge that has been coded.
    #[inline(always)]
    fn advance<const ANALOGS: bool>(&mut self, target: Target, at: &Position, side: usize) -> Step {
        let edge = match target {
            Target::New(node) => {
                if node.level != at.depth {
                    self.levels[at.depth as usize].skips[side][0] = node.level;
                }
                return Step::Enter(node);
            }
            Target::Terminal(edge) => edge,
            Target::Old { edge, level, rank } => {
                self.levels[level as usize].last_rank = rank;
                self.near_cursors[level as usize][at.sides as usize % NEAR_CURSORS] = rank;
                self.far_cursors[far_slot(level, at)] = rank;
                if level != at.depth {
                    self.levels[at.depth as usize].skips[side][1] = level;
                    self.latest_skip = level;
                }
                edge
            }
        };
        if ANALOGS {
            self.note([at.analogs[0].key(), at.analogs[1].key()], edge);
        }
        Step::Done(edge)
    }

    /// Finishes a node whose edges are `seen` from the path, and returns the edge that led to it.
    #[inline(always)]
    fn leave(&mut self, level: u32, seen: [u32; 2], flip: u32) -> Result<u32, Corrupt> {
        let mark = (seen[0] & self.mark_masks[0] | seen[1] & self.mark_masks[1]) ^ flip;
        let edge = 2 * self.finished + mark;
        let list = &mut self.levels[level as usize];
        let rank = list.width;
        if rank == list.capacity {
            grow(list, self.lists, &mut self.lists_used)?;
        }
        let record = self.records.get_mut(self.finished as usize).ok_or(TOO_MANY_NODES)?;
        *record = [seen[0] ^ mark, seen[1] ^ mark, level, rank];
        self.lists[list.start + rank as usize] = edge;
        list.width = rank + 1;
        self.finished += 1;
        Ok(edge)
    }

    /// Walks the new nodes below a root, and returns the root's edge.
    #[inline(never)]
    fn descend<const ANALOGS: bool, C: Coder>(
        &mut self,
        coder: &mut C,
        path: &mut [OpenNode<C::Memo>],
        mut node: NewNode,
        mut analogs: [Analog; 2],
    ) -> Result<u32, Corrupt> {
        // These are the number of nodes on the path, and the sides that lead to `node`.
        let (mut length, mut sides) = (0usize, 0u32);
        'enter: loop {
            let memos = coder.enter(node.level)?;
            let mut open = &mut path[length];
            length += 1;
            open.flip = node.flip;
            open.memo = memos[1];
            open.second.depth = node.level + 1;
            open.second.sides = sides << 1 | 1;
            for (index, analog) in analogs[..2 * usize::from(ANALOGS)].iter_mut().enumerate() {
                open.keys[index] = analog.key();
                let [first, second] = self.follow(analog.edge, node.level);
                open.second.analogs[index] = Analog { edge: second, ..*analog };
                analog.edge = first;
            }
            sides <<= 1;
            let at = Position { depth: node.level + 1, sides, analogs };
            let target = coder.edge::<ANALOGS>(self, &at, 0, memos[0])?;
            let mut edge = match self.advance::<ANALOGS>(target, &at, 0) {
                Step::Done(edge) => edge,
                Step::Enter(child) => {
                    node = child;
                    continue;
                }
            };
            loop {
                // Here `edge` is the first edge of `open`. If it leads to a node, that becomes the
                // nearest analog, and an analog that has ended in a terminal gives way to it.
                open.first = edge;
                let mut at = open.second;
                if ANALOGS && edge >= self.terminal_edges {
                    let kept =
                        open.second.analogs[usize::from(at.analogs[0].edge < self.terminal_edges)];
                    at.analogs = [self.fork(at.depth, edge), kept];
                }
                let target = coder.edge::<ANALOGS>(self, &at, 1, open.memo)?;
                edge = match self.advance::<ANALOGS>(target, &at, 1) {
                    Step::Done(edge) => edge,
                    Step::Enter(child) => {
                        (node, sides, analogs) = (child, at.sides, at.analogs);
                        continue 'enter;
                    }
                };
                // Leave the node, and every one above it that was waiting for its second edge.
                loop {
                    edge = self.leave(open.second.depth - 1, [open.first, edge], open.flip)?;
                    if ANALOGS {
                        self.note(open.keys, edge);
                    }
                    if self.finished.is_multiple_of(BATCH) {
                        self.hand_on(coder)?;
                    }
                    let was_second_child = open.second.sides & 2 != 0;
                    length -= 1;
                    let Some(parent) = path.get_mut(length.wrapping_sub(1)) else {
                        return Ok(edge);
                    };
                    open = parent;
                    if !was_second_child {
                        break;
                    }
                }
            }
        }
    }

    /// Gives the coder the inner nodes that it has not had.
    #[inline(never)]
    fn hand_on(&self, coder: &mut impl Coder) -> Result<(), Corrupt> {
        let terminals = self.levels[self.levels.len() - 1].width;
        let start = (self.finished.saturating_sub(1) / BATCH * BATCH).max(terminals);
        crate::progress::reach_node(self.finished, self.records.len() as u32);
        coder.finished(&self.records[start as usize..self.finished as usize])
    }
}

const TOO_MANY_NODES: Corrupt = Corrupt("there are too many nodes");

#[inline(always)]
fn far_slot(level: u32, at: &Position) -> usize {
    ((level.wrapping_mul(0x2545_f491) >> 12) + (at.sides & 4095)) as usize % FAR_CURSORS
}

/// Moves a full list to twice the room, at the end of all lists.
#[cold]
fn grow(level: &mut Level, lists: &mut [u32], used: &mut usize) -> Result<(), Corrupt> {
    let capacity = (2 * level.capacity).max(MIN_LIST);
    if *used + capacity as usize > lists.len() {
        return Err(TOO_MANY_NODES);
    }
    lists.copy_within(level.start..level.start + level.width as usize, *used);
    level.start = *used;
    level.capacity = capacity;
    *used += capacity as usize;
    Ok(())
}

/// Walks a graph of this shape from each of `roots`.
///
/// `max_widths` bounds the number of nodes on each level, where that is known. It only saves memory.
pub(super) fn walk<C: Coder>(
    coder: &mut C,
    shape: Shape,
    settings: Settings,
    roots: &[Edge],
    max_widths: Option<&[u32]>,
) -> Result<(), Corrupt> {
    let nodes = shape.nodes() as usize;
    let mut levels = vec![Level::default(); shape.levels as usize + 1];
    let mut lists_used = 0;
    let widths = (0..shape.levels as usize).map(|level| max_widths.map_or(0, |all| all[level]));
    for (level, capacity) in levels.iter_mut().zip(widths.chain([shape.terminals])) {
        *level = Level { start: lists_used, capacity, ..*level };
        lists_used += capacity as usize;
    }
    // A list that doubles takes less than four times its final length, with the places it has left.
    let list_words = lists_used + if max_widths.is_some() { 0 } else { 4 * shape.inner as usize };
    let note_bits = (bit_length(nodes as u32) + 3).clamp(12, MAX_NOTE_BITS);
    let note_words = if settings.has_analogs { 1 << note_bits } else { 1 };
    let near_words = NEAR_CURSORS * levels.len();

    // One table holds everything, so that it takes few huge pages.
    let words = [FAR_CURSORS, near_words, nodes.saturating_mul(4), note_words, list_words];
    let mut table = Table::<u32>::with_room(words.into_iter().fold(0, usize::saturating_add))?;
    let mut rest = &mut table[..];
    let [far_cursors, near_cursors, records, notes, lists] =
        words.map(|length| rest.split_off_mut(..length).expect("the table has room"));
    let mut state = State {
        records: records.as_chunks_mut().0,
        finished: shape.terminals,
        terminal_edges: 2 * shape.terminals.min(2),
        levels: &mut levels,
        latest_skip: 0,
        lists,
        lists_used,
        near_cursors: near_cursors.as_chunks_mut().0,
        far_cursors: far_cursors.try_into().expect("it has that length"),
        notes,
        check_mask: (u64::MAX << (bit_length(nodes as u32) + 1)) as u32,
        mark_masks: [0, 1].map(|side| u32::from(side == settings.unmarked_side)),
    };
    let bottom = &mut state.levels[shape.levels as usize];
    bottom.width = shape.terminals;
    for terminal in 0..shape.terminals {
        state.records[terminal as usize] = [2 * terminal, 2 * terminal, shape.levels, terminal];
        state.lists[bottom.start + terminal as usize] = 2 * terminal;
    }

    // Levels rise along the path, so it has at most one node for each.
    let mut path = vec![OpenNode::default(); shape.levels as usize];
    let mut previous = Edge::FALSE;
    for &root in roots {
        if let Some(node) = coder.root(root, state.finished)? {
            // Each root is likely to be a variation of the one before.
            let analogs = [state.fork(0, previous.0), Analog::default()];
            let edge = match settings.has_analogs {
                true => state.descend::<true, C>(coder, &mut path, node, analogs)?,
                false => state.descend::<false, C>(coder, &mut path, node, analogs)?,
            };
            if edge != root.0 {
                return Err(Corrupt("a root does not fit its nodes"));
            }
        }
        previous = root;
    }
    if state.finished as usize != nodes {
        return Err(crate::codec::MISSING_NODES);
    }
    if shape.inner == 0 || state.finished.is_multiple_of(BATCH) {
        Ok(())
    } else {
        state.hand_on(coder)
    }
}
