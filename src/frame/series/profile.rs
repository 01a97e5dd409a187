//! Describes a graph in ways that do not depend on its ids or on the numbers of its variables.

use crate::diagram::Edge;
use crate::format::document::Document;

/// Counts where the edges of one level lead, which is what tells levels apart best.
#[derive(Clone, Copy, Default)]
pub(super) struct Level {
    pub width: u32,
    /// For the low and the high side, the numbers of edges to terminal 0 without a mark, of other
    /// edges to terminals, and of edges that skip a level.
    pub edges: [u32; 6],
}

pub(super) fn levels(document: &Document) -> Vec<Level> {
    let (graph, mut levels) =
        (&document.graph, vec![Level::default(); document.graph.levels as usize]);
    for (index, node) in graph.nodes.iter().enumerate().skip(graph.terminals as usize) {
        let level = &mut levels[node.level()];
        level.width += 1;
        for (edge, counts) in
            document.children(index).into_iter().zip(level.edges.as_chunks_mut::<3>().0)
        {
            match graph.is_terminal(edge) {
                true => counts[usize::from(edge != Edge::FALSE)] += 1,
                false => counts[2] += u32::from(graph.level(edge) > node.level + 1),
            }
        }
    }
    levels
}

const SAMPLES: usize = 16;
/// Two unrelated sketches have this many equal samples about once in 400 times.
const MIN_EQUAL_SAMPLES: usize = 5;
/// A run of this many levels is seldom alike in two graphs that have nothing in common.
const RUN: usize = 12;

fn mix(value: u64) -> u64 {
    let value = (value ^ value >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (value ^ value >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9)
}

/// Returns a MinHash of a set: four bits of the least hash in each of 16 classes. The more two sets
/// overlap, the more of their samples are equal.
fn samples(hashes: impl Iterator<Item = u64>) -> [u8; SAMPLES] {
    let mut least = [u64::MAX; SAMPLES];
    hashes.for_each(|hash| least[(hash >> 60) as usize] = least[(hash >> 60) as usize].min(hash));
    least.map(|hash| (hash >> 20) as u8 & 15)
}

/// Samples of a graph's subgraphs and of its runs of levels. The runs stay alike even after a
/// change that leaves no node the same.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Sketch(#[serde(with = "hex")] pub [u8; SAMPLES]);

impl Sketch {
    pub(super) fn of(document: &Document) -> Self {
        let mut hashes =
            Vec::from_iter((0..document.graph.terminals).map(|it| mix(u64::from(it) + 1)));
        for index in hashes.len()..document.graph.nodes.len() {
            let [low, high] = document
                .children(index)
                .map(|it| hashes[it.index()] ^ u64::from(it.is_complemented()));
            hashes.push(mix(low.wrapping_add(mix(high))));
        }
        let class = |level: &Level| {
            level.edges.map(|count| u8::from(count > 0) + u8::from(count == level.width))
        };
        let classes = Vec::from_iter(levels(document).iter().map(class));
        let runs = classes.windows(RUN).map(|run| {
            run.as_flattened().iter().fold(1, |hash, &class| mix(hash ^ u64::from(class)))
        });
        let (subgraphs, runs) = (samples(hashes.into_iter()), samples(runs));
        Self(std::array::from_fn(|at| subgraphs[at] << 4 | runs[at]))
    }

    /// Returns a score that grows with what the graphs have in common, or `None` if that may be
    /// chance.
    pub fn likeness(self, other: Self) -> Option<usize> {
        let agreeing = |mask: u8| {
            self.0.iter().zip(other.0).filter(|(ours, theirs)| (*ours ^ theirs) & mask == 0).count()
        };
        let (subgraphs, runs) = (agreeing(0xf0), agreeing(0x0f));
        (subgraphs.max(runs) >= MIN_EQUAL_SAMPLES).then_some(2 * subgraphs + runs)
    }
}
