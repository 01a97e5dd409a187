//! Counts, forced variables, shares, conflicts and samples.

use super::*;
use crate::diagram::Terminal;
use crate::query::{BigUint, QueryError, count};

#[test]
fn counts_agree_with_truth_tables() {
    for case in cases(3000, 3) {
        let expected = BigUint::from(case.solutions.len());
        let counts = count(&case.diagram, &case.assumptions, &limits()).unwrap();
        assert_eq!(counts[case.root], expected, "seed {}", case.seed);
        assert_eq!(case.model.count(&case.assumptions).unwrap(), expected, "seed {}", case.seed);
    }
}

#[test]
fn forced_values_and_shares_agree_with_truth_tables() {
    let mut checked = 0;
    for case in cases(3000, 2).filter(|case| !case.solutions.is_empty()) {
        let forced = case.model.forced(&case.assumptions).unwrap();
        let shares = case.model.shares(&case.assumptions).unwrap();
        assert_eq!(case.model.variables(), Vec::from_iter(0..case.diagram.variable_count()));
        for variable in 0..case.diagram.variable_count() as usize {
            let ones = case.solutions.iter().filter(|&row| row >> variable & 1 == 1).count();
            let is_forced = ones == 0 || ones == case.solutions.len();
            assert_eq!(forced[variable], is_forced.then_some(ones > 0), "seed {}", case.seed);
            let error = (shares[variable] - ones as f64 / case.solutions.len() as f64).abs();
            assert!(error <= if is_forced { 0.0 } else { 1e-14 }, "seed {}", case.seed);
        }
        checked += 1;
    }
    assert!(checked > 1000);
}

/// Checks that the assumptions at `positions` leave no solution together with `given`, and that
/// they leave one without any one of them.
fn assert_minimal_conflict(case: &Case, positions: &[usize], given: Option<&Assumption>) {
    let has_solution = |left_out: Option<usize>| {
        let kept = positions.iter().filter(|&&position| Some(position) != left_out);
        let kept = kept.map(|&position| &case.assumptions[position]);
        !solutions(&case.diagram, case.root, kept.chain(given)).is_empty()
    };
    assert!(!has_solution(None), "seed {}", case.seed);
    assert!(positions.iter().all(|&position| has_solution(Some(position))), "seed {}", case.seed);
}

#[test]
fn a_conflict_is_minimal_and_is_named_by_the_queries_that_it_stops() {
    let mut longest = 0;
    for case in cases(2000, 7) {
        let conflict = case.model.conflict(&case.assumptions).unwrap();
        assert_eq!(conflict.is_some(), case.solutions.is_empty(), "seed {}", case.seed);
        let Some(positions) = conflict else { continue };
        assert_minimal_conflict(&case, &positions, None);
        longest = longest.max(positions.len());
        let expected = Vec::from_iter(positions.iter().map(|&it| case.assumptions[it].clone()));
        for error in [
            case.model.forced(&case.assumptions).unwrap_err(),
            case.model.shares(&case.assumptions).unwrap_err(),
            case.model.sampler(&case.assumptions, 0).unwrap_err(),
        ] {
            assert!(matches!(error, QueryError::NoSolution { conflict } if conflict == expected));
        }
    }
    assert!(longest >= 3);
}

#[test]
fn the_assumptions_that_force_a_variable_are_minimal() {
    let mut longest = 0;
    for case in cases(2000, 5).filter(|case| !case.solutions.is_empty()) {
        for (forced, variable) in case.model.forced(&case.assumptions).unwrap().iter().zip(0..) {
            let forcing = case.model.forcing(&case.assumptions, variable).unwrap();
            assert_eq!(forcing.is_some(), forced.is_some());
            if let (Some(positions), Some(value)) = (forcing, forced) {
                assert_minimal_conflict(
                    &case,
                    &positions,
                    Some(&Assumption::new(variable, !value)),
                );
                longest = longest.max(positions.len());
            }
        }
    }
    assert!(longest >= 2);
}

#[test]
fn the_assumptions_that_rule_out_several_choices_are_minimal() {
    let mut longest = 0;
    for case in cases(2000, 7).filter(|case| case.assumptions.len() >= 3) {
        let (choices, assumptions) = case.assumptions.split_at(2);
        let allows_a_choice = |positions: &[usize]| {
            let kept = || positions.iter().map(|&position| &assumptions[position]);
            let is_allowed =
                |choice| !solutions(&case.diagram, case.root, kept().chain([choice])).is_empty();
            choices.iter().any(is_allowed)
        };
        let found = case.model.excluding_all(assumptions, choices).unwrap();
        let all = Vec::from_iter(0..assumptions.len());
        assert_eq!(found.is_none(), allows_a_choice(&all), "seed {}", case.seed);
        let Some(positions) = found else { continue };
        assert!(!allows_a_choice(&positions), "seed {}", case.seed);
        for left_out in 0..positions.len() {
            let mut rest = positions.clone();
            rest.remove(left_out);
            assert!(allows_a_choice(&rest), "seed {}", case.seed);
        }
        longest = longest.max(positions.len());
    }
    assert!(longest >= 2);
}

