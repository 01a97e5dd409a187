//! The method of Hansen, Rao and Tiedemann, "Compressing Binary Decision Diagrams" (ECAI 2008).
//!
//! Nodes are numbered in layer order. A spanning tree is stored at two bits a node, and the other
//! edges in three groups: to nodes of high in-degree, forward along the tree, and the rest.
//!
//! The paper has one root and no marks. Here each root is an edge from above the top level, and
//! marks are one more stream.

mod decoder;
mod encoder;
mod tree;

pub(super) use decoder::decode;
pub(super) use encoder::encode;

/// Returns the bytes of an id that is not delta coded, among this many nodes.
fn id_width(nodes: usize) -> usize {
    nodes.max(1).ilog2() as usize / 8 + 1
}

/// The byte that says that the last group of edges is delta coded.
const DELTA_CODED: u8 = 1;
