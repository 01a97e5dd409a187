//! A decoded diagram with its names, and the questions that can be put to it.

use std::fmt::Display;

use bddarc::Limits;
use bddarc::archive::ReadAt;
use bddarc::convert::{self, ConvertOptions};
use bddarc::format::Parsed;
use bddarc::names_file::NamesFile;
use bddarc::query::{self, Assumption, Column, DiffOptions, Model, Names, QueryError};
use serde_json::{Value, json};

use crate::error::{Code, Error};
use crate::host::{Output, Source};
use crate::request::Request;

/// A row of a sample becomes an object in JavaScript, where a cell takes about this many bytes.
const BYTES_PER_CELL: u64 = 32;

pub struct Loaded {
    pub parsed: Parsed,
    pub limits: Limits,
    /// A diagram with too many variables has no names, but its facts can still be shown.
    names: Result<Names, Error>,
    /// The position of the root that was last asked about, and its model.
    model: Option<(usize, Model)>,
}

impl Loaded {
    pub fn new(parsed: Parsed, limits: Limits) -> Self {
        let names = Names::of(&parsed.diagram, &limits).map_err(Error::from);
        Self { parsed, limits, names, model: None }
    }

    pub fn names(&self) -> Result<&Names, Error> {
        self.names.as_ref().map_err(Error::clone)
    }

    pub fn read_names(&mut self, source: Source) -> Result<(), Error> {
        let length = usize::try_from(source.length).unwrap_or(usize::MAX);
        let named = self.names()?.clone().with_file(&source.read_at(0, length)?);
        self.names = Ok(named.map_err(|error| Error::new(Code::InvalidNames, error))?);
        Ok(())
    }

    /// Takes the names that were found beside the diagram, or else warns that they do not fit.
    pub fn try_names(&mut self, file: &NamesFile) {
        let Ok(own) = &self.names else { return };
        match file.apply(own.clone()) {
            Ok(names) => self.names = Ok(names),
            Err(message) => return self.warn_of_unused_names(&message),
        }
        if file.warning.is_some() {
            let warning = "has several versions, and the latest may not fit this older diagram";
            self.parsed.warnings.push(format!("{} {warning}", file.shown));
        }
    }

    pub fn warn_of_unused_names(&mut self, reason: &dyn Display) {
        self.parsed.warnings.push(format!("the names beside it are not used: {reason}"));
    }

    pub fn send_converted(&self, request: Request) -> Result<Value, Error> {
        let mut options = ConvertOptions::default();
        options.root = request.optional("root", Request::text)?.map(String::from);
        options.renumber = request.flag("renumber");
        options.kind = request.kind()?;
        options.tool = request.optional("tool", Request::variant)?;
        options.no_complement = request.flag("noComplement");
        options.memory = Some(self.limits.memory);
        let converted =
            convert::convert(&self.parsed.diagram, request.variant("format")?, &options)
                .map_err(|error| Error::of_conversion(&error, self.limits.memory))?;
        Output::send(&converted.bytes);
        Ok(json!({"warnings": converted.warnings, "renumbered": converted.renumbered}))
    }

    pub fn diff(&self, other: &Self, request: Request) -> Result<Value, Error> {
        let missing = request.text("missing")?.parse();
        let options = DiffOptions::default()
            .with_missing(missing.map_err(|_| Request::invalid("missing", "free or false"))?)
            .with_names(self.names()?, other.names()?)
            .with_effort(request.number("effort")?.try_into().unwrap_or(u32::MAX))
            .with_limits(self.limits);
        Ok(json!(query::diff(&self.parsed.diagram, &other.parsed.diagram, &options)?))
    }