#[test]
fn samples_are_solutions_and_are_uniform() {
    const DRAWS_PER_SOLUTION: usize = 100;
    let mut chi_square = 0.0;
    let mut degrees = 0.0;
    for case in cases(400, 2).filter(|case| !case.solutions.is_empty()) {
        let mut sampler = case.model.sampler(&case.assumptions, case.seed).unwrap();
        let mut hits = vec![0; case.solutions.len()];
        for _ in 0..DRAWS_PER_SOLUTION * hits.len() {
            let place = case.solutions.binary_search(&as_row(sampler.next_row()));
            hits[place.unwrap_or_else(|_| panic!("seed {}: a row is no solution", case.seed))] += 1;
        }
        for &hit in &hits {
            assert!((50..160).contains(&hit), "seed {}: {hits:?}", case.seed);
            chi_square += (f64::from(hit) - 100.0).powi(2) / 100.0;
        }
        degrees += hits.len() as f64 - 1.0;
    }
    // The statistic has this mean and twice this variance. Four standard deviations are allowed.
    assert!(degrees > 1000.0 && (chi_square - degrees).abs() < 4.0 * (2.0 * degrees).sqrt());
}

#[test]
fn a_seed_gives_the_same_rows_with_and_without_complement_edges() {
    for case in cases(200, 1).filter(|case| !case.solutions.is_empty()) {
        let [plain, marked] =
            [crate::diagram::Marks::None, crate::diagram::Marks::Low].map(|marks| {
                let model = Model::new(&case.diagram.reduced(marks), case.root, &limits()).unwrap();
                let mut sampler = model.sampler(&case.assumptions, 7).unwrap();
                Vec::from_iter((0..20).map(|_| as_row(sampler.next_row())))
            });
        assert_eq!(plain, marked, "seed {}", case.seed);
    }
}

/// Users publish seeds, so these rows must never change.
#[test]
fn the_rows_of_a_seed_are_frozen() {
    let model = Model::new(&long_implication(2), 0, &limits()).unwrap();
    let mut sampler = model.sampler(&[], 1).unwrap();
    let rows = Vec::from_iter((0..12).map(|_| as_row(sampler.next_row())));
    assert_eq!(rows, [7, 0, 4, 6, 0, 7, 6, 8, 10, 14, 4, 10]);
}

#[test]
fn counts_beyond_a_double_are_exact_and_tiny_shares_keep_their_digits() {
    let two_to_the = |power: u32| BigUint::from(1u32) << power;
    let diagram = long_implication(3000);
    let counts = count(&diagram, &[], &limits()).unwrap();
    assert_eq!(counts, [two_to_the(3001) + 2u32, two_to_the(3001) - 2u32]);

    let model = Model::new(&diagram, 0, &limits()).unwrap();
    assert_eq!(model.forced(&[]).unwrap(), [None; 3002]);
    assert_eq!(model.shares(&[]).unwrap()[..2], [0.0, 0.5]);
    let mut sampler = model.sampler(&[], 1).unwrap();
    let ones: usize = (0..100).map(|_| sampler.next_row().iter().filter(|it| **it).count()).sum();
    assert!((148_500..151_500).contains(&ones));
    let rare = [Assumption::new(0, true)];
    assert_eq!(model.sampler(&rare, 1).unwrap().next_row()[..3001], [true; 3001]);

    let shares = Model::new(&long_implication(500), 0, &limits()).unwrap().shares(&[]).unwrap();
    assert!((shares[0] / 0.5f64.powi(500) - 1.0).abs() < 1e-12);
}

#[test]
fn a_constant_without_variables_has_one_empty_solution() {
    let diagram = Builder::bdd([]).unwrap().finish([Edge::TRUE, Edge::FALSE]).unwrap();
    assert_eq!(count(&diagram, &[], &limits()).unwrap(), [1u32.into(), 0u32.into()]);
    let [truth, falsity] = [0, 1].map(|root| Model::new(&diagram, root, &limits()).unwrap());
    assert!(truth.forced(&[]).unwrap().is_empty() && truth.shares(&[]).unwrap().is_empty());
    assert!(truth.sampler(&[], 0).unwrap().next_row().is_empty());
    assert_eq!(falsity.forced(&[]).unwrap_err().to_string(), "it has no solution at all");
}

#[test]
fn variables_go_by_their_numbers_where_those_have_gaps() {
    let mut builder = Builder::bdd([50, 7]).unwrap();
    let root = builder.node(50, Edge::FALSE, Edge::TRUE).unwrap();
    let model = Model::new(&builder.finish([root]).unwrap(), 0, &limits()).unwrap();
    assert_eq!(model.variables(), [7, 50]);
    assert_eq!(model.forced(&[Assumption::new(7, false)]).unwrap(), [Some(false), Some(true)]);
    assert!(matches!(
        model.count(&[Assumption::new(0, true)]),
        Err(QueryError::UnknownVariable(0))
    ));
}

#[test]
fn what_cannot_be_answered_is_refused() {
    let leaves = vec![Terminal::Value("7".into())];
    let builder = Builder::new(Kind::MultiTerminal, leaves, [0]).unwrap();
    let values = builder.finish([Edge::FALSE]).unwrap();
    assert!(matches!(count(&values, &[], &limits()), Err(QueryError::NotBoolean(_))));
    assert!(matches!(Model::new(&values, 0, &limits()), Err(QueryError::NotBoolean(_))));

    let mut diagram = long_implication(100);
    let small = limits().with_memory(1000);
    assert!(matches!(Model::new(&diagram, 0, &small), Err(QueryError::OverBudget { .. })));
    assert!(matches!(Model::new(&diagram, 2, &limits()), Err(QueryError::UnknownRoot { .. })));
    diagram.variable_count = 1 << 20;
    assert!(matches!(count(&diagram, &[], &small), Err(QueryError::OverBudget { .. })));
    diagram.variable_count = u32::MAX;
    assert!(matches!(count(&diagram, &[], &limits()), Err(QueryError::TooManyVariables(_))));
    assert!(matches!(Model::new(&diagram, 0, &limits()), Err(QueryError::TooManyVariables(_))));
}
