use super::*;
use crate::diagram::{Edge, random};

const CODECS: [Codec; 3] = [Codec::Fast, Codec::Paper, Codec::Best];

fn walked(graph: &Graph) -> Graph {
    graph.renumbered(&graph.walk_order()).0
}

fn assert_round_trip(graph: &Graph, what: &str) {
    for codec in CODECS {
        let (method, coded) = encode_graph(codec, graph);
        assert!(
            decode_graph(method, Shape::of(graph), &coded).unwrap().0 == *graph,
            "{what} under {codec}"
        );
    }
}

#[test]
fn random_graphs_of_every_kind_come_back() {
    for seed in 0..300 {
        assert_round_trip(&walked(&random::any(seed).graph), &format!("seed {seed}"));
    }
}

#[test]
fn an_early_decode_answers_for_its_own_section_alone() {
    for seed in 0..100 {
        let graph = walked(&random::any(seed).graph);
        let (shape, (method, coded)) = (Shape::of(&graph), encode_graph(Codec::Best, &graph));
        let early = || {
            let (tap, reader) = early::pair();
            std::thread::scope(|scope| {
                scope.spawn(|| assert_eq!(tap.encode(&graph).1, coded));
                reader.decode(shape).unwrap()
            })
        };
        assert!(early().of(method, shape, &coded).unwrap().0 == graph, "seed {seed}");
        assert!(early().of(method, shape, &[&coded[..], &[1]].concat()).is_none());
        assert!(early().of(method, Shape { roots: shape.roots + 1, ..shape }, &coded).is_none());
        assert!(early().of(Method::Paper, shape, &coded).is_none());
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
            let (method, mut coded) = encode_graph(codec, &graph);
            for _ in 0..coded.len().min(6) {
                let at = rng.usize(..coded.len());
                coded[at] ^= 1 << rng.u8(..8);
                if let Ok((decoded, _)) = decode_graph(method, Shape::of(&graph), &coded) {
                    assert!(walked(&decoded) == decoded);
                    assert!(decoded.inner().iter().all(|node| {
                        node.children.iter().all(|&child| decoded.level(child) > node.level)
                    }));
                }
            }
        }
    }
}

#[test]
fn a_graph_comes_back_against_any_base_however_that_is_laid_over_it() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (mut base, mut model_state, mut shared) = (walked(&random::any(0).graph), None, 0);
    for seed in 0..400 {
        let graph = walked(&random::any(seed / 2).graph);
        let (mut next, odds) = (0, [0, 0, 5][rng.usize(..3)]);
        let level = |_| {
            next += u32::from(rng.u32(..20) < odds) + 1;
            (rng.u32(..20) >= odds && next <= graph.levels).then_some(next - 1)
        };
        let alignment = based::Alignment {
            is_mirrored: seed % 7 == 0,
            levels: (0..base.levels).map(level).collect(),
        };
        let given = based::Base { graph: &base, model_state: model_state.as_ref() };
        let (mut coded, base_indices) = based::encode(&graph, given, &alignment);
        let (decoded, earlier, decoded_indices) =
            based::decode(Shape::of(&graph), &coded, given).unwrap();
        assert!((&decoded, &decoded_indices) == (&graph, &base_indices), "seed {seed}");
        shared +=
            base_indices.iter().filter(|&&base_index| base_index != based::NOT_IN_BASE).count();
        let at = rng.usize(..coded.len());
        coded[at] ^= 1 << rng.u8(..8);
        if let Ok((decoded, ..)) = based::decode(Shape::of(&graph), &coded, given) {
            assert!(walked(&decoded) == decoded);
        }
        (base, model_state) = (graph, Some(earlier));
    }
    assert!(shared > 1000);
}

#[test]
fn ids_that_repeat_a_pattern_cost_little_at_any_length() {
    for length in (2040..2056).chain(4090..4100) {
        let (ids, mut coded) = (Vec::from_iter((0..length).map(|id| id + 2)), Vec::new());
        numbers::encode_distinct(
            numbers::NumberCoding::Model,
            &ids,
            numbers::Items::Plain(length as u32),
            &mut coded,
        );
        assert!(coded.len() < 20, "{length} ids take {}", coded.len());
    }
}

#[test]
fn best_takes_the_streams_of_fast_only_within_three_percent_of_its_model() {
    let file = include_bytes!("../../fixtures/samples/buddy/queens-9.bdd");
    let graph = walked(&crate::format::read(file).unwrap().diagram.graph);
    let choice = |modelled| choose_for_best(vec![0; modelled], None, &graph);
    let (method, coded) = choice(1 << 20);
    assert!(decode_graph(method, Shape::of(&graph), &coded).unwrap().0 == graph);
    assert_eq!(choice(coded.len() * 98 / 100).0, Method::Fast);
    assert_eq!(choice(coded.len() * 96 / 100).0, Method::Model);
}
