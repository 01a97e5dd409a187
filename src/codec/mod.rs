//! Coding graphs and streams of integers; nothing here knows any file's syntax.

pub(crate) mod based;
pub(crate) mod bytes;
pub(crate) mod early;
pub(crate) mod fast;
mod lzma;
mod model;
pub(crate) mod numbers;
pub(crate) mod packing;
mod paper;
mod runs;
mod table;

use std::sync::mpsc::Sender;

use crate::diagram::Graph;
pub(crate) use model::graph::ModelState;
use model::graph::Start;

/// A trade between size and speed.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize,
)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Codec {
    /// One byte for each node, packed by zstd. Choose it for files that are read often or sent.
    Fast,
    /// The published method of Hansen, Rao and Tiedemann, packed by LZMA. It is there to compare with.
    Paper,
    /// A context model and an arithmetic coder. Choose it for files that are kept and seldom read.
    #[default]
    Best,
}

impl Codec {
    /// Returns the name that the command line and JSON use.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Fast => "fast",
            Self::Paper => "paper",
            Self::Best => "best",
        }
    }
}

impl std::fmt::Display for Codec {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

/// The error for coded data that no encoder writes. It holds the cause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Corrupt(pub &'static str);

impl Corrupt {
    /// This one is not the data's fault: the system had no memory for decoding it.
    pub const NO_MEMORY: Self = Self("out of memory");
}

/// Returns an empty buffer with this much room.
fn buffer(room: usize) -> Result<Vec<u8>, Corrupt> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(room).map(|()| bytes).map_err(|_| Corrupt::NO_MEMORY)
}

/// The counts of a graph, which a decoder is told beforehand.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Shape {
    pub terminals: u32,
    pub inner: u32,
    pub levels: u32,
    pub roots: u32,
    pub marks: bool,
}

impl Shape {
    pub fn of(graph: &Graph) -> Self {
        Self {
            terminals: graph.terminals,
            inner: graph.inner().len() as u32,
            levels: graph.levels,
            roots: graph.roots.len() as u32,
            marks: graph.has_marks(),
        }
    }

    pub fn nodes(&self) -> u64 {
        u64::from(self.terminals) + u64::from(self.inner)
    }
}

/// How a graph section is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    /// The streams of the paper.
    Paper,
    /// The streams of `fast`, with one byte for each node.
    Fast,
    /// The context model of release 0.1.
    FirstModel,
    /// Today's context model.
    Model,
}

/// Up to this many nodes, the paper's streams may be smaller than those of `fast`, which spend some
/// hundred bytes on tables. They then take under a millisecond to try.
const MAX_NODES_FOR_PAPER_IN_FAST: u64 = 1 << 12;
/// Beyond this many nodes, `best` would take too long to try the paper's streams.
const MAX_NODES_FOR_PAPER: u64 = 1 << 18;
/// The level of zstd for what `fast` has much of. Higher ones cost more time than the walk.
const FAST_ZSTD_LEVEL: i32 = 9;

/// Codes a graph that is in walk order and has no unreachable inner node.
pub(crate) fn encode_graph(codec: Codec, graph: &Graph) -> (Method, Vec<u8>) {
    match codec {
        Codec::Fast => encode_quickly(graph),
        Codec::Paper => (Method::Paper, paper::encode(codec, graph)),
        Codec::Best => encode_by_model(graph, None),
    }
}

fn encode_quickly(graph: &Graph) -> (Method, Vec<u8>) {
    let paper = || (Method::Paper, paper::encode(Codec::Fast, graph));
    let Some(streams) = fast::Streams::of(graph) else { return paper() };
    let coded = streams.with_zstd(FAST_ZSTD_LEVEL);
    let is_small = graph.nodes.len() as u64 <= MAX_NODES_FOR_PAPER_IN_FAST;
    let smaller = is_small.then(paper).filter(|(_, paper)| paper.len() < coded.len());
    smaller.unwrap_or((Method::Fast, coded))
}

/// Codes a graph by the context model. `tap` gets the bytes as they come.
fn encode_by_model(graph: &Graph, tap: Option<Sender<Vec<u8>>>) -> (Method, Vec<u8>) {
    let shape = Shape::of(graph);
    (Method::Model, model::graph::encode(shape, graph, Start::alone(shape), tap))
}

/// Returns what the paper's streams take under zstd, if [`choose_for_best`] is to consider them.
pub(crate) fn paper_estimate(codec: Codec, graph: &Graph) -> Option<usize> {
    (codec == Codec::Best && graph.nodes.len() as u64 <= MAX_NODES_FOR_PAPER)
        .then(|| paper::encode(Codec::Fast, graph).len())
}

/// Returns the section that `best` stores, given the one that its model has made.
///
/// LZMA finds long repeats that the model has no way to follow, so the paper's streams are taken if
/// they are smaller. The streams of `fast` are read many times as fast as the model's section, so
/// they are taken even if they are up to 3% larger than that.
pub(crate) fn choose_for_best(
    modelled: Vec<u8>,
    paper_estimate: Option<usize>,
    graph: &Graph,
) -> (Method, Vec<u8>) {
    // LZMA is slow, and zstd shows sooner whether it has a chance.
    let is_close = paper_estimate.is_some_and(|estimate| 5 * estimate < 7 * modelled.len());
    let paper = is_close.then(|| paper::encode(Codec::Paper, graph));
    let paper = paper.filter(|paper| paper.len() < modelled.len());
    let max_length = paper.as_ref().map_or(modelled.len() + modelled.len() * 3 / 100, Vec::len);
    match (fast_within(max_length, graph), paper) {
        (Some(fast), _) => (Method::Fast, fast),
        (None, Some(paper)) => (Method::Paper, paper),
        (None, None) => (Method::Model, modelled),
    }
}

/// Returns the streams of `fast` if they can be packed into `max_length` bytes.
fn fast_within(max_length: usize, graph: &Graph) -> Option<Vec<u8>> {
    // They have not been seen to come near a model that needs less than half a bit for a node.
    if max_length < graph.nodes.len() / 16 {
        return None;
    }
    let streams = fast::Streams::of(graph)?;
    let quick = streams.with_zstd(3);
    if 2 * quick.len() > 3 * max_length {
        return None;
    }
    let smallest = std::cmp::min_by_key(quick, streams.with_lzma(), Vec::len);
    (smallest.len() <= max_length).then_some(smallest)
}

/// Decodes a graph section. Whatever `coded` holds, the graph has this shape and is in walk order,
/// and each child lies deeper than its parent.
pub(crate) fn decode_graph(
    method: Method,
    shape: Shape,
    coded: &[u8],
) -> Result<(Graph, Option<ModelState>), Corrupt> {
    let (graph, model_state) = match method {
        Method::Paper => (paper::decode(shape, coded)?, None),
        Method::Fast => (fast::Decoder::open(shape, coded)?.into_graph()?, None),
        Method::FirstModel => (model::graph::decode_first(shape, coded)?, None),
        Method::Model => model::graph::decode(shape, coded, Start::alone(shape))
            .map(|(graph, model_state)| (graph, Some(model_state)))?,
    };
    if graph.inner().len() == shape.inner as usize {
        Ok((graph, model_state))
    } else {
        Err(MISSING_NODES)
    }
}

const MISSING_NODES: Corrupt = Corrupt("nodes are missing");

#[cfg(test)]
mod tests;
