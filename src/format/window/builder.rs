//! Gathering the items of a stream into a window.

use rustc_hash::FxHashMap;

use super::{STUB, head, put_piece};
use crate::Format;
use crate::diagram::{Edge, Graph};
use crate::format::document::{Document, Ids, Layout};
use crate::format::error::Fault;
use crate::format::stream::NodeRecord;
use crate::format::text::{Reference, TemplateCollector, Templates};

/// This id stands for a terminal that has not been seen yet. No file uses it.
const NO_TERMINAL: u64 = u64::MAX - 2;
/// A level or a run of templates takes as much memory as this many nodes.
const NODES_PER_ITEM: usize = 4;

struct Level {
    position: u64,
    /// The variable and the label that the level's records have, or `None` while it has only stubs.
    spelling: Option<(u32, Vec<u8>)>,
}

pub(crate) struct WindowBuilder {
    format: Format,
    parameter: u64,
    /// The nodes are in the order of the file, with each stub before its first parent. Their levels
    /// are indices into `levels`. Most formats do not tell a stub's level, so it has that of its
    /// lowest parent for now, and ends up one position below that.
    graph: Graph,
    knows_stub_levels: bool,
    ids: Vec<u64>,
    /// A hash table that finds a node's index by its id. An empty slot is 0.
    slots: Vec<u32>,
    levels: Vec<Level>,
    level_of: FxHashMap<u64, u32>,
    templates: TemplateCollector,
    tail: Vec<u8>,
    /// The number of records since the last piece.
    since_piece: u32,
    /// The number of levels and runs of templates, for [`weight`](Self::weight).
    items: usize,
}

impl WindowBuilder {
    /// Returns a builder for at most `capacity` nodes and stubs.
    pub fn new(format: Format, parameter: u64, terminals: &[u64], capacity: usize) -> Self {
        let mut ids = Vec::with_capacity(capacity + 5);
        ids.extend(terminals.iter().copied().chain([NO_TERMINAL; 2]).take(2));
        Self {
            format,
            parameter,
            graph: Graph::new(2, u32::MAX, capacity + 3),
            knows_stub_levels: false,
            ids,
            slots: vec![0; (capacity + capacity / 2).max(64).next_power_of_two()],
            levels: Vec::new(),
            level_of: FxHashMap::default(),
            templates: TemplateCollector::default(),
            tail: Vec::new(),
            since_piece: 0,
            items: 0,
        }
    }

    /// Returns the memory that the window takes, as a number of nodes.
    pub fn weight(&self) -> usize {
        self.ids.len() + NODES_PER_ITEM * self.items + self.tail.len() / 8
    }

    pub fn has_nodes(&self) -> bool {
        self.ids.len() > 2
    }

    /// Notes the id of a terminal. Only the first two count, and references to any others become
    /// stubs.
    pub fn terminal(&mut self, id: u64) {
        if let Some(free) = self.ids[..2].iter_mut().find(|known| **known == NO_TERMINAL) {
            *free = id;
        }
    }

    pub fn terminals(&self) -> &[u64] {
        &self.ids[..2]
    }

    /// Adds bytes that are not a record of the window.
    pub fn piece(&mut self, bytes: &[u8]) {
        if !bytes.is_empty() {
            put_piece(&mut self.tail, std::mem::take(&mut self.since_piece), bytes);
        }
    }

