//! What `count`, `vars`, `sample` and `diff` share: their flags, and loading a diagram with its names.

use std::path::{Path, PathBuf};

use super::common::{Context, Failure, KindArgs, Subject, warn};
use crate::archive::{Archive, Entry};
use crate::diagram::Kind;
use crate::format::reading::{Need, Reading};
use crate::names_file::NamesFile;
use crate::query::{Assumption, Model, Names, ProductOption, QueryError};
use crate::{Diagram, Limits};

#[derive(clap::Args)]
pub struct QueryArgs {
    /// Keep only the solutions with these values. VAR is a name or a number; an option takes one
    /// of its values. The flag may be repeated
    #[arg(long, value_name = "VAR=0|1,...", value_parser = has_equals_sign)]
    pub assume: Vec<String>,
    /// Take names from DIMACS comments, from a list, or from options in JSON [default: NAME.names
    /// beside the diagram]
    #[arg(long, value_name = "FILE")]
    names: Option<PathBuf>,
    /// Ask about this root, by name or by number from 0
    #[arg(long)]
    pub root: Option<String>,
    #[command(flatten)]
    pub stated: KindArgs,
}

fn has_equals_sign(text: &str) -> Result<String, &'static str> {
    if text.contains('=') { Ok(text.into()) } else { Err("expected VAR=0, VAR=1 or OPTION=VALUE") }
}

impl QueryArgs {
    /// Reads the file of `--names`, if that flag is given.
    pub fn names_file(&self, context: &Context) -> Result<Option<NamesFile>, Failure> {
        self.names.as_deref().map(|path| read_names(path, context)).transpose()
    }

    pub fn assumptions(&self, names: &Names) -> Result<Vec<Assumption>, QueryError> {
        let mut assumptions = Vec::new();
        for text in &self.assume {
            assumptions.extend(names.parse_assumptions(text)?);
        }
        Ok(assumptions)
    }
}

/// Reads a file of names that the user has given. It may be an entry, as `ARCHIVE:NAME[@VERSION]`.
pub fn read_names(argument: &Path, context: &Context) -> Result<NamesFile, Failure> {
    if let Some((archive, name)) = Subject::open_archive(argument, context)? {
        let bytes = archive.read(&Subject::require_entry(&archive, name, context)?)?;
        return Ok(NamesFile { shown: Subject::shown_entry(&archive, name), bytes, warning: None });
    }
    NamesFile::read(argument, &context.limits()).map_err(failed)
}

fn failed(message: impl std::fmt::Display) -> Failure {
    Failure::with_status(Failure::FAILED, message)
}

/// A diagram that a command has read.
pub struct Loaded {
    /// What messages call it.
    pub name: String,
    pub reading: Reading,
    /// The file or the entry `NAME.names` beside it, if that was looked for and exists.
    names_beside: Option<NamesFile>,
}

/// How a command reads its diagrams.
#[derive(Clone, Copy)]
pub struct Loader<'a> {
    pub need: Need,
    pub kind: Option<Kind>,
    /// Whether to look for `NAME.names` beside each.
    pub looks_for_names: bool,
    pub context: &'a Context,
}

impl Loader<'_> {
    /// `argument` is what [`Subject::open`] takes.
    pub fn open(self, argument: &Path) -> Result<Loaded, Failure> {
        let (name, subject) = Subject::open(Some(argument), self.need, self.context)?;
        let names_beside = match &subject {
            _ if !self.looks_for_names => None,
            Subject::File { entry: Some(found), .. } => {
                NamesFile::beside_entry(&found.archive, &found.entry)?
            }
            _ => NamesFile::beside_file(argument, &self.context.limits()).map_err(failed)?,
        };
        let reading = subject.into_diagram(&name)?;
        Ok(self.finish(name, reading, names_beside))
    }

    /// Takes the diagram that has been read from an entry.
    pub fn of_entry(
        self,
        name: String,
        reading: Reading,
        archive: &Archive,
        entry: &Entry,
    ) -> Result<Loaded, Failure> {
        let names_beside =
            if self.looks_for_names { NamesFile::beside_entry(archive, entry)? } else { None };
        Ok(self.finish(name, reading, names_beside))
    }

    fn finish(self, name: String, reading: Reading, names_beside: Option<NamesFile>) -> Loaded {
        let reading = reading.with_kind(self.kind);
        for warning in &reading.parsed.warnings {
            warn(&name, warning);
        }
        Loaded { name, reading, names_beside }
    }
}

