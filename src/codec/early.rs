//! Decodes a graph on a second thread while the first is still coding it, so that the check before
//! storing adds little time.

use std::sync::mpsc::{self, Receiver, Sender};

use super::model::graph::{self, ModelState};
use super::{Method, Shape, encode_by_model};
use crate::diagram::Graph;

pub struct Tap(Sender<Vec<u8>>);
pub struct TapReader(Receiver<Vec<u8>>);

/// Returns both ends. The tap never waits for the reader, so they may also run one after the other.
pub fn pair() -> (Tap, TapReader) {
    let (sender, receiver) = mpsc::channel();
    (Tap(sender), TapReader(receiver))
}

impl Tap {
    /// Codes a graph by the model of `best`, and sends the bytes to the reader as they come.
    pub fn encode(self, graph: &Graph) -> (Method, Vec<u8>) {
        encode_by_model(graph, Some(self.0))
    }
}

impl TapReader {
    /// Decodes what the tap sends. Returns `None` if that fails, which the check then finds out for
    /// itself.
    pub fn decode(self, shape: Shape) -> Option<EarlyDecode> {
        let (graph, model_state, coded) = graph::follow(shape, self.0).ok()?;
        (graph.inner().len() == shape.inner as usize).then_some(EarlyDecode {
            shape,
            coded,
            graph,
            model_state,
        })
    }
}

/// What a decoder made of a graph section. It has seen nothing but the shape and these bytes.
pub struct EarlyDecode {
    shape: Shape,
    coded: Vec<u8>,
    graph: Graph,
    model_state: ModelState,
}

impl EarlyDecode {
    /// Returns what [`decode_graph`](super::decode_graph) would, if the arguments are exactly what
    /// was decoded early.
    pub fn of(
        self,
        method: Method,
        shape: Shape,
        coded: &[u8],
    ) -> Option<(Graph, Option<ModelState>)> {
        (method == Method::Model && shape == self.shape && coded == self.coded)
            .then_some((self.graph, Some(self.model_state)))
    }
}
