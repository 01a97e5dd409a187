//! Depth-first walks, without recursion, and renumbering by them.

use super::{Edge, Graph, Node};

impl Graph {
    /// Walks from `root`, child 0 first. `first_visit` is asked about each inner node that an edge
    /// reaches, and must answer true only once for it. `leave` gets each such node after its children.
    #[inline]
    pub fn walk_from(
        &self,
        root: Edge,
        mut first_visit: impl FnMut(usize) -> bool,
        mut leave: impl FnMut(u32),
    ) {
        // Each entry is a node's index and, in the low bit, the side being walked.
        let mut path: Vec<u32> = Vec::new();
        let mut edge = root;
        loop {
            while !self.is_terminal(edge) && first_visit(edge.index()) {
                path.push(edge.0 & !1);
                edge = self.nodes[edge.index()].children[0];
            }
            loop {
                let Some(top) = path.last_mut() else { return };
                if *top & 1 == 0 {
                    *top |= 1;
                    edge = self.nodes[(*top >> 1) as usize].children[1];
                    break;
                }
                leave(*top >> 1);
                path.pop();
            }
        }
    }

    /// Walks from each root in turn, visiting every reachable inner node once.
    #[inline]
    pub fn walk(&self, mut leave: impl FnMut(u32)) {
        let mut seen = vec![false; self.nodes.len()];
        for &root in &self.roots {
            self.walk_from(root, |index| !std::mem::replace(&mut seen[index], true), &mut leave);
        }
    }

    /// Returns the reachable inner nodes in *walk order*, which is the order in which
    /// [`walk`](Self::walk) leaves them.
    pub fn walk_order(&self) -> Vec<u32> {
        let mut order = Vec::with_capacity(self.inner().len());
        self.walk(|index| order.push(index));
        order
    }

    /// Returns whether every inner node is reachable and [`walk_order`](Self::walk_order) is the
    /// order that they have now. It is several times faster than the walk, since it reads the nodes
    /// in sequence and does not branch on their edges.
    pub fn is_in_walk_order(&self) -> bool {
        // In walk order, the nodes that the walk first meets below a node stand right before that
        // node. Call the first of them its *start*. An edge leads to a new node exactly if that node
        // is not before the start, so a node's start gives the starts of its new children. Going
        // backwards, the stack holds the starts of the new children that have yet to be checked.
        let mut starts = Vec::new();
        let mut next = self.terminals;
        for root in self.roots.iter().map(|root| root.index() as u32) {
            if root >= next {
                starts.push(next);
                next = root + 1;
            }
        }
        if next as usize != self.nodes.len() {
            return false;
        }
        let mut depth = starts.len();
        // Each level adds at most one waiting child.
        starts.resize(depth + self.levels as usize + 2, 0);
        for index in (self.terminals..next).rev() {
            depth -= 1;
            let mut next = starts[depth];
            for child in self.nodes[index as usize].children.map(|edge| edge.index() as u32) {
                starts[depth] = next;
                depth += usize::from(child >= next);
                next = next.max(child + 1);
            }
            if next != index {
                return false;
            }
        }
        true
    }

    /// Returns the reachable inner nodes in the order in which a walk enters them. The walk takes
    /// child 1 first if `mirrored` is set.
    pub fn entry_order(&self, mirrored: bool) -> Vec<u32> {
        let (mut seen, mut order) = (vec![false; self.nodes.len()], Vec::new());
        let mut waiting = Vec::from_iter(self.roots.iter().rev().copied());
        while let Some(edge) = waiting.pop() {
            if !self.is_terminal(edge) && !std::mem::replace(&mut seen[edge.index()], true) {
                let children = self.nodes[edge.index()].children;
                order.push(edge.index() as u32);
                waiting.extend([!mirrored, mirrored].map(|side| children[usize::from(side)]));
            }
        }
        order
    }

