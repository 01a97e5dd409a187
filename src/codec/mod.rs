//! Coding graphs and streams of integers; nothing here knows any file's syntax.

pub(crate) mod based;
pub(crate) mod bytes;
pub(crate) mod early;
mod lzma;
mod model;
pub(crate) mod numbers;
pub(crate) mod packing;
mod paper;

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
    /// The streams of Hansen, Rao and Tiedemann, then zstd: for scratch data and hot reads
    Fast,
    /// The same streams, then LZMA: the published method
    Paper,
    /// A context model and an arithmetic coder: for archives
    #[default]
    Best,
}

impl Codec {
    /// The name used on the command line and in JSON.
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

/// Coded data that no encoder writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Corrupt(pub &'static str);

impl Corrupt {
    /// Not the data's fault: a library could not get its memory.
    pub const NO_MEMORY: Self = Self("out of memory");
}

/// An empty buffer with this much room.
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
    Streams,
    FirstModel,
    Model,
}

/// Beyond this many nodes, trying the streams as well would take too long.
const MAX_NODES_FOR_PAPER: u64 = 1 << 18;

/// Codes a graph that is in walk order and has no unreachable inner node.
pub(crate) fn encode_graph(codec: Codec, graph: &Graph) -> (Method, Vec<u8>) {
    match codec {
        Codec::Fast | Codec::Paper => (Method::Streams, paper::encode(codec, graph)),
        Codec::Best => encode_by_model(graph, None),
    }
}

/// `tap` gets the bytes as they come.
fn encode_by_model(graph: &Graph, tap: Option<Sender<Vec<u8>>>) -> (Method, Vec<u8>) {
    let shape = Shape::of(graph);
    (Method::Model, model::graph::encode(shape, graph, Start::alone(shape), tap))
}

/// What the streams take under zstd, for [`or_streams`].
pub(crate) fn paper_estimate(codec: Codec, graph: &Graph) -> Option<usize> {
    (codec == Codec::Best && Shape::of(graph).nodes() <= MAX_NODES_FOR_PAPER)
        .then(|| paper::encode(Codec::Fast, graph).len())
}

/// LZMA finds long repeats that the model has no way to follow. zstd shows whether there are any.
pub(crate) fn or_streams(
    coded: (Method, Vec<u8>),
    paper_estimate: Option<usize>,
    graph: &Graph,
) -> (Method, Vec<u8>) {
    let is_close = paper_estimate.is_some_and(|estimate| 5 * estimate < 7 * coded.1.len());
    let streams = is_close.then(|| encode_graph(Codec::Paper, graph));
    streams.filter(|streams| streams.1.len() < coded.1.len()).unwrap_or(coded)
}

/// Whatever `coded` holds, the result has this shape, is ordered, and is in walk order.
pub(crate) fn decode_graph(
    method: Method,
    shape: Shape,
    coded: &[u8],
) -> Result<(Graph, Option<ModelState>), Corrupt> {
    let (graph, model_state) = match method {
        Method::Streams => (paper::decode(shape, coded)?, None),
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