    pub fn ask(&mut self, query: &str, request: Request) -> Result<Value, Error> {
        let diagram = &self.parsed.diagram;
        query::require_boolean(diagram)?;
        let root = query::find_root(diagram, request.optional("root", Request::text)?)?;
        let names = self.names.as_ref().map_err(Error::clone)?;
        let assumptions = assume(names, request, "assume")?;
        // The old model is dropped before the new one is made, so that only one takes memory.
        self.model.take_if(|(known, _)| *known != root);
        let model: &Model = match &mut self.model {
            Some((_, model)) => model,
            empty => &mut empty.insert((root, Model::new(diagram, root, &self.limits)?)).1,
        };
        let asked = Asked { model, names, assumptions: &assumptions, memory: self.limits.memory };
        let answer = match query {
            // JavaScript reads a long number in linear time only if it is hexadecimal.
            "count" => model.count(&assumptions).map(|count| format!("{count:x}").into()),
            "forced" => model.forced(&assumptions).map(Value::from),
            "shares" => model.shares(&assumptions).map(Value::from),
            "possible" => asked.possible().map(Value::from),
            "sample" => {
                let seed = request.text("seed")?.parse();
                let seed = seed
                    .map_err(|_| Request::invalid("seed", "a whole number from 0 to 2^64 - 1"))?;
                asked.send_sample(request.number("count")?, seed).map(Value::from)
            }
            "conflict" => model.conflict(&assumptions).map(Value::from),
            "excluding" => {
                let choices = assume(names, request, "choices")?;
                model.excluding_all(&assumptions, &choices).map(Value::from)
            }
            _ => return Err(Request::invalid("call", "known")),
        };
        answer.map_err(|error| {
            let QueryError::NoSolution { conflict } = &error else { return error.into() };
            let position = |member| assumptions.iter().position(|it| it == member);
            let conflict = Some(conflict.iter().filter_map(position).collect());
            Error { conflict, ..error.into() }
        })
    }
}

fn assume(names: &Names, request: Request, key: &str) -> Result<Vec<Assumption>, QueryError> {
    request.choices(key).map(|[name, value]| names.assume(name, value)).collect()
}

/// One root of a diagram under some assumptions.
struct Asked<'a> {
    model: &'a Model,
    names: &'a Names,
    assumptions: &'a [Assumption],
    memory: u64,
}

impl Asked<'_> {
    /// Returns a string for each column, with a 1 for each of its values that is possible, or else a 0.
    fn possible(&self) -> Result<Vec<String>, QueryError> {
        // Each of the two queries takes its own passes over the nodes, so only the needed ones run.
        let columns = self.names.columns();
        let mut forced = Vec::new();
        if columns.len() > self.names.options().len() || columns.is_empty() {
            forced = self.model.forced(self.assumptions)?;
        }
        let mut of_options = Vec::new();
        if !self.names.options().is_empty() {
            of_options = self.model.possible_values(self.names, self.assumptions)?;
        }
        let digits =
            |values: &[bool]| values.iter().map(|&it| if it { '1' } else { '0' }).collect();
        let describe = |column| match column {
            Column::Variable(index) => {
                digits(&[forced[index] != Some(true), forced[index] != Some(false)])
            }
            Column::Option(position) => digits(&of_options[position].is_possible),
        };
        Ok(columns.into_iter().map(describe).collect())
    }

    /// Sends a code of 32 bits for each column of each row.
    fn send_sample(&self, count: u64, seed: u64) -> Result<(), QueryError> {
        let columns = self.names.columns();
        if count.saturating_mul((columns.len() as u64 + 1) * BYTES_PER_CELL) > self.memory {
            return Err(QueryError::OverBudget { budget: self.memory });
        }
        let mut sampler = self.model.sampler(self.assumptions, seed)?;
        let mut cells = Vec::new();
        for _ in 0..count {
            let row = sampler.next_row();
            for &column in &columns {
                let code = match column {
                    Column::Variable(index) => row[index].into(),
                    Column::Option(position) => self.names.options()[position].code(row),
                };
                cells.extend(code.to_le_bytes());
            }
        }
        Output::send(&cells);
        Ok(())
    }
}
