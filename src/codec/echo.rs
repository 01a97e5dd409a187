//! Decoding a graph while it is being coded, so that its check takes a second core and little time.

use std::sync::mpsc::{self, Receiver, Sender};

use super::model::graph::{self, Lore};
use super::{Method, Shape, encode_by_model};
use crate::diagram::Graph;

pub struct Speaker(Sender<Vec<u8>>);
pub struct Listener(Receiver<Vec<u8>>);

/// The speaker never waits for the listener, so they may also run one after the other.
pub fn pair() -> (Speaker, Listener) {
    let (sender, receiver) = mpsc::channel();
    (Speaker(sender), Listener(receiver))
}

impl Speaker {
    /// As [`encode_graph`](super::encode_graph) under `best`.
    pub fn encode(self, graph: &Graph) -> (Method, Vec<u8>) {
        encode_by_model(graph, Some(self.0))
    }
}

impl Listener {
    /// `None` if the bytes do not decode, which the check then finds out for itself.
    pub fn decode(self, shape: Shape) -> Option<Echo> {
        let (graph, lore, coded) = graph::follow(shape, self.0).ok()?;
        (graph.inner().len() == shape.inner as usize).then_some(Echo { shape, coded, graph, lore })
    }
}

/// What a decoder made of a graph section. It has seen nothing but the shape and these bytes.
pub struct Echo {
    shape: Shape,
    coded: Vec<u8>,
    graph: Graph,
    lore: Lore,
}

impl Echo {
    /// What [`decode_graph`](super::decode_graph) would give, if this is the very section.
    pub fn of(self, method: Method, shape: Shape, coded: &[u8]) -> Option<(Graph, Option<Lore>)> {
        (method == Method::Model && shape == self.shape && coded == self.coded)
            .then_some((self.graph, Some(self.lore)))
    }
}