    /// Returns the reachable inner nodes level by level from the bottom. Within a level they are in
    /// the reverse of [`entry_order`](Self::entry_order).
    pub fn last_entered_bottom_up(&self, mirrored: bool) -> Vec<u32> {
        let mut order = self.entry_order(mirrored);
        order.sort_by_key(|&index| self.nodes[index as usize].level);
        order.reverse();
        order
    }

    /// Returns the inner nodes, sorted by their items in `values`, which has one for every node.
    pub fn by_rising(&self, values: &[u64]) -> Vec<u32> {
        let mut order = Vec::from_iter(self.terminals..self.nodes.len() as u32);
        order.sort_by_key(|&index| values[index as usize]);
        order
    }

    /// Returns, for each node, whether a root reaches it.
    pub fn reached(&self) -> Vec<bool> {
        let mut reached = vec![false; self.nodes.len()];
        self.roots.iter().for_each(|root| reached[root.index()] = true);
        for (index, node) in self.nodes.iter().enumerate().rev() {
            if reached[index] {
                node.children.iter().for_each(|child| reached[child.index()] = true);
            }
        }
        reached
    }

    /// Returns the inner nodes that no edge and no root leads to.
    pub fn orphans(&self) -> Vec<Edge> {
        let mut has_parent = vec![false; self.nodes.len()];
        for edge in self.inner().iter().flat_map(|node| &node.children).chain(&self.roots) {
            has_parent[edge.index()] = true;
        }
        (self.terminals..self.nodes.len() as u32)
            .filter(|&i| !has_parent[i as usize])
            .map(Edge::to)
            .collect()
    }

    /// Returns the graph that has just the inner nodes in `order`, and the new index of each old
    /// node. `order` must have children before their parents.
    pub fn renumbered(&self, order: &[u32]) -> (Self, Vec<u32>) {
        let mut graph = Self::new(self.terminals, self.levels, order.len());
        let mut new_index = vec![0; self.nodes.len()];
        (0..self.terminals).for_each(|terminal| new_index[terminal as usize] = terminal);
        for &old in order {
            let Node { level, children } = self.nodes[old as usize];
            let children = children.map(|edge| edge.retarget(new_index[edge.index()]));
            new_index[old as usize] = graph.push(level, children).index() as u32;
        }
        graph.roots =
            self.roots.iter().map(|root| root.retarget(new_index[root.index()])).collect();
        (graph, new_index)
    }

    /// Returns the inner nodes level by level from the bottom, and by rising index within a level.
    pub fn bottom_up_order(&self) -> Vec<u32> {
        // This is a counting sort: each level's width becomes the place of its next node.
        let mut next = self.widths();
        let mut start = 0;
        for slot in next.iter_mut().rev() {
            start += std::mem::replace(slot, start);
        }
        let mut order = vec![0; self.inner().len()];
        for (node, index) in self.inner().iter().zip(self.terminals..) {
            order[next[node.level()] as usize] = index;
            next[node.level()] += 1;
        }
        order
    }
}

#[cfg(test)]
mod tests {
    use crate::diagram::{Graph, random};

    #[test]
    fn the_quick_check_of_walk_order_agrees_with_the_walk() {
        let mut answers = [0, 0];
        for seed in 0..500 {
            let as_built = random::any(seed).graph;
            let (walked, _) = as_built.renumbered(&as_built.walk_order());
            let mut mirrored = walked.clone();
            mirrored.mirror();
            let (by_level, _) = walked.renumbered(&walked.bottom_up_order());
            for graph in [as_built, walked, mirrored, by_level] {
                let Graph { terminals, nodes, .. } = &graph;
                let expected = graph.walk_order().into_iter().eq(*terminals..nodes.len() as u32);
                assert_eq!(graph.is_in_walk_order(), expected, "seed {seed}");
                answers[usize::from(expected)] += 1;
            }
        }
        assert!(answers.iter().all(|&count| count > 500));
    }
}
