//! Decodes a graph from the paper's streams.

use super::tree::Tree;
use super::{DELTA_CODED, id_width};
use crate::codec::bytes::{Cursor, after_step};
use crate::codec::packing::unpack;
use crate::codec::{Corrupt, Shape};
use crate::diagram::{Edge, Graph};

/// The target of a slot that has not been read yet.
const OPEN: u32 = u32::MAX;
const MAX_VARINT_LENGTH: u64 = 5;
const BAD_EDGE: Corrupt = Corrupt("an edge leads nowhere");

struct Streams<'a> {
    cursor: Cursor<'a>,
    slots: u64,
}

impl Streams<'_> {
    fn bits(&mut self) -> Result<BitVector, Corrupt> {
        unpack(&mut self.cursor, &[], self.slots / 8 + 1).map(BitVector)
    }

    fn varints(&mut self) -> Result<Vec<u8>, Corrupt> {
        unpack(&mut self.cursor, &[], self.slots * MAX_VARINT_LENGTH)
    }
}

struct BitVector(Vec<u8>);

impl BitVector {
    #[inline]
    fn get(&self, index: usize) -> bool {
        self.0.get(index / 8).is_some_and(|byte| byte >> (index % 8) & 1 == 1)
    }
}

pub(in crate::codec) fn decode(shape: Shape, coded: &[u8]) -> Result<Graph, Corrupt> {
    let mut streams = Streams {
        cursor: Cursor(coded),
        slots: u64::from(shape.roots) + 2 * u64::from(shape.inner),
    };
    let mut tree = read_tree(shape, &mut streams)?;
    let last_terminal = shape.terminals.saturating_sub(1);
    let terminals =
        (shape.inner as usize..tree.levels.len()).map(|_| streams.cursor.up_to(last_terminal));
    let terminals: Vec<u32> = terminals.collect::<Result<_, _>>()?;
    let marks = if shape.marks { streams.bits()? } else { BitVector(Vec::new()) };
    let delta = streams.cursor.byte()? == DELTA_CODED;
    read_forward_edges(&mut tree, shape, &streams.varints()?, &streams.varints()?)?;
    read_other_edges(&mut tree, delta, &streams.varints()?, &streams.varints()?)?;
    Ok(in_walk_order(&tree, shape, &terminals, &marks))
}

fn read_tree(shape: Shape, streams: &mut Streams) -> Result<Tree, Corrupt> {
    let (in_tree, long, lengths) = (streams.bits()?, streams.bits()?, streams.varints()?);
    let (mut lengths, slots) = (Cursor(&lengths), streams.slots as usize);
    let in_tree = (0..slots).map(|slot| in_tree.get(slot)).collect();
    let mut tree = Tree {
        roots: shape.roots as usize,
        levels: Vec::with_capacity(shape.nodes() as usize),
        targets: vec![OPEN; slots],
        in_tree,
    };
    // These list the slots whose tree edges end on each level. Most edges are short, and need no
    // list for their level.
    let mut long_edges_to = vec![Vec::new(); shape.levels as usize + 2];
    let mut short_edges = Vec::new();
    let (mut open_slots, mut tree_edges) = (0..tree.roots, 0);
    for level in 1..=shape.levels + 1 {
        for slot in open_slots.clone().filter(|&slot| tree.in_tree[slot]) {
            if long.get(tree_edges) {
                let end = (level + 1) as usize + lengths.up_to(shape.levels)? as usize;
                long_edges_to.get_mut(end).ok_or(BAD_EDGE)?.push(slot as u32);
            } else {
                short_edges.push(slot as u32);
            }
            tree_edges += 1;
        }
        let first_id = tree.levels.len();
        for slot in std::mem::take(&mut long_edges_to[level as usize])
            .into_iter()
            .chain(short_edges.drain(..))
        {
            tree.targets[slot as usize] = tree.levels.len() as u32;
            tree.levels.push(level);
        }
        let fits = if level <= shape.levels {
            tree.levels.len() <= shape.inner as usize
        } else {
            first_id == shape.inner as usize && tree.levels.len() as u64 <= shape.nodes()
        };
        if !fits {
            return Err(Corrupt("the tree has the wrong number of nodes"));
        }
        open_slots = open_slots.end..tree.roots + 2 * tree.levels.len();
    }
    Ok(tree)
}

