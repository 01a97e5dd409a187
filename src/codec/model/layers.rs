//! The model of ids that were handed out level by level, as a breadth-first construction does.
//!
//! Nodes that such a program makes in a row mostly have children that it made in a row. So each
//! level is lined up by the places of its children, and the next node is sought beside the last few.

use super::arithmetic::{Coder, Decoder, Encoder};
use super::predictor::{Mixer, NUMBER_SETS, Predictor, bit_length, hash};
use super::unused::Unused;
use crate::codec::Corrupt;
use crate::codec::bytes::{after_step, step_between};
use crate::diagram::{Edge, Graph};

/// A level's nodes are sorted in three ways, its *lines*: by first child, by second child and by
/// index.
const LINES: usize = 3;
const CURSORS: usize = 6;
/// A way is a cursor, a line and a direction. Only the first cursor looks along the last line.
const WAYS: usize = 2 * LINES + 4 * (CURSORS - 1);
/// The ways after those give a node by its distance along a line. This last one gives it as any of
/// the nodes that are left.
const ANYWHERE: usize = WAYS + LINES;
const NONE: u32 = u32::MAX;
const MISFIT: Corrupt = Corrupt("the ids do not fit the levels");

/// Codes `values`, which has a number for each inner node.
pub fn encode(values: &[u64], graph: &Graph) -> Vec<u8> {
    let mut rising = Vec::from_iter(graph.terminals..graph.nodes.len() as u32);
    rising.sort_by_key(|&index| values[(index - graph.terminals) as usize]);
    let mut model = Model::new(Encoder::new(), graph);
    model.code_all(&rising, values).expect("an encoder reads nothing");
    model.predictor.coder.finish()
}

pub fn decode(coded: &[u8], graph: &Graph) -> Result<Vec<u64>, Corrupt> {
    Model::new(Decoder::new(coded), graph).code_all(&[], &[])
}

/// The nodes of a level in one order. A node is known by its rank in the level's order of index.
struct Line {
    nodes: Vec<u32>,
    places: Vec<u32>,
    unplaced: Unused,
}

impl Line {
    fn new<K: Ord>(width: usize, key: impl Fn(usize) -> K) -> Self {
        let mut nodes = Vec::from_iter(0..width as u32);
        nodes.sort_by_key(|&node| key(node as usize));
        Self { places: crate::codec::numbers::inverse(&nodes), nodes, unplaced: Unused::new(width) }
    }

    /// Returns how many unplaced nodes stand before `node`.
    fn rank(&mut self, node: u32) -> u32 {
        self.unplaced.rank(self.places[node as usize])
    }

    fn select(&mut self, rank: u32) -> u32 {
        self.nodes[self.unplaced.select(rank) as usize]
    }
}

struct Level {
    /// The keys of each node's children.
    pairs: Vec<[u32; 2]>,
    lines: [Line; LINES],
    /// The ends of the latest runs, the latest first.
    cursors: Vec<u32>,
    left: u32,
}

impl Level {
    fn new(pairs: Vec<[u32; 2]>) -> Self {
        let width = pairs.len();
        let lines = [
            Line::new(width, |node| pairs[node]),
            Line::new(width, |node| [pairs[node][1], pairs[node][0]]),
            Line::new(width, |_| ()),
        ];
        Self { pairs, lines, cursors: Vec::new(), left: width as u32 }
    }

    /// Returns the unplaced node that each way leads to.
    fn neighbours(&mut self) -> [u32; WAYS] {
        let mut found = [NONE; WAYS];
        for (way, pair) in (0..).step_by(2).zip(found.as_chunks_mut::<2>().0) {
            let Some(&cursor) = self.cursors.get(cursor_of(way)) else { break };
            let line = &mut self.lines[if way < 2 * LINES { way / 2 } else { (way / 2 + 1) % 2 }];
            let rank = line.rank(cursor);
            *pair = [rank, rank.wrapping_sub(1)]
                .map(|rank| if rank < self.left { line.select(rank) } else { NONE });
        }
        found
    }

    fn place(&mut self, node: u32, way: usize) {
        self.lines.iter_mut().for_each(|line| line.unplaced.remove(line.places[node as usize]));
        self.left -= 1;
        let [from, to] = [self.cursors.get(cursor_of(way)).copied().unwrap_or(node), node]
            .map(|node| self.pairs[node as usize]);
        let is_near = |side: usize| from[side] != 0 && from[side].abs_diff(to[side]) < 16;
        if way < WAYS && (is_near(0) || is_near(1)) {
            self.cursors.remove(cursor_of(way));
        }
        self.cursors.truncate(CURSORS - 1);
        self.cursors.insert(0, node);
    }
}

