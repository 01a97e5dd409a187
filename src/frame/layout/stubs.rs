//! The ids of a window under `fast`, in one list for its records and one for its stubs.
//!
//! A stub has the id of a node that came long before, which would break the runs of the records'
//! ids. The stubs of one level mostly have ids that lie close together, so they are listed by level.

use crate::codec::Corrupt;
use crate::codec::bytes::Cursor;
use crate::codec::numbers::{Items, NumberCoding, decode_distinct, encode_distinct};
use crate::diagram::{Edge, Graph, Node};

/// With fewer stubs, a second list costs more than it saves.
const MIN_STUBS: usize = 16;

fn is_stub(node: &Node) -> bool {
    node.children == [Edge::FALSE; 2]
}

/// Returns the place in their list at which the stubs of each level start, and their number.
fn starts(graph: &Graph) -> (Vec<u32>, u32) {
    let mut starts = vec![0; graph.levels as usize];
    graph.inner().iter().for_each(|node| starts[node.level()] += u32::from(is_stub(node)));
    let mut count = 0;
    starts.iter_mut().for_each(|start| count += std::mem::replace(start, count));
    (starts, count)
}

/// Codes the id of each inner node, or returns `None` if the graph has too few stubs.
pub(super) fn encode(graph: &Graph, ids: &[u64]) -> Option<Vec<u8>> {
    let (mut next, count) = starts(graph);
    if (count as usize) < MIN_STUBS {
        return None;
    }
    let mut of_stubs = vec![0; count as usize];
    let mut of_records = Vec::with_capacity(ids.len() - of_stubs.len());
    for (node, &id) in graph.inner().iter().zip(ids) {
        if is_stub(node) {
            of_stubs[next[node.level()] as usize] = id;
            next[node.level()] += 1;
        } else {
            of_records.push(id);
        }
    }
    let mut coded = Vec::new();
    for list in [of_records, of_stubs] {
        encode_distinct(NumberCoding::Runs, &list, Items::Plain(list.len() as u32), &mut coded);
    }
    Some(coded)
}

/// Returns the id of each inner node.
pub(super) fn decode(graph: &Graph, coded: &mut Cursor) -> Result<Vec<u64>, Corrupt> {
    let (mut next, count) = starts(graph);
    let records = graph.inner().len() as u32 - count;
    let of_records = decode_distinct(NumberCoding::Runs, coded, Items::Plain(records))?;
    let of_stubs = decode_distinct(NumberCoding::Runs, coded, Items::Plain(count))?;
    let (mut ids, mut record) = (Vec::with_capacity(graph.nodes.len()), 0);
    // Stubs and records alternate without a pattern, so both ids are fetched and one is picked.
    ids.extend(graph.inner().iter().map(|node| {
        let stub = &mut next[node.level()];
        let [of_stub, of_record] = [of_stubs.get(*stub as usize), of_records.get(record)]
            .map(|id| id.copied().unwrap_or(0));
        *stub += u32::from(is_stub(node));
        record += usize::from(!is_stub(node));
        std::hint::select_unpredictable(is_stub(node), of_stub, of_record)
    }));
    Ok(ids)
}
