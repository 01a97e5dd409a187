use super::*;
use crate::diagram::{Edge, random};

const CODECS: [Codec; 3] = [Codec::Fast, Codec::Paper, Codec::Best];

fn walked(graph: &Graph) -> Graph {
    graph.renumbered(&graph.walk_order()).0
}

fn assert_round_trip(graph: &Graph, what: &str) {
    for codec in CODECS {
        let decoded = decode_graph(codec, Shape::of(graph), &encode_graph(codec, graph));
        assert!(decoded.as_ref() == Ok(graph), "{what} under {codec}");
    }
}

#[test]
fn random_graphs_of_every_kind_come_back() {
    for seed in 0..300 {
        assert_round_trip(&walked(&random::any(seed).graph), &format!("seed {seed}"));
    }
}

#[test]
fn constants_and_the_empty_graph_come_back() {
    for roots in
        [vec![], vec![Edge::FALSE], vec![Edge::TRUE], vec![!Edge::TRUE, Edge::FALSE, Edge::TRUE]]
    {
        assert_round_trip(&Graph { roots, ..Graph::new(2, 0, 0) }, "a constant");
    }
    assert_round_trip(&Graph::new(0, 0, 0), "the empty graph");
}

#[test]
fn a_chain_a_million_levels_deep_comes_back() {
    let mut graph = Graph::new(2, 1_000_000, 1_000_000);
    let root = (0..1_000_000)
        .rev()
        .fold(Edge::TRUE, |below, level| graph.push(level, [Edge::FALSE, below]));
    graph.roots.push(root);
    assert_round_trip(&graph, "the chain");
}

#[test]
fn changed_bytes_give_an_error_or_a_sound_graph() {
    let mut rng = fastrand::Rng::with_seed(1);
    for seed in 0..150 {
        let graph = walked(&random::any(seed).graph);
        for codec in CODECS {
            let mut coded = encode_graph(codec, &graph);
            for _ in 0..coded.len().min(6) {
                let at = rng.usize(..coded.len());
                coded[at] ^= 1 << rng.u8(..8);
                if let Ok(decoded) = decode_graph(codec, Shape::of(&graph), &coded) {
                    assert!(walked(&decoded) == decoded);
                    assert!(decoded.inner().iter().all(|node| {
                        node.children.iter().all(|&child| decoded.level(child) > node.level)
                    }));
                }
            }
        }
    }
}