fn cursor_of(way: usize) -> usize {
    way.saturating_sub(2) / 4
}

/// Returns a class for the direction and the rough size of a step between two keys.
fn step_class(from: u32, to: u32) -> u32 {
    let distance = from.abs_diff(to);
    let size = if distance < 4 { distance } else { 3 + bit_length(distance) / 2 };
    if to == 0 { 63 } else { 2 * size + u32::from(to < from) }
}

struct Model<'a, C> {
    predictor: Predictor<C>,
    graph: &'a Graph,
    offers: Mixer<6>,
    jumps: Mixer<3>,
    /// The last ways, five bits each, and the classes of the last steps, twelve bits each.
    ways: u32,
    steps: u32,
}

impl<'a, C: Coder> Model<'a, C> {
    fn new(coder: C, graph: &'a Graph) -> Self {
        Self {
            predictor: Predictor::new(coder, 64 * graph.inner().len() as u64),
            graph,
            offers: Mixer::new(12, WAYS),
            jumps: Mixer::new(13, NUMBER_SETS + 1),
            ways: 0,
            steps: 0,
        }
    }

    fn code_all(&mut self, rising: &[u32], values: &[u64]) -> Result<Vec<u64>, Corrupt> {
        let graph = self.graph;
        let level_of = |index: u32| graph.nodes[index as usize].level;
        let mut wanted = rising.to_vec();
        wanted.sort_by_key(|&index| std::cmp::Reverse(level_of(index)));
        // A node's key is its place when the levels stand in a row from the bottom.
        let mut keys = Vec::from_iter(0..graph.nodes.len() as u32);
        let mut layered = Vec::with_capacity(graph.inner().len());
        for nodes in graph.bottom_up_order().chunk_by(|&a, &b| level_of(a) == level_of(b)) {
            let pair =
                |&index: &u32| graph.nodes[index as usize].children.map(|it| keys[it.index()]);
            let mut level = Level::new(nodes.iter().map(pair).collect());
            while level.left > 0 {
                self.predictor.coder.check()?;
                let wanted = wanted.get(layered.len());
                let wanted =
                    wanted.map_or(0, |index| nodes.partition_point(|it| it < index) as u32);
                let index = nodes[self.next_node(&mut level, wanted)? as usize];
                keys[index as usize] = graph.terminals + layered.len() as u32;
                layered.push(index);
            }
        }
        drop((keys, wanted));
        self.code_values(&layered, rising, values)
    }

    fn next_node(&mut self, level: &mut Level, wanted: u32) -> Result<u32, Corrupt> {
        if level.left == 1 {
            level.left = 0;
            return Ok(level.lines[0].select(0));
        }
        let (node, way) = match self.offer(level, wanted) {
            Some(taken) => taken,
            None => self.jump(level, wanted)?,
        };
        level.place(node, way);
        self.ways = self.ways << 5 | way as u32;
        Ok(node)
    }

    /// Asks about the neighbours in turn, starting with the last way if that was the first cursor's.
    fn offer(&mut self, level: &mut Level, wanted: u32) -> Option<(u32, usize)> {
        let (found, mut asked) = (level.neighbours(), 0);
        let last = Some(self.ways as usize & 31).filter(|&way| way < 2 * LINES);
        let agreeing =
            |node: u32| (0..WAYS).fold(0, |all, it| all | u32::from(found[it] == node) << it);
        for way in last.into_iter().chain(0..WAYS) {
            if found[way] == NONE || asked >> way & 1 == 1 {
                continue;
            }
            let [from, to] =
                [level.cursors[cursor_of(way)], found[way]].map(|node| level.pairs[node as usize]);
            let step = step_class(from[0], to[0]) << 6 | step_class(from[1], to[1]);
            let (same, is_first) = (agreeing(found[way]), asked == 0);
            let contexts = self.offers.contexts([
                hash!(way, step, is_first),
                hash!(way, same & 0x3ff, is_first),
                hash!(way, self.ways & 0x7fff),
                hash!(way, step, self.steps & 0xfff),
                hash!(step, self.steps & 0xff_ffff, self.ways & 31),
                hash!(step, same & 63, self.ways & 31, bit_length(level.left) / 2),
            ]);
            if self.predictor.bit(&mut self.offers, way, &contexts, 0, found[way] == wanted) {
                self.steps = self.steps << 12 | step;
                return Some((found[way], way));
            }
            asked |= same;
        }
        self.steps = self.steps << 12 | 0xfff;
        None
    }

