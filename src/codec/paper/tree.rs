//! A graph in layer order with its spanning tree.

use crate::diagram::Graph;

/// Edges are numbered as *slots*: the roots, and then both edges of each inner node in layer order.
pub(super) struct Tree {
    pub roots: usize,
    /// The level of each node by layer id. Levels count from 1, so that the roots can hang from
    /// level 0. Terminals come last.
    pub levels: Vec<u32>,
    /// The layer id that each slot leads to.
    pub targets: Vec<u32>,
    /// Whether each slot is an edge of the tree.
    pub in_tree: Vec<bool>,
}

impl Tree {
    /// Returns the tree with the fewest long edges, in which each node hangs from the first of its
    /// deepest parents. Also returns the graph's index for each layer id.
    pub fn spanning(graph: &Graph) -> (Self, Vec<u32>) {
        let mut deepest_parent = vec![0; graph.nodes.len()];
        let mut next_id = vec![0; graph.levels as usize + 2];
        for node in graph.inner() {
            next_id[node.level() + 1] += 1;
            for child in node.children {
                deepest_parent[child.index()] = deepest_parent[child.index()].max(node.level + 1);
            }
        }
        (1..next_id.len()).for_each(|level| next_id[level] += next_id[level - 1]);

        let slots = graph.roots.len() + 2 * graph.inner().len();
        let (mut targets, mut in_tree) = (Vec::with_capacity(slots), Vec::with_capacity(slots));
        let mut id_of = vec![u32::MAX; graph.nodes.len()];
        let mut index_of = vec![0; graph.nodes.len()];
        let mut visit = |index_of: &mut [u32], parent_level: u32, index: usize| {
            let claims = deepest_parent[index] == parent_level && id_of[index] == u32::MAX;
            if claims {
                let id = &mut next_id[graph.nodes[index].level()];
                (id_of[index], index_of[*id as usize]) = (*id, index as u32);
                *id += 1;
            }
            targets.push(index as u32);
            in_tree.push(claims);
        };
        graph.roots.iter().for_each(|root| visit(&mut index_of, 0, root.index()));
        let mut levels = Vec::with_capacity(graph.nodes.len());
        for id in 0..graph.inner().len() {
            let node = graph.nodes[index_of[id] as usize];
            levels.push(node.level + 1);
            node.children
                .iter()
                .for_each(|child| visit(&mut index_of, node.level + 1, child.index()));
        }
        targets.iter_mut().for_each(|target| *target = id_of[*target as usize]);
        index_of.truncate(next_id[graph.levels as usize] as usize);
        levels.resize(index_of.len(), graph.levels + 1);
        (Self { roots: graph.roots.len(), levels, targets, in_tree }, index_of)
    }

    /// Returns the layer id of the node that a slot belongs to, or `None` for a root.
    #[inline]
    pub fn owner(&self, slot: usize) -> Option<usize> {
        Some(slot.checked_sub(self.roots)? / 2)
    }

    /// Returns the number of levels that the edge in a slot passes over.
    #[inline]
    pub fn skipped(&self, slot: usize) -> u32 {
        self.levels[self.targets[slot] as usize]
            - self.owner(slot).map_or(0, |id| self.levels[id])
            - 1
    }

    /// Returns each node's number in a pre-order walk of the tree, and the size of each node's
    /// subtree.
    pub fn preorder(&self) -> (Vec<u32>, Vec<u32>) {
        let tree_slots = || (0..self.targets.len()).filter(|&slot| self.in_tree[slot]);
        let mut sizes = vec![1; self.levels.len()];
        for slot in tree_slots().rev() {
            if let Some(parent) = self.owner(slot) {
                sizes[parent] += sizes[self.targets[slot] as usize];
            }
        }
        let (mut numbers, mut next, mut last_parent) = (vec![0; self.levels.len()], 0, None);
        for slot in tree_slots() {
            if let Some(parent) = self.owner(slot).filter(|&parent| last_parent != Some(parent)) {
                (next, last_parent) = (numbers[parent] + 1, Some(parent));
            }
            numbers[self.targets[slot] as usize] = next;
            next += sizes[self.targets[slot] as usize];
        }
        (numbers, sizes)
    }
}
