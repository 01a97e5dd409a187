//! A file taken apart into its graph and its layout, which is everything else that its exact bytes
//! need.

use bstr::ByteSlice;

use super::error::Fault;
use super::kind::KindEvidence;
use super::output::{NodeFeed, Output, RenderError};
use super::syntax::Meaning;
use super::text::{Encoding, Template, Templates};
use super::{Format, KindSource, ParseError, Parsed};
use crate::Diagram;
use crate::diagram::{Edge, Graph, Kind};

/// A file is a head, a record for each node, and a tail.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Document {
    pub format: Format,
    /// The graph is in walk order and has no empty level. Child 0 is the one that the writer walked
    /// first. Nodes that the file's roots do not reach hang from extra roots.
    pub graph: Graph,
    pub layout: Layout,
}

/// Everything about a file that its graph does not say.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Layout {
    /// Whether child 0 of the graph's nodes is the high child.
    pub high_first: bool,
    /// The number of extra roots, at the end of the graph's roots, that only hold unreachable
    /// nodes.
    pub orphans: u32,
    /// The file's own number for each level of the graph. These numbers rise.
    pub positions: Vec<u32>,
    /// The inner nodes in the order of their records, or `None` if that is walk order.
    pub order: Option<Vec<u32>>,
    pub ids: Ids,
    /// The records of the graph's last terminals. The terminals before those have no record.
    pub terminals: Vec<TerminalRecord>,
    pub templates: Templates,
    /// A choice between ways of writing the format. Each format defines its own values.
    pub dialect: u8,
    /// For each level, a word that its records carry. The list is empty if there is no such word,
    /// or if the head tells it.
    pub labels: Vec<Vec<u8>>,
    /// The bytes before the records, with `1` in place of each reference to a root.
    pub head: Vec<u8>,
    /// The bytes after the records.
    pub tail: Vec<u8>,
    pub encoding: Encoding,
    /// The end of a UTF-16 file, from the first bytes that are not a valid character.
    pub undecodable: Vec<u8>,
}

