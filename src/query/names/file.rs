//! Reading a file of names: the comments of a DIMACS file, a list, or options in JSON.

use std::fmt::Display;

use rustc_hash::{FxHashMap, FxHashSet};
use serde_json::Value;

use super::{Names, ProductOption, decode};
use crate::query::variables::Variables;

/// The most variables of one option, so that its codes fit in 32 bits.
const MAX_BITS: usize = 32;

/// Why a file of names cannot be read, or does not fit the diagram.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{place}: {cause}")]
#[non_exhaustive]
pub struct NamesError {
    /// Where in the file the fault is, such as `line 12` or ``option 3 (`Engine`)``.
    pub place: String,
    /// What is wrong there.
    pub cause: String,
}

/// A line or an option of the file, counted from 1.
#[derive(Clone, Copy)]
enum Place<'a> {
    Line(usize),
    Option(usize, &'a str),
}

impl Place<'_> {
    fn error(self, cause: impl Display) -> NamesError {
        NamesError { place: self.to_string(), cause: cause.to_string() }
    }
}

impl Display for Place<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Line(number) => write!(f, "line {number}"),
            Self::Option(number, name) => write!(f, "option {number} (`{name}`)"),
        }
    }
}

impl Names {
    /// Adds the names in a file, which is one of these:
    ///
    /// - A DIMACS file, or just its comments. `c 12 Name` names the variable with the number 11,
    ///   because DIMACS counts from 1.
    /// - A list with one name on each line, for all variables in the order of their numbers.
    /// - JSON such as `{"options": [{"name": "Engine", "variables": [0, 1], "values": ["petrol",
    ///   "diesel", "electric"]}, {"name": "Towbar", "variables": [2]}]}`. See [`ProductOption`].
    ///
    /// A variable that the file does not name keeps the name that it has, unless the file uses that
    /// name for something else. The file's options replace any earlier ones. The text may be UTF-8,
    /// Latin-1, or UTF-16 with a byte order mark.
    ///
    /// # Errors
    ///
    /// It fails if the file is malformed, names a variable twice, gives a name twice, or does not
    /// fit the diagram's variables. The error says at which line or option.
    pub fn with_file(self, bytes: &[u8]) -> Result<Self, NamesError> {
        let text = decode_file(bytes).replace("\r\n", "\n").replace('\r', "\n");
        if let Some(nul) = text.find('\0') {
            let line = text[..=nul].lines().count();
            return Err(Place::Line(line).error("this is not text, so it is no file of names"));
        }
        let mut reader = Reader {
            variables: &self.variables,
            names: vec![None; self.variables.len()],
            options: Vec::new(),
            places: FxHashMap::default(),
        };
        if text.trim_start().starts_with('{') {
            reader.read_json(&text)?;
        } else if text.lines().any(|line| dimacs_line(line).is_some()) {
            reader.read_dimacs(&text)?;
        } else {
            reader.read_list(&text)?;
        }

        let Reader { mut names, options, places, .. } = reader;
        for (name, old) in names.iter_mut().zip(self.names) {
            if name.is_none() {
                *name = old.filter(|old| !places.contains_key(old));
            }
        }
        Ok(Self::new(self.variables, names, options))
    }
}

fn decode_file(bytes: &[u8]) -> String {
    let utf16 = |bytes: &[u8], unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&Vec::from_iter(bytes.as_chunks().0.iter().copied().map(unit)))
    };
    match bytes {
        [0xff, 0xfe, rest @ ..] => utf16(rest, u16::from_le_bytes),
        [0xfe, 0xff, rest @ ..] => utf16(rest, u16::from_be_bytes),
        [0xef, 0xbb, 0xbf, rest @ ..] | rest => decode(rest),
    }
}

/// A line of a DIMACS file that says something about the variables.
enum DimacsLine<'a> {
    /// `c 12 Name`
    Name { number: u64, name: &'a str },
    /// `p cnf 20 97`
    Problem { variables: u64 },
}

fn dimacs_line(line: &str) -> Option<DimacsLine<'_>> {
    fn split_word(text: &str) -> Option<(&str, &str)> {
        text.trim().split_once(char::is_whitespace)
    }
    let (first, rest) = split_word(line)?;
    let (second, rest) = split_word(rest)?;
    match (first, second) {
        ("p", "cnf") => {
            Some(DimacsLine::Problem { variables: rest.split_whitespace().next()?.parse().ok()? })
        }
        // Tools for Kconfig put a `$` after the number of an auxiliary variable.
        ("c", _) => {
            let number = second.trim_end_matches('$').parse().ok()?;
            Some(DimacsLine::Name { number, name: rest.trim() })
        }
        _ => None,
    }
}

#[derive(serde::Deserialize)]
struct JsonFile {
    options: Vec<JsonOption>,
}

#[derive(serde::Deserialize)]
struct JsonOption {
    name: String,
    variables: Vec<u32>,
    values: Option<Vec<Value>>,
}

/// Collects the names of one file, and checks each against the diagram and the earlier ones.
struct Reader<'a> {
    variables: &'a Variables,
    names: Vec<Option<String>>,
    options: Vec<ProductOption>,
    /// The place at which each name was given.
    places: FxHashMap<String, String>,
}

