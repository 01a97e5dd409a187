//! A diagram in memory.

use std::path::PathBuf;
use std::sync::Arc;

use num_bigint::BigUint;
use pyo3::prelude::*;
use serde_json::json;

use super::fault::Fault;
use super::job::run;
use super::notes::Notes;
use super::settings::Settings;
use crate::convert::{ConvertOptions, keep_root, order};
use crate::diagram::{Builder, Edge, Kind, Node, Terminal};
use crate::format::{self, Parsed, name_as_text};
use crate::names_file::NamesFile;
use crate::tasks::Report;
use crate::{Format, Limits};

#[pyclass(frozen, from_py_object, module = "bddarc._native")]
#[derive(Clone)]
pub struct Diagram {
    /// What messages call the diagram.
    #[pyo3(get)]
    pub(super) subject: String,
    pub(super) diagram: Arc<crate::Diagram>,
    format: Format,
    pub(super) limits: Limits,
    /// The file of names that goes with it, or why that could not be read. Only a query needs it,
    /// so a fault in it does not keep the diagram from being loaded.
    pub(super) names_file: Option<Arc<Result<NamesFile, String>>>,
}

/// An edge as Python passes it: twice the target's index, plus 1 for a complement mark.
type EdgeCode = u32;

impl Diagram {
    pub fn of_file(subject: String, file: Parsed, limits: Limits, notes: &Notes) -> Self {
        file.warnings.iter().for_each(|warning| notes.warn(&subject, warning));
        Self {
            subject,
            diagram: file.diagram.into(),
            format: file.format,
            limits,
            names_file: None,
        }
    }

    /// Takes the outcome of looking for the file of names beside the diagram.
    pub fn with_names_found(self, found: Result<Option<NamesFile>, impl ToString>) -> Self {
        let found = found.map_err(|error| error.to_string());
        Self { names_file: found.transpose().map(Arc::new), ..self }
    }

    fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&Self, &Notes) -> Result<T, Fault> + Send + 'static,
    ) -> PyResult<T> {
        let this = self.clone();
        run(py, move |notes| work(&this, notes))
    }

    fn fault(&self, cause: impl std::fmt::Display) -> Fault {
        Fault::other(format!("{}: {cause}", self.subject))
    }

    fn with(&self, diagram: crate::Diagram) -> Self {
        Self { diagram: diagram.into(), ..self.clone() }
    }
}

#[pymethods]
impl Diagram {
    /// Each of `nodes` is a variable's number, a low edge and a high edge. Their indices follow those
    /// of the terminals false and true.
    #[new]
    fn new(
        py: Python,
        is_zdd: bool,
        order: Vec<u32>,
        nodes: Vec<[u32; 3]>,
        roots: Vec<EdgeCode>,
    ) -> PyResult<Self> {
        run(py, move |_| {
            let kind = if is_zdd { Kind::Zdd } else { Kind::Bdd };
            let built = Builder::new(kind, vec![Terminal::False, Terminal::True], order).and_then(
                |mut builder| {
                    for [variable, low, high] in nodes {
                        builder.node(variable, Edge(low), Edge(high))?;
                    }
                    builder.finish(roots.into_iter().map(Edge))
                },
            );
            let (diagram, limits) = (built.map_err(Fault::usage)?.into(), Limits::default());
            Ok(Self {
                subject: "the diagram".into(),
                diagram,
                format: Format::Native,
                limits,
                names_file: None,
            })
        })
    }

    fn facts(&self, py: Python) -> String {
        let diagram = &self.diagram;
        let widths = py.detach(|| diagram.level_widths());
        let variables = diagram
            .variables()
            .iter()
            .zip(widths)
            .map(|(it, width)| json!([it.number, it.name.as_deref().map(name_as_text), width]));
        let terminals = diagram.terminals().iter().map(|terminal| match terminal {
            Terminal::Value(value) => json!(value),
            truth => json!(*truth == Terminal::True),
        });
        let facts = json!({
            "format": self.format.name(),
            "kind": diagram.kind(),
            "node_count": diagram.node_count(),
            "variable_count": diagram.variable_count(),
            "variables": Vec::from_iter(variables),
            "terminals": Vec::from_iter(terminals),
            "roots": Vec::from_iter(diagram.roots().iter().map(|it| (it.index(), it.is_complemented()))),
            "root_names": Vec::from_iter(diagram.root_names().iter().map(|name| name_as_text(name))),
        });
        facts.to_string()
    }

    /// The counts are in hexadecimal, because Python refuses to read long decimal numbers.
    fn solutions(&self, py: Python) -> PyResult<Option<Vec<String>>> {
        let in_hex = |decimal: &String| Some(format!("{:x}", decimal.parse::<BigUint>().ok()?));
        self.run(py, move |this, _| {
            Ok(this.diagram.solutions().and_then(|all| all.iter().map(in_hex).collect()))
        })
    }

    /// Returns a copy that has the names in the file `NAME.names` beside `path`, if there is one.
    fn with_names_beside(&self, py: Python, path: PathBuf) -> PyResult<Self> {
        self.run(py, move |this, _| {
            Ok(this.clone().with_names_found(NamesFile::beside_file(&path, &this.limits)))
        })
    }

