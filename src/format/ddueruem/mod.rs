//! The format of the feature-model compiler ddueruem. It has a header of keys, and `id variable low
//! high` for each node, in any order.
//!
//! If the header's variable order does not fit the nodes, the layout gives each level its variable
//! as a label.

mod header;
mod levels;

use rustc_hash::FxHashSet;

use super::Format;
use super::arrange::{BOTTOM, arrange};
use super::assembler;
use super::document::{Document, Ids, Layout};
use super::error::Fault;
use super::id_table::IdTable;
use super::output::{Output, RenderError};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{
    self, Notation, Reference, Scanner, Spelling, Template, TemplateCollector, Words,
};
use crate::diagram::{Edge, Graph, Terminal, Variable};
use header::Header;

pub(super) struct Ddueruem;

/// The dialect in which a child is `MARK:ID`.
const WITH_MARKS: u8 = 1;

const PRIMER: &[u8] = b"ddueruem-version:v2021-08\ninput-hash:\ninput-name:examples/.dimacs\n\
    lib-name-stub:buddy\nlib-name:BuDDy 2.4\nn_cnf_clauses:1\nn_tautological_clauses:0\nn_vars:1\n\
    reorders:-1\nroot:1\nruntime-compilation:0.000s\nruntime-parsing:0.000s\n\
    runtime-preodering:0.000s\n----\nn_nodes:1\norder:,\nroots:1\n----\n";

/// Returns how a dialect writes references, and the number that its records give to the first
/// variable.
fn dialect_syntax(dialect: u8) -> (Notation, u32) {
    if dialect == WITH_MARKS { (Notation::Prefixed, 0) } else { (Notation::Signed, 1) }
}

/// The nodes in the order of the file. A child may come after its parent, so an edge has only its
/// mark until [`link`](Self::link) gives it a target. A node has its variable in place of its level.
struct UnlinkedNodes {
    graph: Graph,
    ids: IdTable,
    /// The ids of each inner node's children.
    children: Vec<[u64; 2]>,
}

impl UnlinkedNodes {
    fn read(
        bytes: &[u8],
        scanner: &mut Scanner,
        templates: &mut TemplateCollector,
        dialect: u8,
        max_nodes: usize,
    ) -> Result<Self, Fault> {
        let (notation, first_variable) = dialect_syntax(dialect);
        let mut graph = Graph::new(2, BOTTOM, 0);

        let mut children = Vec::new();
        let mut ids = IdTable::new((bytes.len() / 16).min(max_nodes))?;
        ids.push(0)?;
        ids.push(1)?;
        let mut start = scanner.offset;
        while let Some(record) = scanner.next(notation, |offset| text::find_node(bytes, offset))? {
            let text::Record { id, offset, variable: written, .. } = record;
            let variable = written.checked_sub(first_variable.into());
            let variable = variable.and_then(|it| i32::try_from(it).ok()).ok_or_else(|| {
                Fault::malformed(offset, format!("variable {written} is out of range"))
            })?;
            if graph.nodes.len() >= max_nodes.min(Edge::MAX_NODES) {
                return Err(Fault::too_large());
            } else if ids.index_of(id).is_some() {
                return Err(Fault::malformed(offset, format!("id {id} is taken")));
            } else if dialect != WITH_MARKS && record.children.iter().any(|child| child.negated) {
                return Err(Fault::malformed(offset, "a child is negative"));
            }
            match scanner.last_template() {
                Some(template) => templates.push(template),
                None => templates.push(&Template::literal(&bytes[start..record.end]).0),
            }
            start = record.end;
            children.try_reserve(1).and(graph.nodes.try_reserve(1))?;
            ids.push(id)?;
            children.push(record.children.map(|child| child.id));
            graph
                .push(variable.cast_unsigned(), record.children.map(|it| Edge::new(0, it.negated)));
        }
        Ok(Self { graph, ids, children })
    }

    /// Returns the graph and the id of each node. The error is an id that no record has.
    fn link(self, roots: &[Reference]) -> Result<(Graph, Vec<u64>), u64> {
        let Self { mut graph, ids, children } = self;
        let index = |id| ids.index_of(id).ok_or(id);
        for root in roots {
            graph.roots.push(Edge::new(index(root.id)?, root.negated));
        }
        for (node, children) in graph.nodes[2..].iter_mut().zip(children) {
            for (edge, id) in node.children.iter_mut().zip(children) {
                *edge = edge.retarget(index(id)?);
            }
        }
        Ok((graph, ids.into_ids()))
    }
}