impl Loaded {
    /// For a diagram beyond the budget, this has no inner nodes.
    pub fn diagram(&self) -> &Diagram {
        &self.reading.parsed.diagram
    }

    /// Returns the diagram's own names, with those of the `given` file or else of the one beside it.
    pub fn names(&self, given: Option<&NamesFile>, limits: &Limits) -> Result<Names, Failure> {
        let own = Names::of(self.diagram(), limits).map_err(|error| self.failure(error))?;
        let Some(file) = given.or(self.names_beside.as_ref()) else { return Ok(own) };
        if let Some(warning) = &file.warning {
            warn(&file.shown, warning);
        }
        file.apply(own).map_err(|message| Failure::of(&self.name, message))
    }

    pub fn failure(&self, error: QueryError) -> Failure {
        query_failure(&self.name, &error)
    }
}

/// Says what went wrong with the query about `subject`, and which flag would help.
pub fn query_failure(subject: &str, error: &QueryError) -> Failure {
    let advice = match error {
        QueryError::NotBoolean(Kind::Unstated) => "; state its kind with --kind",
        QueryError::OverBudget { .. } => "; raise --memory",
        QueryError::RootNeeded(2..) => "; choose it with --root",
        QueryError::UnknownName { nearest: None, .. } => ", which --names can give them",
        _ => "",
    };
    Failure::of(subject, format!("{error}{advice}"))
}

/// One root in memory with its names and assumptions, which is what `vars` and `sample` work on.
pub struct Question {
    pub subject: String,
    pub model: Model,
    pub names: Names,
    pub assumptions: Vec<Assumption>,
}

impl Question {
    pub fn load(subject: &Path, args: &QueryArgs, context: &Context) -> Result<Self, Failure> {
        let limits = context.limits();
        let given = args.names_file(context)?;
        let looks_for_names = given.is_none();
        let loader = Loader { need: Need::Nodes, kind: args.stated.kind, looks_for_names, context };
        let loaded = loader.open(subject)?;
        let model = Model::of_root(loaded.diagram(), args.root.as_deref(), &limits);
        let model = model.map_err(|error| loaded.failure(error))?;
        let names = loaded.names(given.as_ref(), &limits)?;
        let assumptions = args.assumptions(&names).map_err(|error| loaded.failure(error))?;
        Ok(Self { subject: loaded.name, model, names, assumptions })
    }

    pub fn failure(&self, error: QueryError) -> Failure {
        query_failure(&self.subject, &error)
    }

    /// Returns the values that each option can still take, and warns of options whose variables can
    /// also spell a number that is no value.
    pub fn possible_values(&self) -> Result<Vec<Vec<&str>>, Failure> {
        if self.names.options().is_empty() {
            return Ok(Vec::new());
        }
        let possible = self.model.possible_values(&self.names, &self.assumptions);
        let possible = possible.map_err(|error| self.failure(error))?;
        let mut all = Vec::new();
        for (option, possible) in self.names.options().iter().zip(possible) {
            if possible.has_unnamed {
                warn(&self.subject, option.unnamed_warning());
            }
            all.push(possible.names(option).collect());
        }
        Ok(all)
    }
}

/// Returns the name of an option's value. A number beyond the list of values is written as `#3`.
pub fn value_name(option: &ProductOption, code: u32) -> String {
    option.values().get(code as usize).cloned().unwrap_or_else(|| format!("#{code}"))
}