    /// Returns the slot that has an id, or that is free for it. Neighbouring ids get neighbouring
    /// slots, which keeps the lookups in the cache.
    #[inline]
    fn slot(&self, id: u64) -> usize {
        let hash = ((id >> 4).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize;
        let mut slot = hash.wrapping_add(id as usize & 15);
        let mask = self.slots.len() - 1;
        while let index @ 1.. = self.slots[slot & mask]
            && self.ids[index as usize] != id
        {
            slot = slot.wrapping_add(hash >> 8 | 17);
        }
        slot & mask
    }

    #[inline]
    fn push(&mut self, slot: usize, id: u64, level: u32, children: [Edge; 2]) -> usize {
        self.slots[slot] = self.ids.len() as u32;
        self.ids.push(id);
        self.graph.push(level, children).index()
    }

    #[inline]
    fn level(&mut self, position: u64) -> u32 {
        *self.level_of.entry(position).or_insert_with(|| {
            self.levels.push(Level { position, spelling: None });
            self.items += 1;
            self.levels.len() as u32 - 1
        })
    }

    /// Returns the edge from a node on `level` to `child`, and adds a stub if the child is not in
    /// the window. `below` is the child's position, if the format tells it.
    #[inline]
    fn edge(&mut self, child: Reference, level: u32, below: Option<u64>) -> Result<Edge, Fault> {
        if let Some(terminal) = self.ids[..2].iter().position(|&id| id == child.id) {
            return Ok(Edge::new(terminal as u32, child.negated));
        }
        let mut index = self.ids.len() - 1;
        if self.ids[index] != child.id {
            let slot = self.slot(child.id);
            index = self.slots[slot] as usize;
            if index == 0 {
                let level = below.map_or(level, |position| self.level(position));
                index = self.push(slot, child.id, level, STUB);
            }
        }
        let node = &mut self.graph.nodes[index];
        let position = |level: u32| self.levels[level as usize].position;
        // A stub whose level is only inferred moves down to its lowest parent. Any other child must
        // be below its parent already.
        if position(node.level) <= position(level) {
            if node.children != STUB || self.knows_stub_levels {
                return Err(Fault::unordered(0));
            }
            node.level = level;
        }
        Ok(Edge::new(index as u32, child.negated))
    }

    /// Adds a node. If the window could not write its record from its values, it keeps `bytes` as a
    /// piece instead.
    #[inline]
    pub fn node(&mut self, node: &NodeRecord, bytes: &[u8]) -> Result<(), Fault> {
        let level = self.level(node.position);
        let spelling = &mut self.levels[level as usize].spelling;
        let (variable, label) =
            spelling.get_or_insert_with(|| (node.variable, node.label.to_vec()));
        let is_usual = *variable == node.variable && (node.label.is_empty() || label == node.label);
        let is_like_stub = node.children == [Reference::to(self.ids[0]); 2];
        let Some(template) =
            node.template.filter(|_| node.fits_window && is_usual && !is_like_stub)
        else {
            self.piece(bytes);
            return Ok(());
        };
        self.knows_stub_levels = node.child_positions.is_some();
        let low = self.edge(node.children[0], level, node.child_positions.map(|both| both[0]))?;
        let high = self.edge(node.children[1], level, node.child_positions.map(|both| both[1]))?;
        self.push(self.slot(node.id), node.id, level, [low, high]);
        if !self.templates.is_last(template) {
            // A new run weighs one item, and a new template also weighs by its length.
            let distinct = self.templates.distinct();
            self.templates.push(template);
            self.items += 1 + (self.templates.distinct() - distinct) * (template.len() / 64);
        } else {
            self.templates.repeat();
        }
        self.since_piece += 1;
        Ok(())
    }

    /// Frees the tables that are needed only while items are added.
    pub fn close(&mut self) {
        self.slots = Vec::new();
        self.level_of = FxHashMap::default();
        self.templates.close();
    }

    /// Gives the nodes their final levels, and returns each one's variable and label.
    fn sort_levels(&mut self) -> Vec<(u32, Vec<u8>)> {
        let is_inferred = |children| children == STUB && !self.knows_stub_levels;
        // Each level has two possible *uses*: one for its own nodes, and one at the next position
        // for the stubs that were inferred from it. Uses at the same position become one final
        // level.
        let mut is_used = vec![false; 2 * self.levels.len()];
        for node in &mut self.graph.nodes[2..] {
            node.level = 2 * node.level + u32::from(is_inferred(node.children));
            is_used[node.level()] = true;
        }
        let position = |use_: usize| self.levels[use_ / 2].position + use_ as u64 % 2;
        let mut uses = Vec::from_iter((0..is_used.len()).filter(|&use_| is_used[use_]));
        uses.sort_by_key(|&use_| (position(use_), use_ % 2));
        let mut final_level = vec![0; is_used.len()];
        let mut spellings: Vec<(u32, Vec<u8>)> = Vec::new();
        for same in uses.chunk_by(|&a, &b| position(a) == position(b)) {
            same.iter().for_each(|&use_| final_level[use_] = spellings.len() as u32);
            let own = self.levels[same[0] / 2].spelling.clone().filter(|_| same[0] % 2 == 0);
            spellings.push(own.unwrap_or((position(same[0]) as u32, Vec::new())));
        }
        self.graph.levels = spellings.len() as u32;
        let (terminals, inner) = self.graph.nodes.split_at_mut(2);
        terminals.iter_mut().for_each(|node| node.level = self.graph.levels);
        inner.iter_mut().for_each(|node| node.level = final_level[node.level()]);
        spellings
    }

    pub fn finish(mut self) -> Document {
        let (variables, mut labels): (Vec<u32>, Vec<Vec<u8>>) =
            self.sort_levels().into_iter().unzip();
        let Self { format, parameter, mut graph, ids, templates, tail, .. } = self;
        let Walk { high_first, order: walk, matches_file: is_walk } =
            choose_walk(format, &mut graph);
        let head = head(parameter, [ids[0], ids[1]], variables.into_iter());
        // If the records are not in walk order, the layout needs their order. Sorting by id gives
        // it in most files, and is the cheapest to store.
        let is_rising =
            is_walk || records(&graph).map(|index| ids[index as usize]).is_sorted_by(|a, b| a < b);
        let in_file = if is_rising { Vec::new() } else { records(&graph).collect() };
        let ids = Vec::from_iter([0, 1].iter().chain(&walk).map(|&old| ids[old as usize]));
        let (graph, new_index) = graph.renumbered(&walk);
        drop(walk);
        let is_stub = |&index: &u32| graph.nodes[index as usize].children == STUB;
        let order = (!is_walk).then(|| match is_rising {
            true => graph.by_rising(&ids),
            false => {
                let stubs = graph.bottom_up_order().into_iter().filter(is_stub);
                stubs.chain(in_file.iter().map(|&old| new_index[old as usize])).collect()
            }
        });
        labels.truncate(if labels.iter().all(Vec::is_empty) { 0 } else { labels.len() });
        let positions = (0..graph.levels).collect();
        let layout = Layout {
            high_first,
            positions,
            order,
            ids: Ids::Listed(ids),
            labels,
            head,
            tail,
            ..Layout::default()
        };
        let mut document = Document { format, graph, layout };
        document.layout.templates = with_stubs(templates.finish(), &document);
        document
    }
}

/// Returns the inner nodes that are not stubs.
fn records(graph: &Graph) -> impl Iterator<Item = u32> {
    (2..graph.nodes.len() as u32).filter(|&index| graph.nodes[index as usize].children != STUB)
}

/// A depth-first walk of a window.
struct Walk {
    high_first: bool,
    order: Vec<u32>,
    /// Whether the file has its records in this order.
    matches_file: bool,
}

/// Returns roots from which the walk leaves the records in the order of the file, or `None` if that
/// takes more roots than a part of one depth-first walk does.
///
/// The nodes without a parent are not enough. A window that ends in the middle of the writer's walk
/// has subgraphs whose first parent is still to come, and a later record may refer to their tops.
fn roots_for_file_order(graph: &Graph, is_mirrored: bool) -> Option<Vec<Edge>> {
    /// The records from `start` to `top`, which a walk from `top` leaves in that order.
    struct Subgraph {
        start: usize,
        top: usize,
    }
    let max_roots = 2 * graph.levels as usize + graph.nodes.len() / 256;
    let mut subgraphs = Vec::<Subgraph>::new();
    for index in records(graph).map(|index| index as usize) {
        let children = graph.nodes[index].children;
        let [first, second] =
            [is_mirrored, !is_mirrored].map(|side| children[usize::from(side)].index());
        let mut start = index;
        // The walk takes the first child first, so that must not lie within the second's subgraph.
        let precedes = |it: &Subgraph| first < it.start || graph.nodes[first].children == STUB;
        if let Some(taken) = subgraphs.pop_if(|it| it.top == second && precedes(it)) {
            start = taken.start;
        }
        if let Some(taken) = subgraphs.pop_if(|it| it.top == first) {
            start = taken.start;
        }
        subgraphs.push(Subgraph { start, top: index });
        if subgraphs.len() > max_roots {
            return None;
        }
    }
    Some(subgraphs.into_iter().map(|it| Edge::to(it.top as u32)).collect())
}

/// Returns the walk, low child first or high child first, that is closer to the file's order. The
/// graph is mirrored if need be, so that the walk takes child 0 first.
fn choose_walk(format: Format, graph: &mut Graph) -> Walk {
    // This returns a walk, and how often it steps back to an earlier record of the file.
    let walk = |graph: &Graph| {
        let order = graph.walk_order();
        let records =
            || order.iter().filter(|&&index| graph.nodes[index as usize].children != STUB);
        (records().zip(records().skip(1)).filter(|(a, b)| a > b).count(), order)
    };
    let high_first = format.syntax().conventions().high_first;
    if high_first {
        graph.mirror();
    }
    for is_mirrored in [false, true] {
        if let Some(roots) = roots_for_file_order(graph, is_mirrored) {
            if is_mirrored {
                graph.mirror();
            }
            graph.roots = roots;
            let high_first = high_first != is_mirrored;
            return Walk { high_first, order: graph.walk_order(), matches_file: true };
        }
    }
    graph.roots = graph.orphans();
    let (jumps, order) = walk(graph);
    if jumps > 0 {
        graph.mirror();
        let (mirrored_jumps, order) = walk(graph);
        if mirrored_jumps <= jumps / 2 {
            return Walk { high_first: !high_first, order, matches_file: mirrored_jumps == 0 };
        }
        graph.mirror();
    }
    Walk { high_first, order, matches_file: jumps == 0 }
}

/// Returns the templates of all inner nodes, given those of the records. A stub is never written,
/// so it joins the run that it stands in.
fn with_stubs(Templates { table, runs }: Templates, document: &Document) -> Templates {
    let mut each =
        runs.into_iter().flat_map(|(index, count)| std::iter::repeat_n(index, count as usize));
    let mut templates = Templates { table, runs: Vec::new() };
    let mut index = 0;
    for place in 0..document.graph.inner().len() as u32 {
        if document.graph.nodes[document.inner_record(place)].children != STUB {
            index = each.next().unwrap_or(index);
        }
        templates.push(index);
    }
    templates
}