fn read_forward_edges(
    tree: &mut Tree,
    shape: Shape,
    counts: &[u8],
    lengths: &[u8],
) -> Result<(), Corrupt> {
    if counts.is_empty() {
        return Ok(());
    }
    let mut counts = Cursor(counts);
    let mut lengths = Cursor(lengths);
    let (numbers, _) = tree.preorder();
    // A label has a node, the count of its forward edges and where their lengths start. Labels are
    // indexed by pre-order number.
    let (mut labels, all_lengths) = (vec![(0, 0, 0); numbers.len()], lengths.0);
    for (&number, id) in numbers.iter().zip(0..) {
        let count = if counts.0.is_empty() { 0 } else { counts.up_to(shape.levels)? };
        labels[number as usize] = (id, count, all_lengths.len() - lengths.0.len());
        (0..count).try_for_each(|_| lengths.varint().map(drop))?;
    }
    // In pre-order, the last node seen on an ancestor's level is that ancestor.
    let mut last_on_level = vec![None; shape.levels as usize + 2];
    for (id, count, start) in labels {
        let (level, mut lengths) = (tree.levels[id as usize], Cursor(&all_lengths[start..]));
        last_on_level[level as usize] = Some(id as usize);
        for _ in 0..count {
            let above = level.checked_sub(lengths.up_to(shape.levels)? + 2).ok_or(BAD_EDGE)?;
            let first_slot = tree.roots + 2 * last_on_level[above as usize].ok_or(BAD_EDGE)?;
            *tree.targets[first_slot..first_slot + 2]
                .iter_mut()
                .find(|target| **target == OPEN)
                .ok_or(BAD_EDGE)? = id;
        }
    }
    Ok(())
}

fn read_other_edges(
    tree: &mut Tree,
    delta: bool,
    popular: &[u8],
    rest: &[u8],
) -> Result<(), Corrupt> {
    let (mut popular, mut rest, mut previous) = (Cursor(popular), Cursor(rest), 0);
    for slot in 0..tree.targets.len() {
        if tree.targets[slot] != OPEN {
            continue;
        }
        let id = match popular.varint()? {
            0 => {
                previous = if delta {
                    after_step(previous, rest.varint()?)
                } else {
                    rest.take(id_width(tree.levels.len()) as u64)?
                        .iter()
                        .fold(0, |id, &byte| id << 8 | u64::from(byte))
                };
                previous
            }
            from_end => (tree.levels.len() as u64).wrapping_sub(from_end),
        };
        let level = usize::try_from(id).ok().and_then(|id| tree.levels.get(id)).ok_or(BAD_EDGE)?;
        if tree.owner(slot).is_some_and(|owner| tree.levels[owner] >= *level) {
            return Err(BAD_EDGE);
        }
        tree.targets[slot] = id as u32;
    }
    Ok(())
}

fn in_walk_order(tree: &Tree, shape: Shape, terminals: &[u32], marks: &BitVector) -> Graph {
    let mut graph = Graph::new(shape.terminals, shape.levels, shape.inner as usize);
    let mut index_of = vec![OPEN; shape.inner as usize];
    index_of.extend(terminals);
    let mut path = Vec::new();
    for root in 0..tree.roots {
        path.push(tree.targets[root] as usize);
        while let Some(&id) = path.last().filter(|&&id| index_of[id] == OPEN) {
            let slots = [tree.roots + 2 * id, tree.roots + 2 * id + 1];
            let children = slots.map(|slot| tree.targets[slot] as usize);
            if let Some(&unfinished) = children.iter().find(|&&child| index_of[child] == OPEN) {
                path.push(unfinished);
            } else {
                let edges =
                    [0, 1].map(|side| Edge::new(index_of[children[side]], marks.get(slots[side])));
                index_of[id] = graph.push(tree.levels[id] - 1, edges).index() as u32;
                path.pop();
            }
        }
        path.clear();
        graph.roots.push(Edge::new(index_of[tree.targets[root] as usize], marks.get(root)));
    }
    graph
}