    /// Returns a copy that has the names in a file with these bytes. Messages call it `shown`.
    fn with_names(&self, shown: String, bytes: Vec<u8>) -> Self {
        let file = NamesFile { shown, bytes, warning: None };
        Self { names_file: Some(Arc::new(Ok(file))), ..self.clone() }
    }

    /// Returns whether the two are of one kind, and `bddarc diff` would find them the same.
    fn is_same(&self, py: Python, other: Self) -> PyResult<bool> {
        self.run(py, move |this, _| {
            let (ours, theirs) = (&this.diagram, &other.diagram);
            if ours.kind() != theirs.kind() {
                return Ok(false);
            }
            Ok(match ours.compare(theirs) {
                Some(comparison) => comparison.differing_roots.is_empty(),
                None => ours.is_same_graph(theirs),
            })
        })
    }

    /// Returns numbers that are equal for diagrams that [`is_same`](Self::is_same) finds equal.
    ///
    /// That may match variables and roots by name or by number, so the numbers must depend on
    /// neither. They are the sorted values of the roots where all variables have one value.
    fn invariant(&self, py: Python) -> PyResult<Vec<u128>> {
        self.run(py, |this, _| {
            if this.diagram.kind() == Kind::Unstated {
                return Ok(Vec::new());
            }
            let point = crate::diagram::polynomial::point_by_number(0);
            let values = this.diagram.view().root_values(|_| point, None);
            let mut values = values.map_err(|error| this.fault(error))?;
            values.sort_unstable();
            Ok(values)
        })
    }

    fn fingerprint(&self, py: Python) -> PyResult<Option<String>> {
        self.run(py, |this, _| Ok(this.diagram.fingerprint()))
    }

    /// Returns five arrays with an item for each node: its level, low child and high child in four
    /// bytes each, and the marks of its two edges in one byte each.
    fn arrays(&self, py: Python) -> PyResult<Vec<Vec<u8>>> {
        self.run(py, |this, _| {
            let nodes = || this.diagram.graph.nodes.iter();
            let numbers = |of: fn(&Node) -> usize| {
                nodes().flat_map(|node| (of(node) as u32).to_ne_bytes()).collect()
            };
            let marks = |side: usize| {
                nodes().map(|node| u8::from(node.children[side].is_complemented())).collect()
            };
            Ok(vec![
                numbers(Node::level),
                numbers(|it| it.low().index()),
                numbers(|it| it.high().index()),
                marks(0),
                marks(1),
            ])
        })
    }

    /// Without a target it is written as `native`, which holds everything.
    fn convert(&self, py: Python, settings: Settings) -> PyResult<Vec<u8>> {
        self.run(py, move |this, notes| match settings.conversion(&this.limits) {
            Some(conversion) => conversion
                .of_diagram(&this.subject, &this.diagram, notes)
                .map_err(|it| this.fault(it)),
            None => Ok(format::write(&this.diagram, Format::Native)),
        })
    }

    /// Returns a copy with these names. A variable's number is its index in `names`.
    fn named(
        &self,
        py: Python,
        names: Vec<Option<String>>,
        root_names: Vec<String>,
    ) -> PyResult<Self> {
        self.run(py, move |this, _| {
            let mut diagram = crate::Diagram::clone(&this.diagram);
            if ![0, diagram.roots().len()].contains(&root_names.len()) {
                return Err(Fault::usage("each root needs a name"));
            }
            for variable in &mut diagram.variables {
                variable.name =
                    names.get(variable.number as usize).cloned().flatten().map(Into::into);
            }
            diagram.root_names = root_names.into_iter().map(Into::into).collect();
            Ok(this.with(diagram))
        })
    }

    fn only(&self, py: Python, root: String) -> PyResult<Self> {
        self.run(py, move |this, _| {
            let mut diagram = crate::Diagram::clone(&this.diagram);
            keep_root(&mut diagram, &root).map_err(|error| this.fault(error))?;
            Ok(this.with(diagram.reduced(crate::diagram::Marks::None)))
        })
    }

    /// See [`order::rearrange`]. Its roots have no names, which a manager has no use for.
    fn rearranged(&self, py: Python, places: Vec<u32>, count: u32, is_zdd: bool) -> PyResult<Self> {
        self.run(py, move |this, _| {
            let (widths, mut taken) =
                (this.diagram.level_widths(), rustc_hash::FxHashSet::default());
            let mut tested = places.iter().zip(&widths).filter(|(_, width)| **width > 0);
            if places.len() != widths.len()
                || !tested.all(|(&place, _)| place < count && taken.insert(place))
            {
                return Err(this.fault("two of its variables are one in the manager"));
            }
            let options = ConvertOptions { memory: Some(this.limits.memory), ..Default::default() };
            let kind = if is_zdd { Kind::Zdd } else { Kind::Bdd };
            let moved = order::rearrange(&this.diagram, &places, count, kind, &options);
            let moved = moved.map_err(|error| this.fault(error))?;
            Ok(this.with(crate::Diagram { root_names: Vec::new(), ..moved }))
        })
    }
}