/// The numbers by which records refer to each other.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Ids {
    /// The ids count the terminals that have no record, and then the records in the file's order.
    #[default]
    Sequence,
    /// The ids count the terminals, and then the inner nodes in the order in which the walk enters
    /// them.
    Entry,
    /// The list has the id of each node of the graph. Terminals have the same ids as in `Sequence`.
    Listed(Vec<u64>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct TerminalRecord {
    /// The number of records of inner nodes that come before this one.
    pub place: u32,
    pub template: Template,
}

/// Some records that follow each other in the file.
pub(crate) enum Run {
    /// The record of the terminal with this index.
    Terminal(usize),
    /// The records with these places among those of inner nodes.
    Inner(std::ops::Range<usize>),
}

impl Document {
    /// Returns the roots that the file names, without the extra ones.
    pub fn roots(&self) -> &[Edge] {
        &self.graph.roots[..self.graph.roots.len() - self.layout.orphans as usize]
    }

    /// Returns a node's low edge and its high edge.
    #[inline]
    pub fn children(&self, index: usize) -> [Edge; 2] {
        let [first, second] = self.graph.nodes[index].children;
        if self.layout.high_first { [second, first] } else { [first, second] }
    }

    /// Returns the number of terminals that have no record.
    pub fn implicit_terminals(&self) -> usize {
        self.graph.terminals as usize - self.layout.terminals.len()
    }

    /// Returns the index of the node whose record has this place among those of the inner nodes.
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
        self.for_each_run(|template, run| match run {
            Run::Terminal(index) => visit(index, template),
            Run::Inner(mut places) => {
                places.try_for_each(|place| visit(self.inner_record(place as u32), template))
            }
        })
    }

    /// Calls `visit` with each run of records that have one template, in the order of the file.
    #[inline]
    pub fn for_each_run<'a, E>(
        &'a self,
        mut visit: impl FnMut(&'a Template, Run) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut terminals =
            self.layout.terminals.iter().zip(self.implicit_terminals()..).peekable();
        let mut place = 0;
        for (template, count) in self.layout.templates.runs() {
            let end = place + count;
            while place < end {
                while let Some((record, index)) = terminals.next_if(|(it, _)| it.place <= place) {
                    visit(&record.template, Run::Terminal(index))?;
                }
                let stop = terminals.peek().map_or(end, |(record, _)| record.place.min(end));
                visit(template, Run::Inner(place as usize..stop as usize))?;
                place = stop;
            }
        }
        terminals.try_for_each(|(record, index)| visit(&record.template, Run::Terminal(index)))
    }

    /// Returns the number of nodes with the terminals, even if the graph lacks the inner ones so far.
    fn node_count(&self) -> usize {
        let records = self.layout.templates.runs().map(|(_, count)| count as usize).sum::<usize>();
        self.graph.nodes.len().max(self.graph.terminals as usize + records)
    }

    /// Returns the id of each node of the graph.
    pub fn ids(&self) -> std::borrow::Cow<'_, [u64]> {
        let first = self.format.syntax().conventions().first_id;
        let counted = || (first..first + self.node_count() as u64).collect::<Vec<u64>>();
        match &self.layout.ids {
            Ids::Listed(ids) => ids.into(),
            Ids::Entry => {
                let mut ids = counted();
                let next = first + u64::from(self.graph.terminals);
                let entered = self.graph.entry_order(false).into_iter();
                entered.zip(next..).for_each(|(index, id)| ids[index as usize] = id);
                ids.into()
            }
            Ids::Sequence
                if self.layout.order.is_none()
                    && self.layout.terminals.iter().all(|it| it.place == 0) =>
            {
                counted().into()
            }
            Ids::Sequence => {
                let mut ids = counted();
                let mut next = first + self.implicit_terminals() as u64;
                let Ok(()) = self.for_each_record(|index, _| {
                    ids[index] = next;
                    next += 1;
                    Ok::<(), std::convert::Infallible>(())
                });
                ids.into()
            }
        }
    }

    /// Drops what only reflects the writer's memory: the node ids, and any order of the nodes other
    /// than the one that the tool normally writes.
    pub fn canonicalise(&mut self) {
        let graph = &self.graph;
        let layout = &mut self.layout;
        let conventions = self.format.syntax().conventions();
        let level = |&index: &u32| std::cmp::Reverse(graph.nodes[index as usize].level);
        // DDDMP may be written level by level, and Graphillion always is. In a format whose last
        // record is the root, unreachable nodes have to move before it.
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

    /// Writes the file to `sink` in pieces, on up to `threads` threads.
    pub fn render(
        &self,
        sink: &mut dyn FnMut(&[u8]) -> Result<(), RenderError>,
    ) -> Result<(), RenderError> {
        self.render_from(None, sink)
    }

    /// Does what [`render`](Self::render) does, but takes the inner nodes from `feed` if that is
    /// given. The format must then [render in one pass](super::syntax::Conventions::renders_in_one_pass),
    /// the records must be in walk order, and the ids must not be [`Ids::Entry`].
    pub fn render_from(
        &self,
        feed: Option<NodeFeed>,
        sink: &mut dyn FnMut(&[u8]) -> Result<(), RenderError>,
    ) -> Result<(), RenderError> {
        let mut encoder = self.layout.encoding.encoder();
        let mut encode = |piece: &[u8]| sink(encoder.encode(piece)?);
        let mut output = Output::new(&mut encode, self.node_count());
        output.feed = feed.map(|feed| feed as NodeFeed);
        self.format.syntax().render(self, &mut output)?;
        output.bytes(&self.layout.tail)?;
        output.flush()?;
        sink(&self.layout.undecodable)
    }

    /// Returns whether rendering gives exactly these bytes.
    pub fn renders_to(&self, mut expected: &[u8]) -> bool {
        let rendered = self.render(&mut |piece| {
            expected = expected.strip_prefix(piece).ok_or(RenderError::Stopped)?;
            Ok(())
        });
        rendered.is_ok() && expected.is_empty()
    }

    pub fn to_bytes(&self) -> Result<Vec<u8>, RenderError> {
        let mut bytes = Vec::new();
        self.render(&mut |piece| {
            bytes.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(bytes)
    }

    /// Returns the diagram that the file stands for, or the reason why the file does not settle
    /// that.
    pub fn into_parsed(self) -> Result<Parsed, ParseError> {
        self.interpret(None).map(|(parsed, _)| parsed)
    }

    /// Does what [`into_parsed`](Self::into_parsed) does, and also returns the diagram's level for
    /// each level of the graph. If the document lacks its inner nodes because they are too many,
    /// `evidence` says what they show about its kind.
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

    /// Returns a warning if the tail holds anything but `expected`, comments and blanks.
    pub fn tail_warning(&self, expected: &[u8]) -> Option<String> {
        let lines =
            self.layout.tail.split(|byte| b"\r\n".contains(byte)).map(|line| line.trim_ascii());
        let mut content = lines.filter(|line| !line.is_empty() && !line.starts_with_str("#"));
        let plain = content.next().unwrap_or_default() == expected && content.next().is_none();
        (!plain).then(|| "the bytes after the diagram are not read as part of it".into())
    }
}
