//! Files of names, and the values of options.

use serde_json::json;

use super::*;
use crate::query::{Column, Label, Names};

const CAR: &str = r#"{"options": [
    {"name": "Engine", "variables": [2, 0], "values": ["petrol", "diesel", "1,6 l"]},
    {"name": "Towbar", "variables": [1]}]}"#;

/// Returns the names of three variables, of which the last is called `Own` by the diagram.
fn names(file: impl AsRef<[u8]>) -> Result<Names, String> {
    let mut builder = Builder::bdd([2, 1, 0]).unwrap();
    builder.name(2, "Own").unwrap();
    let own = Names::of(&builder.finish([Edge::TRUE]).unwrap(), &limits()).unwrap();
    own.with_file(file.as_ref()).map_err(|error| error.to_string())
}

fn labels(file: impl AsRef<[u8]>) -> Vec<String> {
    Label::distinct_texts(&names(file).unwrap().labels())
}

#[test]
fn each_kind_of_file_is_read_as_editors_save_it() {
    for text in [
        "A\nGröße x\nC",
        "\u{feff}A\r\n\r\n \"Größe x\" \r\nC\r\n\r\n",
        "A\rGröße x\rC\r",
        "c a comment\nc 3 C\nc 1 A\nc\t2$  Größe x \np cnf 5 1\n1 -2 0\n",
    ] {
        assert_eq!(labels(text), ["A", "Größe x", "C"], "{text:?}");
    }
    assert_eq!(labels(b"A\nGr\xf6\xdfe\nC"), ["A", "Größe", "C"]);
    let utf16 = Vec::from_iter("\u{feff}A\r\nB\r\nC".encode_utf16().flat_map(u16::to_le_bytes));
    assert_eq!(labels(utf16), ["A", "B", "C"]);
    assert_eq!(labels(CAR), ["Engine[1]", "Towbar", "Engine[0]"]);
    assert_eq!(names(CAR).unwrap().columns(), [Column::Option(0), Column::Variable(1)]);
}

#[test]
fn a_variable_that_the_file_leaves_out_keeps_a_label_of_its_own() {
    assert_eq!(labels("c 1 A"), ["A", "1", "Own"]);
    assert_eq!(labels("c 1 Own"), ["Own", "1", "2"]);
    assert_eq!(labels("c 1 1"), ["1", "#1", "Own"]);
    let names = names("c 1 1").unwrap();
    assert_eq!([names.variable("1").unwrap(), names.variable("#1").unwrap()], [0, 1]);
}

