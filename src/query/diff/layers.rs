//! A function as layers of nodes in which no edge skips a layer, and changing their order.
//!
//! This is the *quasi-reduced* form. BDDs and ZDDs look alike in it, and exchanging two adjacent
//! layers touches no other layer, because only the layer above has edges into each.

use rustc_hash::FxHashMap;

use super::Limit;
use super::budget::Budget;
use super::side::Function;
use crate::query::model::FALSE;

const BYTES_PER_NODE: u64 = size_of::<[u32; 2]>() as u64;
/// While two layers are exchanged, each upper node may make two new ones and their table entries.
const BYTES_PER_SWAPPED_NODE: u64 = 96;
/// An exchange costs about this many steps however narrow the layers are.
const STEPS_PER_SWAP: u64 = 8;

/// The nodes that test one variable.
pub(super) struct Layer {
    /// The joint variable.
    pub variable: usize,
    /// The low and the high child of each node, as indices into the next layer. Node 0 of every
    /// layer is false. Below the last layer, 1 is true.
    pub nodes: Vec<[u32; 2]>,
}

/// A function with one layer for each variable that it tests.
pub(super) struct Layers {
    pub layers: Vec<Layer>,
    /// The index of the root in the first layer.
    pub root: u32,
}

impl Layers {
    pub fn of(function: &Function, budget: &mut Budget) -> Result<Self, Limit> {
        let model = function.model.as_ref().ok_or(Limit::Memory)?;
        let nodes = model.nodes();
        // These are the model's nodes that the current layer stands for.
        let mut current = vec![FALSE];
        if model.root() != FALSE {
            current.push(model.root());
        }
        let root = current.len() as u32 - 1;
        // This has the index of each of the model's nodes in the next layer, or 0 if it has none.
        let mut index_in_next = vec![0; nodes.len()];
        let mut layers = Vec::new();
        for level in (0..model.level_count()).filter(|&level| !model.nodes_on(level).is_empty()) {
            budget.spend(current.len() as u64)?;
            budget.allocate(current.len() as u64 * BYTES_PER_NODE)?;
            let mut next = vec![FALSE];
            let mut layer = Vec::with_capacity(current.len());
            for &node in &current {
                let children = if nodes[node].level() == level {
                    nodes[node].children.map(|child| child.index())
                } else if model.is_zdd() {
                    [node, FALSE]
                } else {
                    [node, node]
                };
                layer.push(children.map(|child| {
                    if child != FALSE && index_in_next[child] == 0 {
                        index_in_next[child] = next.len() as u32;
                        next.push(child);
                    }
                    index_in_next[child]
                }));
            }
            for &node in &next {
                index_in_next[node] = 0;
            }
            let variable = function.side.joint_of_index[model.variables.index_of_level[level]];
            layers.push(Layer { variable, nodes: layer });
            current = next;
        }
        Ok(Self { layers, root })
    }

    /// Returns the position of each variable's layer.
    pub fn positions(&self) -> FxHashMap<usize, usize> {
        self.layers.iter().map(|layer| layer.variable).zip(0..).collect()
    }

    /// Moves the layers until the variables that both functions test are in the order of `other`.
    pub fn reorder_like(&mut self, other: &Self, budget: &mut Budget) -> Result<(), Limit> {
        // A variable that `other` does not test may go anywhere, so it stays behind its neighbour.
        let positions = other.positions();
        let mut targets = Vec::with_capacity(self.layers.len());
        for layer in &self.layers {
            let target = positions.get(&layer.variable).or(targets.last());
            targets.push(target.copied().unwrap_or(0));
        }
        // An insertion sort exchanges only adjacent layers, and each pair at most once.
        for start in 1..targets.len() {
            let mut position = start;
            while position > 0 && targets[position - 1] > targets[position] {
                self.swap(position - 1, budget)?;
                targets.swap(position - 1, position);
                position -= 1;
            }
        }
        Ok(())
    }

    /// Exchanges the variables of the layer at `position` and of the one below it. Each upper node
    /// keeps its index and its function, and the lower layer is built anew.
    fn swap(&mut self, position: usize, budget: &mut Budget) -> Result<(), Limit> {
        let (above, below) = self.layers.split_at_mut(position + 1);
        let (upper, lower) = (&mut above[position], &mut below[0]);
        let width = upper.nodes.len();
        budget.spend(STEPS_PER_SWAP + width as u64)?;
        budget.require(width as u64 * BYTES_PER_SWAPPED_NODE)?;
        if width >= (u32::MAX / 2) as usize {
            return Err(Limit::Memory);
        }

        let mut new_nodes = Vec::with_capacity(lower.nodes.len());
        new_nodes.push([0, 0]);
        let mut index_of = FxHashMap::with_capacity_and_hasher(2 * width, Default::default());
        let mut node_for = |children: [u32; 2]| {
            if pair_key(children) == 0 {
                return 0;
            }
            *index_of.entry(pair_key(children)).or_insert_with(|| {
                new_nodes.push(children);
                new_nodes.len() as u32 - 1
            })
        };
        for node in &mut upper.nodes {
            let low = lower.nodes[node[0] as usize];
            let high = lower.nodes[node[1] as usize];
            *node = [node_for([low[0], high[0]]), node_for([low[1], high[1]])];
        }
        new_nodes.shrink_to_fit();
        budget.release(lower.nodes.len() as u64 * BYTES_PER_NODE);
        budget.allocate(new_nodes.len() as u64 * BYTES_PER_NODE)?;
        lower.nodes = new_nodes;
        std::mem::swap(&mut upper.variable, &mut lower.variable);
        Ok(())
    }
}

/// Packs two indices into one word, which is quicker to hash than an array.
pub(super) fn pair_key([first, second]: [u32; 2]) -> u64 {
    u64::from(first) << 32 | u64::from(second)
}