impl Reader<'_> {
    fn read_dimacs(&mut self, text: &str) -> Result<(), NamesError> {
        let declared = self.variables.len();
        for (line, line_number) in text.lines().zip(1..) {
            let place = Place::Line(line_number);
            match dimacs_line(line) {
                Some(DimacsLine::Name { number: 0, .. }) => {
                    return Err(place.error("DIMACS counts variables from 1, so there is no 0"));
                }
                Some(DimacsLine::Name { number, name }) => {
                    let index =
                        u32::try_from(number - 1).ok().and_then(|it| self.variables.index_of(it));
                    let Some(index) = index else {
                        return Err(place.error(format!(
                            "it names variable {number}, counted from 1, which is not among the \
                            diagram's {declared}"
                        )));
                    };
                    self.name_variable(index, unquoted(name), place)?;
                }
                // A formula may have more variables, since auxiliary ones are often quantified away.
                Some(DimacsLine::Problem { variables }) if variables < declared as u64 => {
                    return Err(place.error(format!(
                        "the formula has {variables} variables, but the diagram has {declared}"
                    )));
                }
                _ => {}
            }
        }
        if self.places.is_empty() && declared > 0 {
            return Err(Place::Line(1).error("this DIMACS file has no comment like `c 1 Name`"));
        }
        Ok(())
    }

    fn read_list(&mut self, text: &str) -> Result<(), NamesError> {
        let declared = self.variables.len();
        let lines = text.lines().map(str::trim).zip(1..);
        let names = Vec::from_iter(lines.filter(|(line, _)| !line.is_empty()));
        if names.len() != declared {
            // The fault shows at the first name too many, or else where the list ends.
            let line_number = names.get(declared).or(names.last()).map_or(1, |(_, number)| *number);
            return Err(Place::Line(line_number).error(format!(
                "a list needs one name for each of the diagram's {declared} variables, but this \
                one has {}",
                names.len()
            )));
        }
        for (index, (name, line_number)) in names.into_iter().enumerate() {
            self.name_variable(index, unquoted(name), Place::Line(line_number))?;
        }
        Ok(())
    }

    fn read_json(&mut self, text: &str) -> Result<(), NamesError> {
        let file: JsonFile = serde_json::from_str(text).map_err(|error| {
            let message = error.to_string();
            let cause = message.rsplit_once(" at line ").map_or(&message[..], |(cause, _)| cause);
            let place = format!("line {}, column {}", error.line(), error.column());
            NamesError { place, cause: cause.into() }
        })?;
        for (option, number) in file.options.iter().zip(1..) {
            self.read_option(option, Place::Option(number, &option.name))?;
        }
        Ok(())
    }

    fn read_option(&mut self, option: &JsonOption, place: Place) -> Result<(), NamesError> {
        let mut indices = Vec::new();
        for &number in &option.variables {
            let Some(index) = self.variables.index_of(number) else {
                let declared = self.variables.len();
                return Err(place.error(format!(
                    "variable {number}, counted from 0, is not among the diagram's {declared}"
                )));
            };
            indices.push(index);
        }
        let bits = indices.len();
        if !(1..=MAX_BITS).contains(&bits) {
            return Err(place.error(format!("it has {bits} variables, and needs 1 to {MAX_BITS}")));
        }
        let Some(values) = &option.values else {
            if bits > 1 {
                return Err(place.error("it has several variables, so it needs a list of `values`"));
            }
            return self.name_variable(indices[0], option.name.clone(), place);
        };
        if !(1..=1u64 << bits).contains(&(values.len() as u64)) {
            return Err(place.error(format!(
                "it has {} values, and its variables can code 1 to {}",
                values.len(),
                1u64 << bits
            )));
        }
        let values = value_names(values, place)?;
        self.reserve(&option.name, place)?;
        for (bit, &index) in indices.iter().enumerate() {
            self.name_variable(index, format!("{}[{bit}]", option.name), place)?;
        }
        self.options.push(ProductOption { name: option.name.clone(), values, indices });
        Ok(())
    }

    fn name_variable(
        &mut self,
        index: usize,
        name: String,
        place: Place,
    ) -> Result<(), NamesError> {
        if let Some(earlier) = &self.names[index] {
            let earlier_place = &self.places[earlier];
            return Err(place.error(format!(
                "`{name}` is the variable that {earlier_place} calls `{earlier}`"
            )));
        }
        self.reserve(&name, place)?;
        self.names[index] = Some(name);
        Ok(())
    }

    /// Makes sure that a name is given only once.
    fn reserve(&mut self, name: &str, place: Place) -> Result<(), NamesError> {
        if name.is_empty() {
            return Err(place.error("the name is empty"));
        }
        match self.places.insert(name.into(), place.to_string()) {
            Some(earlier) => Err(place.error(format!("{earlier} has the name `{name}` too"))),
            None => Ok(()),
        }
    }
}

/// Numbers and truth values are taken as their text, so that `"values": [3, 5]` works for doors.
fn value_names(values: &[Value], place: Place) -> Result<Vec<String>, NamesError> {
    let mut names = Vec::new();
    let mut seen = FxHashSet::default();
    for value in values {
        let name = match value {
            Value::String(text) => text.clone(),
            Value::Number(_) | Value::Bool(_) => value.to_string(),
            _ => return Err(place.error(format!("the value {value} is neither text nor a number"))),
        };
        if !seen.insert(name.clone()) {
            return Err(place.error(format!("it has the value `{name}` twice")));
        }
        names.push(name);
    }
    Ok(names)
}

/// Removes the quotes that a spreadsheet puts around a name.
fn unquoted(name: &str) -> String {
    match name.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')) {
        Some(inside) => inside.replace("\"\"", "\""),
        None => name.into(),
    }
}