    /// Codes a node by its distance from the first cursor, or as any of those that are left.
    fn jump(&mut self, level: &mut Level, wanted: u32) -> Result<(u32, usize), Corrupt> {
        let size = bit_length(level.left);
        let contexts = self.jumps.contexts([hash!(), hash!(self.ways & 0x3ff), hash!(size)]);
        if let Some(&cursor) = level.cursors.first() {
            let ranks = level.lines.each_mut().map(|it| [cursor, wanted].map(|node| it.rank(node)));
            let steps = ranks.map(|[from, to]| step_between(from.into(), to.into()));
            let nearest = (0..LINES).min_by_key(|&line| steps[line]);
            let nearest = nearest.filter(|&line| bit_length(steps[line]) + 3 < size);
            for line in 0..LINES {
                let (step, is_it) = (line as u32, nearest == Some(line));
                if self.predictor.bit(&mut self.jumps, NUMBER_SETS, &contexts, step, is_it) {
                    let contexts = contexts.extended(step);
                    let step = self.predictor.number(&mut self.jumps, 0, &contexts, steps[line]);
                    let rank = after_step(ranks[line][0].into(), step);
                    let rank = Some(rank).filter(|&rank| rank < level.left.into()).ok_or(MISFIT)?;
                    return Ok((level.lines[line].select(rank as u32), WAYS + line));
                }
            }
        }
        let rank = self.predictor.uniform(level.left, level.lines[0].rank(wanted));
        Ok((level.lines[0].select(rank), ANYWHERE))
    }

    /// Goes through the nodes by rising value, and codes the level and the value of each.
    fn code_values(
        &mut self,
        layered: &[u32],
        rising: &[u32],
        source: &[u64],
    ) -> Result<Vec<u64>, Corrupt> {
        let (graph, predictor) = (self.graph, &mut self.predictor);
        let mut layers = Vec::from_iter(
            layered.chunk_by(|&a, &b| graph.level(Edge::to(a)) == graph.level(Edge::to(b))),
        );
        let (mut moves, mut gaps) = (Mixer::new(14, NUMBER_SETS), Mixer::new(15, NUMBER_SETS));
        // `users` tells for each node the last layer that had it as a second child.
        let mut users = vec![NONE; graph.nodes.len()];
        let mut values = vec![0; layered.len()];
        let (mut layer, mut value, mut last_move, mut lengths, mut forms) = (0, 0, 0, 0, 0);
        for place in 0..layered.len() {
            predictor.coder.check()?;
            let wanted = rising.get(place).map_or(graph.terminals, |&index| index);
            let wanted_layer = graph.levels - 1 - graph.level(Edge::to(wanted));
            let is_done = layers[layer].is_empty();
            let contexts = moves.contexts([hash!(is_done, last_move), hash!(is_done, layer)]);
            last_move = step_between(layer as u64, wanted_layer.into());
            last_move = predictor.number(&mut moves, 0, &contexts, last_move);
            layer = usize::try_from(after_step(layer as u64, last_move)).map_err(|_| MISFIT)?;
            let index = *layers.get_mut(layer).and_then(|it| it.split_off_first()).ok_or(MISFIT)?;

            // A ZDD package makes a node by a union with one that has the second child alone.
            let [first, second] = graph.nodes[index as usize].children;
            let was_used =
                std::mem::replace(&mut users[second.index()], layer as u32) == layer as u32;
            forms = forms << 3
                | u32::from(first == Edge::FALSE) << 2
                | u32::from(was_used) << 1
                | u32::from(last_move == 0);
            let contexts = gaps.contexts([
                hash!(forms & 7, lengths & 15),
                hash!(forms & 0x1ff, lengths & 0xfff),
                hash!(forms & 7, layer),
            ]);
            let gap = source.get((wanted - graph.terminals) as usize).map_or(0, |it| it - value);
            let gap = predictor.number(&mut gaps, 0, &contexts, gap);
            value = gap.wrapping_add(value);
            lengths = lengths << 4 | gap.min(3 + u64::from(bit_length(gap))).min(15) as u32;
            values[(index - graph.terminals) as usize] = value;
        }
        Ok(values)
    }
}
