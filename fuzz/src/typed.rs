//! What must hold for the text that users type: files of names, assumptions and times.

use std::sync::LazyLock;

use bddarc::calendar::{Calendar, CalendarInterval};
use bddarc::diagram::{Builder, Edge};
use bddarc::query::{Model, Names};

use crate::limits;

/// Four variables, of which the first implies the second.
static MODEL: LazyLock<(Model, Names)> = LazyLock::new(|| {
    let mut builder = Builder::bdd(0..4).unwrap();
    let second = builder.node(1, Edge::FALSE, Edge::TRUE).unwrap();
    let root = builder.node(0, Edge::TRUE, second).unwrap();
    let diagram = builder.finish([root]).unwrap();
    (Model::new(&diagram, 0, &limits()).unwrap(), Names::of(&diagram, &limits()).unwrap())
});

/// Takes the first line as assumptions, and the rest as a file of names.
pub fn check_names(bytes: &[u8]) {
    let (model, unnamed) = &*MODEL;
    let end = bytes.iter().position(|&byte| byte == b'\n').map_or(0, |place| place + 1);
    let (line, file) = bytes.split_at(end);
    let Ok(names) = unnamed.clone().with_file(file) else { return };
    for (index, &variable) in names.variables().iter().enumerate() {
        if let Some(name) = names.name(index).filter(|name| !name.starts_with('#')) {
            assert_eq!(names.variable(name).ok(), Some(variable));
        }
    }
    let Ok(assumptions) = names.parse_assumptions(String::from_utf8_lossy(line).trim_end()) else {
        return;
    };
    let has_solution = model.count(&assumptions).unwrap() > 0u32.into();
    assert_eq!(model.conflict(&assumptions).unwrap().is_none(), has_solution);
    assert_eq!(model.possible_values(&names, &assumptions).is_ok(), has_solution);
}

/// Takes the bytes as a time and as an interval.
pub fn check_time(bytes: &[u8]) {
    static BERLIN: LazyLock<Calendar> =
        LazyLock::new(|| Calendar::named("CET-1CEST,M3.5.0,M10.5.0/3").unwrap());
    let Ok(text) = str::from_utf8(bytes) else { return };
    let _ = text.parse::<CalendarInterval>().map(|interval| interval.to_string());
    let Ok(start) = BERLIN.parse_start(text) else { return };
    assert!(start <= BERLIN.parse_end(text).unwrap());
    let written = BERLIN.format_exactly(start);
    if (0..1 << 37).contains(&start) {
        assert_eq!(BERLIN.parse_start(&written).ok(), Some(start));
    }
}
