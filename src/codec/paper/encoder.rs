//! Codes a graph as the paper's streams.

use super::tree::Tree;
use super::{DELTA_CODED, id_width};
use crate::codec::Codec;
use crate::codec::bytes::{put_varint, step_between};
use crate::codec::packing::pack_integers;
use crate::diagram::Graph;

/// The paper leaves its thresholds open. `paper` tries these, and `fast` takes the first.
const IN_DEGREE_THRESHOLDS: [u32; 4] = [40, 5, 400, u32::MAX];
/// Forward edges are tried only if one node in this many has one.
const FORWARD_EDGE_SHARE: usize = 200;

pub(in crate::codec) fn encode(codec: Codec, graph: &Graph) -> Vec<u8> {
    let (tree, index_of) = Tree::spanning(graph);
    let mut output = Vec::new();
    for stream in tree_streams(&tree) {
        pack_integers(codec, &stream, &mut output);
    }
    let (inner, terminals) = index_of.split_at(graph.inner().len());
    terminals.iter().for_each(|&terminal| put_varint(&mut output, terminal.into()));
    if graph.has_marks() {
        let edges = graph
            .roots
            .iter()
            .chain(inner.iter().flat_map(|&index| &graph.nodes[index as usize].children));
        pack_integers(codec, &bit_vector(edges.map(|edge| edge.is_complemented())), &mut output);
    }
    drop(index_of);
    output.extend(NonTreeEdges::new(codec, &tree).smallest());
    output
}

/// Packs bits eight to a byte, with the first in the lowest. Zeros at the end are left off.
fn bit_vector(bits: impl Iterator<Item = bool>) -> Vec<u8> {
    let (mut bytes, mut byte) = (Vec::new(), 0);
    for (bit, place) in bits.zip((0..8).cycle()) {
        byte |= u8::from(bit) << place;
        if place == 7 {
            bytes.push(std::mem::take(&mut byte));
        }
    }
    bytes.push(byte);
    bytes.truncate(bytes.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1));
    bytes
}

/// Returns the streams that say which slots are tree edges, which of those are long, and how long.
fn tree_streams(tree: &Tree) -> [Vec<u8>; 3] {
    let mut lengths = Vec::new();
    let long = bit_vector((0..tree.targets.len()).filter(|&slot| tree.in_tree[slot]).map(|slot| {
        let beyond_one = tree.skipped(slot).checked_sub(1);
        beyond_one.inspect(|&length| put_varint(&mut lengths, length.into())).is_some()
    }));
    [bit_vector(tree.in_tree.iter().copied()), long, lengths]
}

struct NonTreeEdges<'a> {
    codec: Codec,
    tree: &'a Tree,
    in_degrees: Vec<u32>,
}

#[derive(Clone, Copy)]
struct Choices<'a> {
    threshold: u32,
    delta: bool,
    /// The target, the levels passed over and the slot of each forward edge, sorted.
    forward: &'a [(u32, u32, u32)],
}

impl<'a> NonTreeEdges<'a> {
    fn new(codec: Codec, tree: &'a Tree) -> Self {
        let mut in_degrees = vec![0; tree.levels.len()];
        tree.targets.iter().for_each(|&target| in_degrees[target as usize] += 1);
        Self { codec, tree, in_degrees }
    }

    /// Returns the smallest coding that it finds. It settles one choice after the other, each by
    /// what it costs.
    fn smallest(&self) -> Vec<u8> {
        let mut choices = Choices { threshold: IN_DEGREE_THRESHOLDS[0], delta: true, forward: &[] };
        let mut smallest = self.encode(choices);
        if self.codec == Codec::Fast {
            return smallest;
        }
        let mut is_better = |trial| {
            let coded = self.encode(trial);
            let is_better = coded.len() < smallest.len();
            if is_better {
                smallest = coded;
            }
            is_better
        };
        choices.delta = !is_better(Choices { delta: false, ..choices });
        for &threshold in &IN_DEGREE_THRESHOLDS[1..] {
            if is_better(Choices { threshold, ..choices }) {
                choices.threshold = threshold;
            }
        }
        let forward = self.forward_edges(choices.threshold);
        if forward.len() * FORWARD_EDGE_SHARE >= self.in_degrees.len() {
            is_better(Choices { forward: &forward, ..choices });
        }
        smallest
    }

