//! The queries of a diagram. Questions come as JSON, and answers go back as JSON.
//!
//! Counts are in hexadecimal, because Python refuses to read long decimal numbers.

use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use serde_json::{Value, json};

use super::diagram::Diagram;
use super::fault::Fault;
use super::job::run;
use super::notes::Notes;
use crate::diagram::Kind;
use crate::lock::LockExt;
use crate::query::{
    self, Assumption, BigUint, Column, DiffOptions, Label, Model, Names, QueryError, find_root,
};
use crate::tasks::Report;

/// The arguments that every query takes.
#[derive(serde::Deserialize)]
struct Question {
    /// The name and the value of each assumption. A variable's number is written as `#7`.
    assume: Vec<(String, String)>,
    root: Option<String>,
}

/// A diagram with its names, which keeps the root that was last asked about ready for queries.
#[pyclass(frozen, from_py_object, module = "bddarc._native")]
#[derive(Clone)]
pub struct Queries(Arc<Prepared>);

struct Prepared {
    source: Diagram,
    names: Names,
    /// The position of the root that was last asked about, and its model.
    latest: Mutex<Option<(usize, Arc<Model>)>>,
}

fn fault(subject: &str, error: &QueryError) -> Fault {
    let message = format!("{subject}: {error}");
    match error {
        QueryError::NotBoolean(Kind::Unstated) => Fault::other(message + "; state it with --kind"),
        QueryError::OverBudget { .. } => Fault::other(message + "; raise --memory"),
        QueryError::RootNeeded(2..) => Fault::usage(message + "; choose it with --root"),
        QueryError::NotBoolean(_)
        | QueryError::TooManyVariables(_)
        | QueryError::Interrupted(_) => Fault::other(message),
        _ => Fault::usage(message),
    }
}

fn hexadecimal(count: &BigUint) -> String {
    format!("{count:x}")
}

impl Prepared {
    fn model(&self, root: Option<&str>) -> Result<Arc<Model>, QueryError> {
        query::require_boolean(&self.source.diagram)?;
        let position = find_root(&self.source.diagram, root)?;
        let mut latest = self.latest.lock_ignoring_poison();
        if let Some((known, model)) = &*latest
            && *known == position
        {
            return Ok(model.clone());
        }
        *latest = None;
        let model = Arc::new(Model::new(&self.source.diagram, position, &self.source.limits)?);
        *latest = Some((position, model.clone()));
        Ok(model)
    }

    /// Warns of options whose variables can spell a number that is no value, and returns the
    /// possible values of each option.
    fn possible_values(
        &self,
        model: &Model,
        assumptions: &[Assumption],
        notes: &Notes,
    ) -> Result<Vec<(&str, Vec<&str>)>, QueryError> {
        let mut all = Vec::new();
        let possible = model.possible_values(&self.names, assumptions)?;
        for (option, possible) in self.names.options().iter().zip(possible) {
            if possible.has_unnamed {
                notes.warn(&self.source.subject, &option.unnamed_warning());
            }
            all.push((option.name(), possible.names(option).collect()));
        }
        Ok(all)
    }

    /// Returns a description of the table, and its cells row by row. A cell is one byte, or four if
    /// an option has more than eight variables.
    fn sample(
        &self,
        model: &Model,
        assumptions: &[Assumption],
        count: u64,
        seed: u64,
    ) -> Result<(Value, Vec<u8>), QueryError> {
        let options = self.names.options();
        let columns = self.names.columns();
        let cell_size = if options.iter().any(|it| it.indices().len() > 8) { 4 } else { 1 };
        let length = count.saturating_mul(columns.len() as u64 * cell_size);
        // Python gets a copy of the cells, so they are held twice for a moment.
        let budget = self.source.limits.memory;
        let mut cells = Vec::new();
        if length > crate::budget::commands::SAMPLES.of(budget)
            || cells.try_reserve_exact(length as usize).is_err()
        {
            return Err(QueryError::OverBudget { budget });
        }
        let mut sampler = model.sampler(assumptions, seed)?;
        while (cells.len() as u64) < length {
            query::check_cancelled()?;
            let row = sampler.next_row();
            for &column in &columns {
                let cell = match column {
                    Column::Variable(index) => row[index].into(),
                    Column::Option(position) => options[position].code(row),
                };
                if cell_size == 1 {
                    cells.push(cell as u8);
                } else {
                    cells.extend(cell.to_ne_bytes());
                }
            }
        }
        let table = json!({
            "columns": Vec::from_iter(columns.iter().map(|&it| self.names.column_label(it))),
            "values": Vec::from_iter(options.iter().map(|it| (it.name(), it.values()))),
            "cell_size": cell_size,
        });
        Ok((table, cells))
    }
}

impl Queries {
    /// Runs a query, and returns its JSON beside any bytes that it gives. The JSON has either the
    /// `answer`, or a `message` and the positions of the assumptions that `conflict`.
    fn ask_with_bytes(
        &self,
        py: Python,
        question: &str,
        query: impl FnOnce(
            &Prepared,
            &Model,
            &[Assumption],
            &Notes,
        ) -> Result<(Value, Vec<u8>), QueryError>
        + Send
        + 'static,
    ) -> PyResult<(String, Vec<u8>)> {
        let question: Question = serde_json::from_str(question).map_err(Fault::usage)?;
        let prepared = self.0.clone();
        run(py, move |notes| {
            let subject = &prepared.source.subject;
            let model =
                prepared.model(question.root.as_deref()).map_err(|it| fault(subject, &it))?;
            let mut assumptions = Vec::new();
            for (name, value) in &question.assume {
                assumptions
                    .push(prepared.names.assume(name, value).map_err(|it| fault(subject, &it))?);
            }
            let error = match query(&prepared, &model, &assumptions, notes) {
                Ok((answer, bytes)) => return Ok((json!({"answer": answer}).to_string(), bytes)),
                Err(error) => error,
            };
            let QueryError::NoSolution { conflict } = &error else {
                return Err(fault(subject, &error));
            };
            let position = |member| assumptions.iter().position(|it| it == member);
            let positions = Vec::from_iter(conflict.iter().filter_map(position));
            let reply = json!({"message": format!("{subject}: {error}"), "conflict": positions});
            Ok((reply.to_string(), Vec::new()))
        })
    }

