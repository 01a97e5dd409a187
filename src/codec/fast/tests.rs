use super::*;
use crate::codec::bytes::{Cursor, put_varint};
use crate::codec::packing::unpack;
use crate::diagram::{Edge, Graph, Marks, random};

fn walked(graph: &Graph) -> Graph {
    graph.renumbered(&graph.walk_order()).0
}

/// Returns the graph's section under each of the settings that the format allows.
fn sections(graph: &Graph) -> impl Iterator<Item = Vec<u8>> {
    (0..=Settings::MAX_BYTE).map(|byte| {
        let settings = Settings::from_byte(byte);
        let streams = Streams::with(graph, Shape::of(graph), &graph.widths(), settings, u32::MAX);
        streams.unwrap().with_zstd(1)
    })
}

fn decode(graph: &Graph, section: &[u8]) -> Option<Graph> {
    Decoder::open(Shape::of(graph), section).and_then(Decoder::into_graph).ok()
}

#[test]
fn graphs_of_every_kind_come_back_under_all_settings() {
    for seed in 0..200 {
        let graph = walked(&random::any(seed).graph);
        for section in sections(&graph) {
            assert!(decode(&graph, &section).as_ref() == Some(&graph), "seed {seed}");
        }
    }
}

#[test]
fn graphs_that_end_at_or_beside_the_end_of_a_batch_come_back() {
    for (terminals, nodes) in
        [(2, 8191), (2, 8192), (1, 8193), (8192, 8192), (8192, 8193), (9000, 16384)]
    {
        let levels = nodes - terminals;
        let mut graph = Graph::new(terminals, levels, 0);
        let link = |below, level| graph.push(level, [Edge::to(level % terminals), below]);
        let root = (0..levels).rev().fold(Edge::FALSE, link);
        graph.roots.push(root);
        let section = Streams::of(&graph).unwrap().with_zstd(1);
        assert!(decode(&graph, &section) == Some(graph), "{nodes} nodes");
    }
}

#[test]
fn marks_cost_next_to_nothing_where_they_follow_the_rule() {
    let file = include_bytes!("../../../fixtures/samples/buddy/queens-9.bdd");
    let diagram = crate::format::read(file).unwrap().diagram;
    let length = |marks| {
        let graph = walked(&diagram.reduced(marks).graph);
        assert_eq!(graph.has_marks(), marks != Marks::None);
        Streams::of(&graph).unwrap().with_zstd(9).len()
    };
    let plain = length(Marks::None);
    for marks in [Marks::Low, Marks::High] {
        assert!(length(marks) < plain + plain / 20, "{} against {plain}", length(marks));
    }
}

#[test]
fn changed_streams_give_an_error_or_a_sound_graph() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut refused, mut accepted) = (0, 0);
    for seed in 0..150 {
        let graph = walked(&random::any(seed).graph);
        for section in sections(&graph) {
            // The streams are stored unpacked, or else zstd would catch most changes by itself.
            let mut raw_bits = Cursor(&section);
            let streams = unpack(&mut raw_bits, &[], u64::MAX).unwrap();
            let mut unpacked = Vec::new();
            put_varint(&mut unpacked, 4 * streams.len() as u64);
            unpacked.extend([&streams, raw_bits.0].concat());
            for _ in 0..12 {
                let mut changed = unpacked.clone();
                changed[rng.usize(..unpacked.len())] ^= 1 << rng.u8(..8);
                let Some(decoded) = decode(&graph, &changed) else {
                    refused += 1;
                    continue;
                };
                accepted += 1;
                assert!(walked(&decoded) == decoded && decoded.nodes.len() == graph.nodes.len());
                assert!(decoded.inner().iter().all(|node| {
                    node.children.iter().all(|&child| decoded.level(child) > node.level)
                }));
            }
        }
    }
    assert!(refused > 1000 && accepted > 100, "{refused} refused and {accepted} accepted");
}
