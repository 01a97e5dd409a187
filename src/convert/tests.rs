use super::*;
use crate::diagram::{Builder, Edge, Kind, Terminal, random};

fn read_back(diagram: &Diagram, target: Target, options: &ConvertOptions) -> Diagram {
    let parsed = format::read(&convert(diagram, target, options).unwrap().bytes).unwrap();
    assert_eq!(parsed.format.name(), target.name());
    parsed.diagram
}

fn conjunction(order: [u32; 2], names: [&str; 2]) -> Diagram {
    let mut builder = Builder::bdd(order).unwrap();
    order.into_iter().zip(names).for_each(|(variable, name)| builder.name(variable, name).unwrap());
    let lower = builder.node(order[1], Edge::FALSE, Edge::TRUE).unwrap();
    let root = builder.node(order[0], Edge::FALSE, lower).unwrap();
    builder.finish([root]).unwrap()
}

/// The first root's value under each assignment to six variables.
fn table(diagram: &Diagram) -> Vec<bool> {
    let value = |bits: u32| {
        let mut untested = bits;
        let leaf = diagram.follow(diagram.roots()[0], |variable| {
            untested &= !(1 << variable.number);
            bits >> variable.number & 1 == 1
        });
        diagram.truth(leaf).unwrap() && (diagram.kind() == Kind::Bdd || untested == 0)
    };
    (0..64).map(value).collect()
}

#[test]
fn a_bdd_becomes_a_zdd_and_a_bdd_again() {
    for seed in 0..120 {
        let (bdd, options) = (random::bdd(seed, 6, 12), ConvertOptions::default());
        let zdd = read_back(&bdd, Target::Dddmp, &options.clone().with_kind(Kind::Zdd));
        assert_eq!(
            (zdd.kind(), table(&zdd), zdd.solutions()),
            (Kind::Zdd, table(&bdd), bdd.solutions())
        );
        assert!(zdd.compare(&bdd).unwrap().differing_roots.is_empty());
        assert_eq!(read_back(&zdd, Target::DdJson, &options).fingerprint(), bdd.fingerprint());
    }
}

#[test]
fn every_target_keeps_the_function() {
    for seed in 0..120 {
        let diagram = random::bdd(seed, 6, 30);
        for target in Target::ALL.into_iter().filter(|&target| target != Target::Dot) {
            let mut expected = diagram.clone();
            let options = ConvertOptions::default()
                .with_root("0")
                .with_renumber(!target.capabilities().unwrap().has_order);
            if options.renumber {
                variables::renumber(&mut expected);
            }
            let back = read_back(&diagram, target, &options);
            assert_eq!(table(&back), table(&expected), "seed {seed} as {target}");
        }
    }
}

#[test]
fn what_would_change_the_function_is_refused() {
    let refusal = |diagram: &Diagram, target| {
        convert(diagram, target, &ConvertOptions::default()).unwrap_err().to_string()
    };
    assert!(refusal(&conjunction([1, 0], ["a", "b"]), Target::LibBdd).contains("--renumber"));
    assert!(
        refusal(&conjunction([0, 70_000], ["a", "b"]), Target::LibBddBytes).ends_with(
            "65533 variables and the numbers here need 70001; --renumber makes them fit"
        )
    );
    let two_roots = Builder::bdd([0]).unwrap().finish([Edge::TRUE, Edge::FALSE]).unwrap();
    assert!(refusal(&two_roots, Target::Buddy).contains("--root"));
    let zdd =
        Builder::new(Kind::Zdd, vec![Terminal::True], [0]).unwrap().finish([Edge::to(0)]).unwrap();
    let as_zdd = ConvertOptions::default().with_kind(Kind::Zdd);
    let error = convert(&zdd, Target::Sylvan, &as_zdd).unwrap_err().to_string();
    assert!(error.ends_with("dddmp, graphillion, dot"));
    let wide = Builder::bdd(0..70_000).unwrap().finish([Edge::TRUE]).unwrap();
    assert!(refusal(&wide, Target::LibBdd).ends_with("dddmp holds them"));
}

#[test]
fn names_stay_distinct_where_blanks_must_go() {
    let diagram =
        read_back(&conjunction([0, 1], ["a b", "a_b"]), Target::Dddmp, &ConvertOptions::default());
    let names: Vec<_> =
        diagram.variables().iter().map(|variable| variable.name.clone().unwrap()).collect();
    assert_eq!(names, [&b"a_b_0"[..], b"a_b"]);
}

#[test]
fn names_too_long_for_cudd_are_cut_and_stay_distinct() {
    let names = ["a", "b"].map(|end| "n".repeat(600) + end);
    let diagram = read_back(
        &conjunction([0, 1], [&names[0], &names[1]]),
        Target::Dddmp,
        &ConvertOptions::default(),
    );
    let [first, second] = [0, 1].map(|level| diagram.variables()[level].name.clone().unwrap());
    assert!(first != second && first.len().max(second.len()) < 500);
}

#[test]
fn values_of_terminals_survive() {
    let values = ["7", "-2"].map(|value| Terminal::Value(value.into()));
    let mut builder = Builder::new(Kind::MultiTerminal, values.to_vec(), [0]).unwrap();
    let root = builder.node(0, Edge::to(0), Edge::to(1)).unwrap();
    let diagram = builder.finish([root]).unwrap();
    for target in [Target::Dddmp, Target::Sylvan] {
        let back = read_back(&diagram, target, &ConvertOptions::default());
        let value = |bit| back.terminals()[back.follow(back.roots()[0], |_| bit).index()].clone();
        assert_eq!([value(false), value(true)], values);
    }
}

#[test]
fn a_drawing_escapes_names() {
    let drawing =
        convert(&conjunction([0, 1], ["a\"];\\", "b\n"]), Target::Dot, &ConvertOptions::default())
            .unwrap()
            .bytes;
    let drawing = String::from_utf8(drawing).unwrap();
    assert!(
        drawing.contains(r#"[label="a\"];\\"]"#) && drawing.contains(r#"[label="b\\n"]"#),
        "{drawing}"
    );
}