    fn ask(
        &self,
        py: Python,
        question: &str,
        query: impl FnOnce(&Prepared, &Model, &[Assumption], &Notes) -> Result<Value, QueryError>
        + Send
        + 'static,
    ) -> PyResult<String> {
        let reply = self.ask_with_bytes(py, question, |prepared, model, assumptions, notes| {
            Ok((query(prepared, model, assumptions, notes)?, Vec::new()))
        });
        Ok(reply?.0)
    }
}

/// Pairs each variable's label with its item of `values`.
fn labelled<T>(names: &Names, values: Vec<T>) -> Vec<(Label, T)> {
    names.labels().into_iter().zip(values).collect()
}

#[pymethods]
impl Queries {
    #[new]
    fn new(py: Python, diagram: Diagram) -> PyResult<Self> {
        run(py, move |notes| {
            let own = Names::of(&diagram.diagram, &diagram.limits);
            let mut names = own.map_err(|error| fault(&diagram.subject, &error))?;
            if let Some(file) = diagram.names_file.as_deref() {
                let file = file.as_ref().map_err(Fault::other)?;
                if let Some(warning) = &file.warning {
                    notes.warn(&file.shown, warning);
                }
                names = file.apply(names).map_err(Fault::usage)?;
            }
            Ok(Self(Arc::new(Prepared { source: diagram, names, latest: Mutex::default() })))
        })
    }

    fn count(&self, py: Python, question: &str) -> PyResult<String> {
        self.ask(py, question, |_, model, assumptions, _| {
            Ok(hexadecimal(&model.count(assumptions)?).into())
        })
    }

    fn forced(&self, py: Python, question: &str) -> PyResult<String> {
        self.ask(py, question, |prepared, model, assumptions, _| {
            Ok(json!(labelled(&prepared.names, model.forced(assumptions)?)))
        })
    }

    fn shares(&self, py: Python, question: &str) -> PyResult<String> {
        self.ask(py, question, |prepared, model, assumptions, _| {
            Ok(json!(labelled(&prepared.names, model.shares(assumptions)?)))
        })
    }

    fn possible_values(&self, py: Python, question: &str) -> PyResult<String> {
        self.ask(py, question, |prepared, model, assumptions, notes| {
            Ok(json!(prepared.possible_values(model, assumptions, notes)?))
        })
    }

    fn forcing(&self, py: Python, question: &str, variable: String) -> PyResult<String> {
        self.ask(py, question, move |prepared, model, assumptions, _| {
            Ok(json!(model.forcing(assumptions, prepared.names.variable(&variable)?)?))
        })
    }

    fn sample(
        &self,
        py: Python,
        question: &str,
        count: u64,
        seed: u64,
    ) -> PyResult<(String, Vec<u8>)> {
        self.ask_with_bytes(py, question, move |prepared, model, assumptions, notes| {
            if !prepared.names.options().is_empty() {
                prepared.possible_values(model, assumptions, notes)?;
            }
            prepared.sample(model, assumptions, count, seed)
        })
    }
}

/// Returns the fields of `diff --explain --json`. An example is a list of values for `variables`,
/// so that Python can have numbers as keys.
#[pyfunction]
pub fn diff(py: Python, a: Queries, b: Queries, missing: &str, effort: u32) -> PyResult<String> {
    let missing = missing.parse().map_err(Fault::usage)?;
    run(py, move |_| {
        let (a, b) = (&a.0, &b.0);
        for source in [&a.source, &b.source] {
            query::require_boolean(&source.diagram).map_err(|it| fault(&source.subject, &it))?;
        }
        let options = DiffOptions::default()
            .with_missing(missing)
            .with_names(&a.names, &b.names)
            .with_effort(effort)
            .with_limits(a.source.limits);
        let difference = query::diff(&a.source.diagram, &b.source.diagram, &options)
            .map_err(|error| fault(&a.source.subject, &error))?;
        let roots = difference.roots.iter().map(|root| {
            json!({
                "name": root.name,
                "only_in": root.only_in(),
                "relation": root.relation(),
                "solutions_a": root.solutions[0].as_ref().map(hexadecimal),
                "solutions_b": root.solutions[1].as_ref().map(hexadecimal),
                "gained": root.gained.as_ref().map(hexadecimal),
                "lost": root.lost.as_ref().map(hexadecimal),
                "limit": root.limit,
                "gained_example": root.gained_example,
                "lost_example": root.lost_example,
            })
        });
        let fields = json!({
            "same": difference.is_same(),
            "matched_by": if difference.by_name { "name" } else { "number" },
            "variables": difference.variables,
            "variables_added": difference.variables_added,
            "variables_removed": difference.variables_removed,
            "roots": Vec::from_iter(roots),
        });
        Ok(fields.to_string())
    })
}
