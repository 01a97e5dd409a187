//! Differences between two diagrams.

use super::*;
use crate::query::{BigUint, DiffOptions, Label, Limit, Missing, Relation, diff};

/// Returns whether a row over the variables of both diagrams is a solution of one of them.
fn has(diagram: &Diagram, root: Option<usize>, row: u32, missing: Missing) -> bool {
    let has_undeclared = row >> diagram.variable_count() != 0;
    root.is_some_and(|root| is_solution(diagram, root, row))
        && !(has_undeclared && missing == Missing::False)
}

/// Compares random pairs of every kind, order and number of variables. It checks the examples and
/// any counts, and returns the limit and the relation of each root.
fn compare_random_pairs(options: DiffOptions) -> Vec<(Option<Limit>, Option<Relation>)> {
    let mut outcomes = Vec::new();
    for seed in 0..1500 {
        let mut rng = Rng::with_seed(seed);
        let [a, b] = [(); 2].map(|()| random_diagram(rng.u64(..), rng.u32(1..7)));
        let missing = if rng.bool() { Missing::Free } else { Missing::False };
        let difference = diff(&a, &b, &options.with_missing(missing)).unwrap();
        let [in_a, in_b] = [&a, &b].map(Diagram::variable_count);
        assert_eq!(difference.variables_added, Vec::from_iter((in_a..in_b).map(Label::Number)));
        assert_eq!(difference.variables_removed, Vec::from_iter((in_b..in_a).map(Label::Number)));
        if missing == Missing::Free {
            assert_eq!(difference.is_same(), a.compare(&b).unwrap().differing_roots.is_empty());
        }
        assert_eq!(difference.roots.len(), a.roots().len().max(b.roots().len()));
        for root in &difference.roots {
            let mut differs = false;
            for (only_in, count, example) in [
                ([true, false], &root.lost, &root.lost_example),
                ([false, true], &root.gained, &root.gained_example),
            ] {
                let is_exclusive = |&row: &u32| {
                    let [of_a, of_b] = root.positions;
                    [has(&a, of_a, row, missing), has(&b, of_b, row, missing)] == only_in
                };
                let expected = (0..1 << in_a.max(in_b)).filter(is_exclusive).count();
                differs |= expected > 0;
                assert!(example.iter().all(|it| is_exclusive(&as_row(it))), "seed {seed}");
                assert_eq!(*count, root.limit.is_none().then(|| expected.into()), "seed {seed}");
                assert!(root.limit.is_some() || example.is_some() == (expected > 0), "seed {seed}");
            }
            assert_eq!(root.gained_example.is_some() || root.lost_example.is_some(), differs);
            outcomes.push((root.limit, root.relation()));
        }
    }
    outcomes
}

#[test]
fn counts_and_examples_agree_with_truth_tables() {
    let outcomes = compare_random_pairs(DiffOptions::default());
    assert!(outcomes.iter().all(|(limit, _)| limit.is_none()));
    for relation in [Relation::Same, Relation::Narrower, Relation::Wider, Relation::Incomparable] {
        assert!(outcomes.contains(&(None, Some(relation))));
    }
}

#[test]
fn there_is_still_an_example_when_counting_gives_up() {
    let without_effort = compare_random_pairs(DiffOptions::default().with_effort(0));
    assert!(without_effort.contains(&(Some(Limit::Effort), None)));
    assert!(without_effort.contains(&(Some(Limit::Effort), Some(Relation::Incomparable))));
    // This budget holds hardly any model, so most examples come from passes over the diagrams.
    let small = DiffOptions::default().with_limits(limits().with_memory(600));
    assert!(compare_random_pairs(small).contains(&(Some(Limit::Memory), None)));
}

/// Returns the diagram of every assignment, but for `hole` if that is given.
fn all_but(kind: Kind, order: &[u32], hole: Option<&[bool]>) -> Diagram {
    let terminals = vec![crate::diagram::Terminal::False, crate::diagram::Terminal::True];
    let mut builder = Builder::new(kind, terminals, order.iter().copied()).unwrap();
    let mut all = Edge::TRUE;
    let mut with_hole = Edge::FALSE;
    for &variable in order.iter().rev() {
        let is_high = hole.is_some_and(|hole| hole[variable as usize]);
        let [low, high] = if is_high { [all, with_hole] } else { [with_hole, all] };
        with_hole = builder.node(variable, low, high).unwrap();
        all = builder.node(variable, all, all).unwrap();
    }
    builder.finish([if hole.is_some() { with_hole } else { all }]).unwrap()
}

#[test]
fn a_single_lost_solution_is_found_in_unlike_orders() {
    for seed in 0..8 {
        let mut rng = Rng::with_seed(seed);
        let hole = Vec::from_iter((0..300).map(|_| rng.bool()));
        let [a, b] = [(seed & 1, None), (seed & 2, Some(&hole[..]))].map(|(is_zdd, hole)| {
            let mut order = Vec::from_iter(0..300);
            rng.shuffle(&mut order);
            all_but(if is_zdd > 0 { Kind::Zdd } else { Kind::Bdd }, &order, hole)
        });
        for effort in [0, 1] {
            let options = DiffOptions::default().with_effort(effort);
            let root = diff(&a, &b, &options).unwrap().roots.remove(0);
            assert_eq!((root.lost_example.as_ref(), &root.gained_example), (Some(&hole), &None));
            assert_eq!(root.lost, (effort > 0).then(|| BigUint::from(1u32)));
        }
    }
}

/// Returns the function "the variable called `Pizza` is true", over variables with these names.
fn pizza(names: &[Option<&str>]) -> Diagram {
    let mut builder = Builder::bdd(0..names.len() as u32).unwrap();
    let mut root = Edge::TRUE;
    for (name, number) in names.iter().zip(0..) {
        if let Some(name) = name {
            builder.name(number, *name).unwrap();
        }
        if *name == Some("Pizza") {
            root = builder.node(number, Edge::FALSE, Edge::TRUE).unwrap();
        }
    }
    builder.finish([root]).unwrap()
}

#[test]
fn variables_are_matched_by_name() {
    let a = pizza(&[Some("Ham"), Some("Pizza"), None]);
    let b = pizza(&[Some("Pizza"), Some("Olives"), Some("Cheese")]);
    let difference = diff(&a, &b, &DiffOptions::default()).unwrap();
    assert!(difference.is_same() && difference.by_name);

    let options = DiffOptions::default().with_missing(Missing::False);
    let json = serde_json::to_value(diff(&a, &b, &options).unwrap()).unwrap();
    let expected = serde_json::json!({
        "same": false,
        "matched_by": "name",
        "variables_added": ["Olives"],
        "variables_removed": ["Ham"],
        "roots": [{
            "name": null,
            "only_in": null,
            "relation": "incomparable",
            "solutions_a": "4",
            "solutions_b": "4",
            "gained": "2",
            "lost": "2",
            "limit": null,
            "gained_example": {"Ham": false, "Pizza": true, "Cheese": false, "Olives": true},
            "lost_example": {"Ham": true, "Pizza": true, "Cheese": false, "Olives": false},
        }],
    });
    assert_eq!(json, expected);
}
