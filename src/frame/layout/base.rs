//! What a layout takes from its base: text to resemble, and the ids of the nodes that they share.

use super::flags::MOVED_IDS;
use crate::Codec;
use crate::codec::Corrupt;
use crate::codec::based::NOT_IN_BASE;
use crate::codec::bytes::{Cursor, after_step, put_varint, step_between};
use crate::codec::numbers::{self, Items, NumberCoding};
use crate::codec::packing::{pack_text, unpack};
use crate::diagram::{Edge, Graph};
use crate::format::document::Document;

#[derive(Clone, Copy)]
pub(in crate::frame) struct BaseLayout<'a> {
    pub base: &'a Document,
    /// For each node, the index of the same node in the base, or [`NOT_IN_BASE`].
    pub base_indices: &'a [u32],
    pub id_models: &'a numbers::NumberModels,
}

/// Returns all the text of the base's layout, which the new text is likely to resemble.
pub(super) fn primer(base: &Document) -> Vec<u8> {
    let layout = &base.layout;
    let templates =
        layout.templates.table.iter().chain(layout.terminals.iter().map(|it| &it.template));
    let mut primer = [&layout.head[..], &layout.tail].concat();
    templates.for_each(|template| primer.extend(template.0.iter().chain(&[0])));
    layout.labels.iter().for_each(|label| primer.extend(label.iter().chain(b"\n")));
    primer
}

impl BaseLayout<'_> {
    /// Returns the base's id and the new index of each node that both graphs have, sorted.
    fn shared(&self) -> Vec<(u64, u32)> {
        let ids = self.base.ids();
        let base_indices =
            self.base_indices.iter().zip(0..).filter(|(base_index, _)| **base_index != NOT_IN_BASE);
        let mut shared = Vec::from_iter(
            base_indices.map(|(&base_index, index)| (ids[base_index as usize], index)),
        );
        shared.sort_unstable();
        shared
    }

    /// Returns the graph of the nodes that the base lacks, and the index of each in `graph`. An
    /// edge to a node of the base becomes the edge 1 in it.
    fn rest(&self, graph: &Graph) -> (Graph, Vec<usize>) {
        let (mut rest, mut indices) = (Graph::new(graph.terminals, graph.levels, 0), Vec::new());
        let mut images = Vec::from_iter((0..graph.terminals).map(Some));
        for (index, node) in graph.nodes.iter().enumerate().skip(graph.terminals as usize) {
            let children = node
                .children
                .map(|edge| images[edge.index()].map_or(Edge(1), |it| edge.retarget(it)));
            let is_new = self.base_indices[index] == NOT_IN_BASE;
            images.push(is_new.then(|| rest.push(node.level, children).index() as u32));
            indices.extend(is_new.then_some(index));
        }
        (rest, indices)
    }

    /// Codes the ids, and returns the flag for the coding that was chosen with them. Without a base
    /// they would take `alone` bytes.
    pub(super) fn encode_ids(&self, graph: &Graph, ids: &[u64], alone: u64) -> (u64, Vec<u8>) {
        if let Some(coded) =
            self.encode_moves(graph, ids).filter(|it| (it.len() as u64) < alone / 4 * 3)
        {
            return (MOVED_IDS, coded);
        }
        let (values, mut coded) = (&ids[graph.terminals as usize..], Vec::new());
        numbers::encode_distinct_after(
            self.id_models.clone(),
            NumberCoding::Model,
            values,
            Items::Nodes(graph),
            &mut coded,
        );
        (0, coded)
    }

    /// Codes the ids of shared nodes by how far they have moved, which is mostly as far as the one
    /// before. Returns `None` if that is not so.
    fn encode_moves(&self, graph: &Graph, ids: &[u64]) -> Option<Vec<u8>> {
        let shared = self.shared();
        let offset = |&(old, index): &(u64, u32)| ids[index as usize].wrapping_sub(old);
        let runs = || shared.chunk_by(|a, b| offset(a) == offset(b));
        (16 * shared.len() > graph.inner().len() && 4 * runs().count() <= shared.len())
            .then_some(())?;
        let (mut counts, mut coded) = (Vec::new(), Vec::new());
        runs().fold(0, |previous, run| {
            put_varint(&mut counts, run.len() as u64 - 1);
            put_varint(&mut counts, step_between(previous, offset(&run[0])));
            offset(&run[0])
        });
        pack_text(Codec::Best, &counts, &[], &mut coded);
        let (rest, indices) = self.rest(graph);
        let values = Vec::from_iter(indices.into_iter().map(|index| ids[index]));
        numbers::encode_distinct_after(
            self.id_models.clone(),
            NumberCoding::Model,
            &values,
            Items::Nodes(&rest),
            &mut coded,
        );
        Some(coded)
    }

    /// Returns the id of each inner node.
    pub(super) fn decode_moves(
        &self,
        graph: &Graph,
        coded: &mut Cursor,
        id_models: &mut numbers::NumberModels,
    ) -> Result<Vec<u64>, Corrupt> {
        let (shared, mut ids) = (self.shared(), vec![0; graph.nodes.len()]);
        let counts = unpack(coded, &[], 20 * shared.len() as u64)?;
        let (mut counts, mut left, mut offset) = (Cursor(&counts), 0, 0);
        for (old, index) in shared {
            if left == 0 {
                left = counts.varint()?.saturating_add(1);
                offset = after_step(offset, counts.varint()?);
            }
            (ids[index as usize], left) = (old.wrapping_add(offset), left - 1);
        }
        let (rest, indices) = self.rest(graph);
        let values = numbers::decode_distinct_after(
            id_models,
            NumberCoding::Model,
            coded,
            Items::Nodes(&rest),
        )?;
        indices.into_iter().zip(values).for_each(|(index, id)| ids[index] = id);
        ids.drain(..graph.terminals as usize);
        Ok(ids)
    }
}
