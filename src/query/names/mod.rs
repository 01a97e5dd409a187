//! Names for variables, and options that are coded in several variables.

mod file;
mod lookup;

use std::fmt;

use rustc_hash::{FxHashMap, FxHashSet};

pub use file::NamesError;

use super::QueryError;
use super::variables::Variables;
use crate::{Diagram, Limits};

/// The names of a diagram's variables, and the options that they code.
///
/// [`Names::of`] takes the names that the diagram has, and [`with_file`](Self::with_file) adds
/// those of a file. Methods that take an `index` mean the variable's place in the order of numbers.
#[derive(Clone, Debug)]
pub struct Names {
    pub(super) variables: Variables,
    /// The name of each variable, by its index.
    names: Vec<Option<String>>,
    options: Vec<ProductOption>,
    meanings: FxHashMap<String, Meaning>,
}

/// What a name stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Meaning {
    /// The variable with this index.
    Variable(usize),
    /// The option at this position.
    Option(usize),
    /// Several variables have the name.
    Ambiguous,
}

/// An option of a product, such as its engine, whose value is coded in one or more variables.
///
/// A value's position in the list is the binary number in those variables, lowest bit first, as in
/// BuDDy's finite domains. The variables of the option `Engine` are called `Engine[0]`, `Engine[1]`
/// and so on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ProductOption {
    name: String,
    values: Vec<String>,
    /// There are 1 to 32 of these.
    pub(super) indices: Vec<usize>,
}

impl ProductOption {
    /// Returns the option's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Returns the names of its values.
    pub fn values(&self) -> &[String] {
        &self.values
    }

    /// Returns the indices of its variables, lowest bit first.
    pub fn indices(&self) -> &[usize] {
        &self.indices
    }

    /// Returns what a user is told if [`has_unnamed`](super::PossibleValues::has_unnamed) holds.
    #[doc(hidden)]
    pub fn unnamed_warning(&self) -> String {
        format!(
            "the names give `{}` {} values, but in some solutions its variables spell a higher number",
            self.name,
            self.values.len()
        )
    }

    /// Returns the number that its variables spell in a row, which has a value for each variable.
    pub fn code(&self, row: &[bool]) -> u32 {
        self.indices.iter().rev().fold(0, |code, &index| code << 1 | u32::from(row[index]))
    }
}

/// What a variable is called in a result: its name if it has one of its own, and else its number.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(untagged)]
pub enum Label {
    /// The variable's name.
    Name(String),
    /// The variable's number.
    Number(u32),
}

impl Label {
    /// Returns a different text for each label, for the keys of an object or the header of a table.
    /// Where a number reads like another label, it gets a `#` in front.
    pub fn distinct_texts(labels: &[Self]) -> Vec<String> {
        let mut taken = FxHashSet::default();
        for label in labels {
            if let Self::Name(name) = label {
                taken.insert(name.clone());
            }
        }
        let mut texts = Vec::with_capacity(labels.len());
        for label in labels {
            let mut text = label.to_string();
            while matches!(label, Self::Number(_)) && !taken.insert(text.clone()) {
                text.insert(0, '#');
            }
            texts.push(text);
        }
        texts
    }
}

impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Name(name) => f.write_str(name),
            Self::Number(number) => write!(f, "{number}"),
        }
    }
}

/// A column in a table of solutions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Column {
    /// The variable with this index, which belongs to no option.
    Variable(usize),
    /// The option at this position in [`Names::options`].
    Option(usize),
}

impl Names {
    /// Takes the names that the diagram has. A name that is not UTF-8 is read as Latin-1.
    ///
    /// # Errors
    ///
    /// It fails if the diagram declares more than 2^21 variables, or more than the budget holds.
    pub fn of(diagram: &Diagram, limits: &Limits) -> Result<Self, QueryError> {
        let variables = Variables::of(diagram, limits)?;
        let mut names = vec![None; variables.len()];
        for (variable, &index) in diagram.variables().iter().zip(&variables.index_of_level) {
            names[index] = variable.name.as_deref().map(decode);
        }
        Ok(Self::new(variables, names, Vec::new()))
    }

    fn new(variables: Variables, names: Vec<Option<String>>, options: Vec<ProductOption>) -> Self {
        let mut meanings = FxHashMap::default();
        for (index, name) in names.iter().enumerate() {
            if let Some(name) = name {
                let meaning = meanings.entry(name.clone());
                meaning
                    .and_modify(|it| *it = Meaning::Ambiguous)
                    .or_insert(Meaning::Variable(index));
            }
        }
        for (position, option) in options.iter().enumerate() {
            meanings.insert(option.name.clone(), Meaning::Option(position));
        }
        Self { variables, names, options, meanings }
    }

    /// Returns the numbers of the declared variables, in rising order.
    pub fn variables(&self) -> &[u32] {
        &self.variables.numbers
    }

    /// Returns the name of the variable with this index, if it has one.
    pub fn name(&self, index: usize) -> Option<&str> {
        self.names.get(index)?.as_deref()
    }

    /// Returns the label of each variable. Variables that share a name go by their numbers.
    pub fn labels(&self) -> Vec<Label> {
        (0..self.names.len()).map(|index| self.label(index)).collect()
    }

    /// Returns the options that have a list of values. An option without one is just a variable.
    pub fn options(&self) -> &[ProductOption] {
        &self.options
    }

    /// Returns a column for each option and for each variable outside the options. They are in the
    /// order of the variables' numbers, where an option takes the place of its lowest variable.
    pub fn columns(&self) -> Vec<Column> {
        let mut columns = Vec::from_iter((0..self.names.len()).map(Column::Variable).map(Some));
        for (position, option) in self.options.iter().enumerate() {
            let lowest = option.indices.iter().min();
            for index in &option.indices {
                columns[*index] = (Some(index) == lowest).then_some(Column::Option(position));
            }
        }
        columns.into_iter().flatten().collect()
    }

    /// Returns the label of one of the [`columns`](Self::columns).
    pub fn column_label(&self, column: Column) -> Label {
        match column {
            Column::Variable(index) => self.label(index),
            Column::Option(position) => Label::Name(self.options[position].name.clone()),
        }
    }

    pub(super) fn label(&self, index: usize) -> Label {
        match self.unique_name(index) {
            Some(name) => Label::Name(name.into()),
            None => Label::Number(self.variables.numbers[index]),
        }
    }

    /// Returns a variable's name, unless another variable has it too.
    fn unique_name(&self, index: usize) -> Option<&str> {
        self.name(index).filter(|name| self.meanings[*name] == Meaning::Variable(index))
    }

    pub(super) fn require_variables(&self, variables: &Variables) -> Result<(), QueryError> {
        if self.variables.numbers == variables.numbers {
            Ok(())
        } else {
            Err(QueryError::ForeignNames)
        }
    }
}

/// Reads bytes as UTF-8, or else as Latin-1, in which any bytes are text.
pub(super) fn decode(bytes: &[u8]) -> String {
    match str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => bytes.iter().copied().map(char::from).collect(),
    }
}