    fn forward_edges(&self, threshold: u32) -> Vec<(u32, u32, u32)> {
        let (tree, (numbers, sizes)) = (self.tree, self.tree.preorder());
        let is_forward = |slot: usize| {
            let target = tree.targets[slot] as usize;
            let is_ancestor = |id: usize| numbers[target].wrapping_sub(numbers[id]) < sizes[id];
            !tree.in_tree[slot]
                && self.in_degrees[target] <= threshold
                && tree.skipped(slot) > 0
                && tree.owner(slot).is_some_and(is_ancestor)
        };
        let mut edges: Vec<_> = (0..tree.targets.len())
            .filter(|&slot| is_forward(slot))
            .map(|slot| (tree.targets[slot], tree.skipped(slot), slot as u32))
            .collect();
        edges.sort_unstable();
        edges
    }

    fn encode(&self, Choices { threshold, delta, forward }: Choices) -> Vec<u8> {
        let (tree, nodes) = (self.tree, self.in_degrees.len() as u64);
        let [mut forward_counts, mut forward_lengths, mut popular, mut rest] =
            [const { Vec::new() }; 4];
        let mut is_coded = tree.in_tree.clone();
        let mut next_node = 0;
        for edges in forward.chunk_by(|a, b| a.0 == b.0) {
            forward_counts.extend((next_node..edges[0].0).map(|_| 0));
            put_varint(&mut forward_counts, edges.len() as u64);
            next_node = edges[0].0 + 1;
            for &(_, skipped, slot) in edges {
                put_varint(&mut forward_lengths, u64::from(skipped) - 1);
                is_coded[slot as usize] = true;
            }
        }
        let mut previous = 0;
        for (&target, _) in tree.targets.iter().zip(is_coded).filter(|(_, is_coded)| !is_coded) {
            let id = u64::from(target);
            if self.in_degrees[target as usize] > threshold {
                // The id is counted from the end, where the terminals are.
                put_varint(&mut popular, nodes - id);
            } else {
                popular.push(0);
                if delta {
                    put_varint(&mut rest, step_between(previous, id));
                } else {
                    rest.extend(&id.to_be_bytes()[8 - id_width(self.in_degrees.len())..]);
                }
                previous = id;
            }
        }
        let mut output = vec![if delta { DELTA_CODED } else { 0 }];
        for stream in [forward_counts, forward_lengths, popular, rest] {
            pack_integers(self.codec, &stream, &mut output);
        }
        output
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::codec::{Shape, decode_graph};
    use crate::diagram::{Edge, random};

    #[test]
    fn no_spanning_tree_has_fewer_long_edges() {
        for seed in 0..50 {
            let graph = random::any(seed).graph;
            let (tree, _) = Tree::spanning(&graph.renumbered(&graph.walk_order()).0);
            let slots = || 0..tree.targets.len();
            for slot in slots().filter(|&slot| tree.in_tree[slot]) {
                let mut rivals = slots().filter(|&estimate| {
                    estimate != slot && tree.targets[estimate] == tree.targets[slot]
                });
                assert!(rivals.all(|estimate| !tree.in_tree[estimate]
                    && tree.skipped(estimate) >= tree.skipped(slot)));
            }
            assert_eq!(slots().filter(|&slot| tree.in_tree[slot]).count(), tree.levels.len());
        }
    }

    #[test]
    fn forward_edges_are_used_where_they_pay() {
        // Chains side by side that skip levels at random. Each node also leads two nodes down its
        // own chain, which a length tells more cheaply than an id.
        let (mut rng, mut graph) = (fastrand::Rng::with_seed(1), Graph::new(2, 40, 0));
        for _ in 0..200 {
            let mut chain = vec![Edge::FALSE, Edge::TRUE];
            for level in (0..40).rev().filter(|_| rng.u8(..4) > 0) {
                chain.push(graph.push(level, [chain[chain.len() - 1], chain[chain.len() - 2]]));
            }
            graph.roots.extend(chain.last());
        }
        let (tree, _) = Tree::spanning(&graph);
        let edges = NonTreeEdges::new(Codec::Paper, &tree);
        let forward = edges.forward_edges(40);
        assert_eq!(forward.len(), graph.inner().len() - 2 * 200);
        let size = |forward| edges.encode(Choices { threshold: 40, delta: true, forward }).len();
        assert!(size(&forward) < size(&[]));
        let coded = encode(Codec::Paper, &graph);
        assert!(
            decode_graph(crate::codec::Method::Paper, Shape::of(&graph), &coded).unwrap().0
                == graph
        );
    }
}
