//! A file taken apart: its graph, and all else that its exact bytes need.

use bstr::ByteSlice;

use super::error::Fault;
use super::kind::KindEvidence;
use super::output::{Output, RenderError};
use super::syntax::Meaning;
use super::text::{Encoding, Template, Templates};
use super::{Format, KindSource, ParseError, Parsed};
use crate::Diagram;
use crate::diagram::{Edge, Graph, Kind};

/// A file is a head, a record for each node, and a tail.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Document {
    pub format: Format,
    /// In walk order, with no empty level. Child 0 is the one that the writer walked first. Nodes
    /// that the file's roots do not reach hang from further roots.
    pub graph: Graph,
    pub layout: Layout,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Layout {
    /// Whether child 0 of the graph's nodes is the high child.
    pub high_first: bool,
    /// How many of the graph's roots, at the end, only hold unreachable nodes.
    pub orphans: u32,
    /// The file's own level number for each level of the graph; rising.
    pub positions: Vec<u32>,
    /// The inner nodes in the order of their records, unless that is walk order.
    pub order: Option<Vec<u32>>,
    pub ids: Ids,
    /// The records of the graph's last terminals. The terminals before them have none.
    pub terminals: Vec<TerminalRecord>,
    pub templates: Templates,
    /// A choice between ways of writing, whose meaning is the format's.
    pub dialect: u8,
    /// For each level, a word that its records carry and that the head does not tell.
    pub labels: Vec<Vec<u8>>,
    /// The bytes before the records, with `1` for each reference to a root.
    pub head: Vec<u8>,
    pub tail: Vec<u8>,
    pub encoding: Encoding,
    /// The end of a UTF-16 file, from the first bytes that are no character.
    pub undecodable: Vec<u8>,
}