/// Returns the variable of each level, counted from 0.
fn variables(document: &Document, order: &[u32]) -> Option<Vec<u32>> {
    let Layout { labels, positions, .. } = &document.layout;
    if labels.is_empty() {
        positions.iter().map(|&position| order.get(position as usize).copied()).collect()
    } else {
        labels.iter().map(|label| text::number(label)).collect()
    }
}

impl Syntax for Ddueruem {
    fn recognises(&self, start: &[u8]) -> bool {
        Header::stands_at(start)
    }

    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault> {
        let (header, end) = Header::read(bytes)?;
        let spans = header.roots();
        if let Some(span) = spans.iter().find(|span| bytes[(*span).clone()].ends_with(b":None")) {
            return Err(Fault::ambiguous(span.start, "its writer has recorded no root"));
        }
        let dialect = u8::from(spans.iter().any(|span| bytes[span.clone()].contains(&b':')));
        let (notation, _) = dialect_syntax(dialect);
        let roots = spans.iter().map(|span| {
            let root = notation.read_word(&bytes[span.clone()]);
            root.filter(|root| dialect == WITH_MARKS || !root.negated)
                .ok_or_else(|| Fault::malformed(span.start, "expected a root"))
        });
        let roots: Vec<Reference> = roots.collect::<Result<_, _>>()?;

        let mut scanner = Scanner::new(bytes, end);
        let mut templates = TemplateCollector::default();
        let records = UnlinkedNodes::read(bytes, &mut scanner, &mut templates, dialect, max_nodes)?;
        let read = records.children.len() as u64;
        let offset = scanner.offset;
        // Writers disagree on whether `n_nodes` counts the terminals, so it is used only to explain
        // a fault.
        let (mut graph, ids) =
            records.link(&roots).map_err(|id| match header.number("n_nodes") {
                Some(count)
                    if read < count.into() || Words::new(bytes, offset).peek().is_some() =>
                {
                    text::missing_node(bytes, offset, read, count.into())
                }
                _ => {
                    Fault::malformed(offset.saturating_sub(1), format!("node {id} is not defined"))
                }
            })?;

        let mut order = header.order();
        let mut labels = Vec::new();
        if !levels::fits(&order, &graph) {
            order = levels::order_of_edges(&graph, &order).ok_or_else(|| {
                Fault::malformed(offset.saturating_sub(1), "the nodes keep to no variable order")
            })?;
            labels.extend(order.iter().map(|variable| variable.to_string().into_bytes()));
        }
        levels::apply(&order, &mut graph);
        let layout = Layout {
            head: text::blank_words(&bytes[..end], spans),
            ids: Ids::Listed(ids),
            templates: templates.finish(),
            tail: assembler::copy(&bytes[offset..])?,
            dialect,
            labels,
            ..Layout::default()
        };
        arrange(Format::Ddueruem, graph, layout)?.unless_cut(bytes)
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let head = &document.layout.head;
        let ids = document.ids();
        let (header, _) = Header::read(head).map_err(|_| RenderError::Inconsistent)?;
        let (notation, first) = dialect_syntax(document.layout.dialect);
        let mut numbers = variables(document, &header.order()).ok_or(RenderError::Inconsistent)?;
        numbers.iter_mut().for_each(|number| *number = number.wrapping_add(first));
        let spelling = Spelling { notation, ..Spelling::new(&ids, &numbers) };
        spelling.head(document, head, header.roots(), output)?;
        text::render_records(document, &spelling, output)
    }

    fn meaning(&self, document: &Document) -> Result<Meaning, String> {
        let (header, _) = Header::read(&document.layout.head).map_err(|fault| fault.cause)?;
        let mut order = header.order();
        let mut warnings = Vec::from_iter(document.tail_warning(b""));
        if !document.layout.labels.is_empty() {
            let tested = variables(document, &order).ok_or("a level has no variable")?;
            let mut seen = FxHashSet::default();
            order = tested.into_iter().chain(order).filter(|&it| seen.insert(it)).collect();
            warnings.push("`order` does not fit the nodes, so the order is taken from them".into());
        }
        let highest = order.iter().max().map_or(0, |highest| highest.saturating_add(1));
        let variables = order.into_iter().zip(0..).map(|(it, place)| Variable::unnamed(it, place));
        Ok(Meaning {
            variable_count: highest.max(header.number("n_vars").unwrap_or(0)),
            warnings,
            ..Meaning::bdd(document, &[Terminal::False, Terminal::True], variables.collect())
        })
    }

    fn conventions(&self) -> Conventions {
        Conventions {
            template: b"\x01 \x02 \x03 \x04\n",
            primer: PRIMER,
            has_rules: true,
            sorts_by_id: true,
            ..Conventions::default()
        }
    }
}
