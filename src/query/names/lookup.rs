//! Turning what a user types into variables and assumptions.

use super::{Meaning, Names, ProductOption};
use crate::query::{Assumption, QueryError};

/// An error lists the values of an option that has at most this many.
const MAX_LISTED_VALUES: usize = 12;
/// Only this many characters of two names are compared, since that takes quadratic time.
const MAX_COMPARED_LENGTH: usize = 200;

impl Names {
    /// Returns the number of the variable that has this name, or else this number in decimal. `#7`
    /// is the variable with the number 7 even if another one is called `7`.
    ///
    /// # Errors
    ///
    /// It fails if there is no such variable, and then suggests the most similar name. It also
    /// fails if several variables have the name.
    pub fn variable(&self, name: &str) -> Result<u32, QueryError> {
        match self.meanings.get(name) {
            Some(Meaning::Variable(index)) => return Ok(self.variables.numbers[*index]),
            Some(Meaning::Ambiguous) => return Err(QueryError::AmbiguousName(name.into())),
            Some(Meaning::Option(_)) | None => {}
        }
        if let Ok(number) = name.trim_start_matches('#').parse() {
            let index = self.variables.index_of(number);
            return index.map(|_| number).ok_or(QueryError::UnknownVariable(number));
        }
        let options = self.options.iter().map(ProductOption::name).filter(|option| *option != name);
        let known = options.chain(self.names.iter().flatten().map(String::as_str));
        Err(QueryError::UnknownName {
            name: name.into(),
            nearest: nearest(name, known).map(Into::into),
        })
    }

    /// Assumes that an option has one of its values, or that a [variable](Self::variable) has the
    /// value `0`, `1`, `false` or `true`.
    ///
    /// # Errors
    ///
    /// It fails if the name or the value is unknown, and then suggests the most similar one.
    pub fn assume(&self, name: &str, value: &str) -> Result<Assumption, QueryError> {
        let text = format!("{name}={value}");
        let unknown_value =
            |advice| QueryError::UnknownValue { name: name.into(), value: value.into(), advice };
        if let Some(&Meaning::Option(position)) = self.meanings.get(name) {
            let option = &self.options[position];
            let Some(code) = option.values.iter().position(|known| known == value) else {
                return Err(unknown_value(advice_on_values(option, value)));
            };
            let mut literals = Vec::new();
            for (bit, &index) in option.indices.iter().enumerate() {
                literals.push((self.variables.numbers[index], code >> bit & 1 == 1));
            }
            return Ok(Assumption { text, literals });
        }
        let variable = self.variable(name)?;
        let truth = match &value.to_ascii_lowercase()[..] {
            "0" | "false" => false,
            "1" | "true" => true,
            _ => return Err(unknown_value("a variable is 0 or 1".into())),
        };
        Ok(Assumption { text, literals: vec![(variable, truth)] })
    }

    /// Reads assumptions of the form `NAME=VALUE`, with commas between them.
    ///
    /// A name or a value may have `=` in it, and a name may have commas. A value with a comma is
    /// understood if its assumption is the whole text.
    ///
    /// # Errors
    ///
    /// It fails as [`assume`](Self::assume) does, and if an assumption has no `=`.
    pub fn parse_assumptions(&self, text: &str) -> Result<Vec<Assumption>, QueryError> {
        if let Some(Ok(only)) = self.parse_with_known_name(text) {
            return Ok(vec![only]);
        }
        let mut assumptions = Vec::new();
        let mut rest = text;
        while !rest.trim().is_empty() {
            // An assumption ends at the first comma after its `=`.
            let Some(equals) = rest.find('=') else {
                return Err(QueryError::MalformedAssumption(rest.trim().into()));
            };
            let end = rest[equals..].find(',').map_or(rest.len(), |comma| equals + comma);
            let assumption = match self.parse_with_known_name(&rest[..end]) {
                Some(outcome) => outcome,
                None => self.assume(rest[..equals].trim(), rest[equals + 1..end].trim()),
            };
            assumptions.push(assumption?);
            rest = rest.get(end + 1..).unwrap_or_default();
        }
        Ok(assumptions)
    }

    /// Splits one assumption at the last `=` that follows a known name, if there is one.
    fn parse_with_known_name(&self, text: &str) -> Option<Result<Assumption, QueryError>> {
        for (equals, _) in text.rmatch_indices('=') {
            let name = text[..equals].trim();
            if self.meanings.contains_key(name) {
                return Some(self.assume(name, text[equals + 1..].trim()));
            }
        }
        None
    }
}

fn advice_on_values(option: &ProductOption, typed: &str) -> String {
    if option.values.len() > MAX_LISTED_VALUES
        && let Some(nearest) = nearest(typed, option.values.iter().map(String::as_str))
    {
        return format!("did you mean `{nearest}`?");
    }
    format!("its values are `{}`", option.values.join("`, `"))
}

/// Returns the first of the candidates that are most similar to `typed`, whatever their case.
fn nearest<'a>(typed: &str, candidates: impl Iterator<Item = &'a str>) -> Option<&'a str> {
    // Only ASCII is folded, because Unicode's tables would enlarge the WebAssembly module.
    let folded =
        |text: &str| String::from_iter(text.to_ascii_lowercase().chars().take(MAX_COMPARED_LENGTH));
    let typed = folded(typed);
    let mut best = None;
    let mut best_similarity = -1.0;
    for candidate in candidates {
        let similarity = strsim::normalized_levenshtein(&typed, &folded(candidate));
        if similarity > best_similarity {
            best = Some(candidate);
            best_similarity = similarity;
        }
    }
    best
}