/// The numbers by which records refer to each other.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Ids {
    /// Counting the terminals without records, and then the records.
    #[default]
    Sequence,
    /// Counting the terminals, and then the inner nodes as the walk enters them.
    Entry,
    /// The id of each node of the graph. Those of terminals count up as in `Sequence`.
    Listed(Vec<u64>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TerminalRecord {
    /// The number of inner nodes' records before it.
    pub place: u32,
    pub template: Template,
}

impl Document {
    /// The roots that the file names.
    pub fn roots(&self) -> &[Edge] {
        &self.graph.roots[..self.graph.roots.len() - self.layout.orphans as usize]
    }

    /// A node's low and high edge.
    #[inline]
    pub fn children(&self, index: usize) -> [Edge; 2] {
        let [first, second] = self.graph.nodes[index].children;
        if self.layout.high_first { [second, first] } else { [first, second] }
    }

    /// The number of terminals that have no record.
    pub fn implicit_terminals(&self) -> usize {
        self.graph.terminals as usize - self.layout.terminals.len()
    }

    /// The inner node whose record has this place among those of inner nodes.
    #[inline]
    pub fn inner_record(&self, place: u32) -> usize {
        let order = self.layout.order.as_ref();
        order.map_or(self.graph.terminals + place, |order| order[place as usize]) as usize
    }

    /// Calls `visit` with the node of each record in turn, and the template of that record.
    #[inline]
    pub fn for_each_record<'a, E>(
        &'a self,
        mut visit: impl FnMut(usize, &'a Template) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut terminals =
            self.layout.terminals.iter().zip(self.implicit_terminals()..).peekable();
        let mut place = 0;
        for (template, count) in self.layout.templates.runs() {
            for _ in 0..count {
                while let Some((record, index)) =
                    terminals.next_if(|(record, _)| record.place == place)
                {
                    visit(index, &record.template)?;
                }
                visit(self.inner_record(place), template)?;
                place += 1;
            }
        }
        terminals.try_for_each(|(record, index)| visit(index, &record.template))
    }

    /// The id of each node of the graph.
    pub fn ids(&self) -> std::borrow::Cow<'_, [u64]> {
        let first = self.format.syntax().conventions().first_id;
        let counted = || (first..first + self.graph.nodes.len() as u64).collect::<Vec<u64>>();
        match &self.layout.ids {
            Ids::Listed(ids) => ids.into(),
            Ids::Entry => {
                let (mut ids, next) = (counted(), first + u64::from(self.graph.terminals));
                let entered = self.graph.entry_order(false).into_iter();
                entered.zip(next..).for_each(|(index, id)| ids[index as usize] = id);
                ids.into()
            }
            Ids::Sequence => {
                let (mut ids, mut next) = (counted(), first + self.implicit_terminals() as u64);
                let Ok(()) = self.for_each_record(|index, _| {
                    ids[index] = next;
                    next += 1;
                    Ok::<(), std::convert::Infallible>(())
                });
                ids.into()
            }
        }
    }

    /// Drops what only records the writer's memory: node ids, and the order of nodes beyond the
    /// tool's own habit.
    pub fn canonicalise(&mut self) {
        let (graph, layout) = (&self.graph, &mut self.layout);
        let conventions = self.format.syntax().conventions();
        let level = |&index: &u32| std::cmp::Reverse(graph.nodes[index as usize].level);
        let natural = match &layout.order {
            None => None,
            Some(order) if order.iter().is_sorted_by_key(level) && self.format.is_dddmp() => {
                Some(graph.bottom_up_order())
            }
            Some(_) if self.format == Format::Graphillion && layout.orphans == 0 => {
                Some(graph.last_entered_bottom_up(layout.high_first))
            }
            Some(_) if conventions.root_is_last && layout.orphans > 0 => {
                let root = graph.roots[0].index() as u32;
                Some(
                    (graph.terminals..graph.nodes.len() as u32)
                        .filter(|&i| i != root)
                        .chain([root])
                        .collect(),
                )
            }
            Some(_) => None,
        };
        if natural == layout.order && layout.ids == Ids::Sequence {
            return;
        }
        layout.order = natural;
        layout.ids = Ids::Sequence;
        layout.terminals.iter_mut().for_each(|record| record.place = 0);
        layout.templates.keep_most_common(conventions.template);
    }

    /// Writes the file in pieces.
    pub fn render(
        &self,
        threads: usize,
        sink: &mut dyn FnMut(&[u8]) -> Result<(), RenderError>,
    ) -> Result<(), RenderError> {
        let mut encoder = self.layout.encoding.encoder();
        let mut encode = |piece: &[u8]| sink(encoder.encode(piece)?);
        let mut output = Output::new(&mut encode, self.graph.nodes.len());
        output.threads = threads;
        self.format.syntax().render(self, &mut output)?;
        output.bytes(&self.layout.tail)?;
        output.flush()?;
        sink(&self.layout.undecodable)
    }

    /// Whether rendering gives exactly these bytes.
    pub fn renders_to(&self, mut expected: &[u8], threads: usize) -> bool {
        let rendered = self.render(threads, &mut |piece| {
            expected = expected.strip_prefix(piece).ok_or(RenderError::Stopped)?;
            Ok(())
        });
        rendered.is_ok() && expected.is_empty()
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>, RenderError> {
        let mut bytes = Vec::new();
        self.render(1, &mut |piece| {
            bytes.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(bytes)
    }

    pub fn into_parsed(self) -> Result<Parsed, ParseError> {
        self.interpret(None).map(|(parsed, _)| parsed)
    }

    /// Also returns the diagram's level for each of the graph's. `evidence` stand for inner nodes
    /// that are not here.
    pub(super) fn interpret(
        self,
        evidence: Option<KindEvidence>,
    ) -> Result<(Parsed, Vec<u32>), ParseError> {
        let format = self.format;
        let ambiguous = |cause| ParseError::Ambiguous { format, cause };
        let meaning = format.syntax().meaning(&self).map_err(ambiguous)?;
        let Meaning {
            kind,
            ambiguity,
            terminals,
            leaf_type,
            variables,
            levels,
            variable_count,
            root_names,
            mut warnings,
        } = meaning;
        let declared_roots = self.roots().len();
        let Self { mut graph, layout, .. } = self;
        let consistent = terminals.len() == graph.terminals as usize
            && levels.len() == graph.levels as usize
            && levels.iter().chain(&[variables.len() as u32]).is_sorted_by(|a, b| a < b)
            && variables.len() <= variable_count as usize
            && (root_names.is_empty() || root_names.len() == declared_roots);
        if !consistent {
            return Err(ambiguous("the header does not fit the nodes".into()));
        }
        graph.roots.truncate(declared_roots);
        graph.levels = variables.len() as u32;
        for node in &mut graph.nodes {
            node.level = levels.get(node.level()).copied().unwrap_or(graph.levels);
        }
        if layout.high_first {
            graph.mirror();
        }
        if layout.orphans > 0 {
            warnings.push("some nodes cannot be reached from a root".into());
        }
        let mut diagram =
            Diagram { graph, kind, terminals, leaf_type, variables, variable_count, root_names };
        // Sylvan keeps BDDs, with their marks, among the roots of a multi-terminal diagram.
        if kind != Kind::Bdd
            && diagram.graph.has_marks()
            && !(format == Format::Sylvan && diagram.push_marks_down([true; 2]))
        {
            return Err(ambiguous(format!(
                "a {kind} has complement marks, which have no meaning in it"
            )));
        }
        let kind_source = KindSource::Format;
        let mut parsed = Parsed { format, diagram, kind_source, warnings, with_marks: None };
        parsed.settle_kind(ambiguity, evidence);
        Ok((parsed, levels))
    }

    /// Returns the document, unless the file seems to be cut inside its last number. The shorter
    /// number may be an id too, and the only sign is then that the node which was meant has no parent.
    pub fn unless_cut(self, file: &[u8]) -> Result<Self, Fault> {
        if self.layout.orphans > 0
            && self.layout.tail.is_empty()
            && file.last().is_some_and(u8::is_ascii_digit)
        {
            return Err(Fault::truncated(file.len(), "the last number is cut short"));
        }
        Ok(self)
    }

    /// A warning if the tail holds more than `expected`, comments and blanks.
    pub fn tail_warning(&self, expected: &[u8]) -> Option<String> {
        let lines =
            self.layout.tail.split(|byte| b"\r\n".contains(byte)).map(|line| line.trim_ascii());
        let mut content = lines.filter(|line| !line.is_empty() && !line.starts_with_str("#"));
        let plain = content.next().unwrap_or_default() == expected && content.next().is_none();
        (!plain).then(|| "the bytes after the diagram are not read as part of it".into())
    }
}