#[test]
fn a_file_that_does_not_fit_says_where() {
    let option = |fields: &str| format!(r#"{{"options": [{{"name": "E", {fields}}}]}}"#);
    for (file, expected) in [
        ("A\nB\n".into(), "line 2: a list needs one name for each of the diagram's 3"),
        ("A\nB\nC\n\nD\nE".into(), "line 5: a list needs"),
        (String::new(), "line 1: a list needs"),
        ("A\nB\nA".into(), "line 3: line 1 has the name `A` too"),
        ("A\n\0".into(), "line 2: this is not text"),
        ("c 1 A\nc 4 D".into(), "line 2: it names variable 4"),
        ("c 99999999999 A".into(), "line 1: it names variable 99999999999"),
        ("c 0 A".into(), "line 1: DIMACS counts variables from 1"),
        ("c 1 A\nc 1 B".into(), "line 2: `B` is the variable that line 1 calls `A`"),
        ("c 1 A\np cnf 2 0".into(), "line 2: the formula has 2 variables"),
        ("p cnf 3 0".into(), "has no comment like"),
        ("{\n\"option\": []}".into(), "line 2, column 13: missing field `options`"),
        (option(r#""variables": [3]"#), "option 1 (`E`): variable 3, counted from 0"),
        (option(r#""variables": []"#), "it has 0 variables"),
        (option(r#""variables": [0, 1]"#), "needs a list of `values`"),
        (option(r#""variables": [0], "values": [1, 2, 3]"#), "it has 3 values"),
        (option(r#""variables": [0], "values": [1, "1"]"#), "the value `1` twice"),
        (option(r#""variables": [0, 0], "values": [1]"#), "`E[1]` is the variable that option 1"),
    ] {
        let error = names(&file).unwrap_err();
        assert!(error.contains(expected), "{file:?}: {error}");
    }
}

#[test]
fn assumptions_are_read_by_name_and_a_mistake_gets_a_suggestion() {
    let literals = |names: &Names, text| {
        let assumptions = names.parse_assumptions(text).unwrap();
        Vec::from_iter(assumptions.iter().flat_map(Assumption::literals).copied())
    };
    let car = names(CAR).unwrap();
    assert_eq!(literals(&car, "Engine=diesel, Towbar = TRUE"), [(2, true), (0, false), (1, true)]);
    assert_eq!(literals(&car, "Engine=1,6 l"), [(2, false), (0, true)]);
    assert_eq!(literals(&car, "1=0,Engine[1]=1,"), [(1, false), (0, true)]);
    let awkward = names("a,b\nX=m\nc").unwrap();
    assert_eq!(literals(&awkward, "c=1,a,b=0,X=m=1"), [(2, true), (0, false), (1, true)]);
    for (text, expected) in [
        ("tobwar=1", "no variable is called `tobwar`; did you mean `Towbar`?"),
        ("Engin=diesel", "did you mean `Engine`?"),
        ("Engine=steam", "its values are `petrol`, `diesel`, `1,6 l`"),
        ("Towbar=2", "a variable is 0 or 1"),
        ("3=1", "it declares no variable 3"),
        ("Towbar=1,Engine", "`Engine` is no assumption"),
    ] {
        let error = car.parse_assumptions(text).unwrap_err().to_string();
        assert!(error.contains(expected), "{text}: {error}");
    }
}

#[test]
fn a_name_that_several_variables_have_is_not_guessed() {
    let mut builder = Builder::bdd([0, 1]).unwrap();
    builder.name(0, "x").unwrap();
    builder.name(1, "x").unwrap();
    let names = Names::of(&builder.finish([Edge::TRUE]).unwrap(), &limits()).unwrap();
    assert_eq!(names.labels(), [Label::Number(0), Label::Number(1)]);
    assert!(names.assume("x", "1").unwrap_err().to_string().contains("several variables"));
}

#[test]
fn possible_values_agree_with_truth_tables() {
    let mut most_values = 0;
    for case in cases(3000, 2).filter(|case| !case.solutions.is_empty()) {
        // The variables are dealt out at random, so an option's bits are seldom adjacent.
        let mut rng = Rng::with_seed(case.seed);
        let mut variables = case.model.variables().to_vec();
        rng.shuffle(&mut variables);
        let mut options = Vec::new();
        for (bits, number) in variables.chunks(rng.usize(1..9)).zip(0..) {
            let values = Vec::from_iter(0..rng.u32(1..=1 << bits.len()));
            options
                .push(json!({"name": format!("o{number}"), "variables": bits, "values": values}));
        }
        let file = json!({"options": options}).to_string();
        let names =
            Names::of(&case.diagram, &limits()).unwrap().with_file(file.as_bytes()).unwrap();

        let all = case.model.possible_values(&names, &case.assumptions).unwrap();
        assert_eq!(all.len(), options.len());
        for (option, possible) in names.options().iter().zip(all) {
            let mut occurs = vec![false; 1 << option.indices().len()];
            for row in &case.solutions {
                let values = Vec::from_iter((0..variables.len()).map(|bit| row >> bit & 1 == 1));
                occurs[option.code(&values) as usize] = true;
            }
            let (named, unnamed) = occurs.split_at(option.values().len());
            assert_eq!(possible.is_possible, named, "seed {}", case.seed);
            assert_eq!(possible.has_unnamed, unnamed.contains(&true), "seed {}", case.seed);
            most_values = most_values.max(named.len());
        }
    }
    assert!(most_values > 64);
}
