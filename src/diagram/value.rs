//! The values of a multi-terminal diagram's leaves, apart from how a file spells them.

use std::io;

use super::polynomial::{point_by_number, terminal_value};
use super::{Diagram, Kind, Terminal, View, field};

/// What a diagram's file says of the type of its leaves.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum LeafType {
    #[default]
    Unknown,
    /// All are doubles, as in an ADD, even if they are just 0 and 1.
    Double,
    /// Each has the type that its spelling shows, and false among them means "undefined".
    Spelt,
}

/// The leaf type only guides a conversion, so diagrams that differ in nothing else are equal.
impl PartialEq for LeafType {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Eq for LeafType {}

/// A leaf's value in a normal form, so that `2`, `2.0` and `4/2` compare as equal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Value<'a> {
    Double(f64),
    /// A fraction in lowest terms that no double holds exactly.
    Ratio(i128, i128),
    Word(&'a str),
}

impl<'a> Value<'a> {
    pub fn of(terminal: &'a Terminal) -> Self {
        let Terminal::Value(text) = terminal else {
            return Self::Double(u8::from(*terminal == Terminal::True).into());
        };
        let (numerator, denominator) = text.split_once('/').unwrap_or((text, "1"));
        match (numerator.parse::<i128>(), denominator.parse::<u64>()) {
            (Ok(numerator), Ok(denominator @ 1..)) if numerator != i128::MIN => {
                Self::ratio(numerator, denominator.into())
            }
            // Adding 0 makes -0 the same as 0.
            _ => text
                .replace('∞', "inf")
                .parse()
                .map_or(Self::Word(text), |it: f64| Self::Double(it + 0.0)),
        }
    }

    fn ratio(numerator: i128, denominator: i128) -> Self {
        // Euclid's algorithm finds the greatest common divisor.
        let mut divisor = denominator;
        let mut rest = numerator.abs();
        while rest > 0 {
            (divisor, rest) = (rest, divisor % rest);
        }
        let numerator = numerator / divisor;
        let denominator = denominator / divisor;
        let odd_part =
            numerator.unsigned_abs().checked_shr(numerator.trailing_zeros()).unwrap_or(0);
        if denominator.count_ones() == 1 && odd_part < 1 << f64::MANTISSA_DIGITS {
            Self::Double(numerator as f64 / denominator as f64)
        } else {
            Self::Ratio(numerator, denominator)
        }
    }

    pub fn truth(self) -> Option<bool> {
        [false, true].into_iter().find(|&truth| self == Self::Double(u8::from(truth).into()))
    }
}

/// Each value is written in just one way.
impl std::fmt::Display for Value<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Double(whole) if whole.fract() == 0.0 && whole.abs() < 1e30 => {
                write!(f, "{whole:.0}")
            }
            Self::Double(double) => write!(f, "{double:?}"),
            Self::Ratio(whole, 1) => write!(f, "{whole}"),
            Self::Ratio(numerator, denominator) => write!(f, "{numerator}/{denominator}"),
            Self::Word(word) => f.write_str(word),
        }
    }
}

impl Diagram {
    /// The kind of each root. Sylvan keeps BDDs among the roots of a multi-terminal diagram.
    pub fn root_kinds(&self) -> Vec<Kind> {
        self.view().root_kinds().unwrap_or_default()
    }

    /// Returns whether some root is a partial function: it has values, and is undefined somewhere.
    pub(crate) fn is_partial(&self) -> bool {
        self.view().partial_roots().is_ok_and(|roots| roots.contains(&true))
    }
}

impl View<'_> {
    pub fn root_kinds(self) -> io::Result<Vec<Kind>> {
        let kind = self.outline.kind;
        if kind != Kind::MultiTerminal {
            return Ok(vec![kind; self.outline.roots().len()]);
        }
        let has_values = self.roots_reaching(|terminal| matches!(terminal, Terminal::Value(_)))?;
        Ok(has_values.into_iter().map(|has| if has { kind } else { Kind::Bdd }).collect())
    }

    /// Returns, for each root, whether it is a partial function. The list is empty if the leaf type
    /// has no way to say "undefined".
    pub(super) fn partial_roots(self) -> io::Result<Vec<bool>> {
        if !matches!(self.outline.leaf_type, LeafType::Spelt) {
            return Ok(Vec::new());
        }
        let reaches_false = self.roots_reaching(|terminal| *terminal == Terminal::False)?;
        let roots = reaches_false.into_iter().zip(self.root_kinds()?);
        Ok(roots.map(|(is_undefined, kind)| is_undefined && kind == Kind::MultiTerminal).collect())
    }

    /// Returns, for each root, whether it reaches a terminal that `is_sought`. It does so if its
    /// polynomial changes when those terminals get another value.
    fn roots_reaching(self, is_sought: impl Fn(&Terminal) -> bool) -> io::Result<Vec<bool>> {
        let with = |other: Option<u128>| {
            let leaf = |terminal: &Terminal| {
                other.filter(|_| is_sought(terminal)).unwrap_or_else(|| terminal_value(terminal))
            };
            self.evaluate(|variable| point_by_number(variable.number), leaf)
        };
        let usual = with(None)?;
        let changed = with(Some(field::hash("bddarc other", &[])))?;
        Ok(usual.into_iter().zip(changed).map(|(usual, changed)| usual != changed).collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_has_one_spelling() {
        let spellings = [
            ("2", &["2", "2.0", "+2", "4/2", "2e0"][..]),
            ("0", &["0", "-0.0", "0/7"]),
            ("-0.5", &["-1/2", "-.5"]),
            ("1/3", &["2/6"]),
            ("9007199254740992", &["9007199254740992", "9.007199254740992e15"]),
            ("9007199254740993", &["9007199254740993"]),
            ("1152921504606846976", &["1.152921504606847e18"]),
            ("inf", &["inf", "+∞"]),
            ("1/0", &["1/0"]),
        ];
        for (expected, texts) in spellings {
            for text in texts {
                assert_eq!(Value::of(&Terminal::Value((*text).into())).to_string(), expected);
            }
        }
    }
}
