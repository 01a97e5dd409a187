//! The feature-model compiler ddueruem: a header of keys, and `id variable low high` for each node,
//! in any order.
//!
//! Where the header's order does not fit the nodes, each level has its variable as a label.

mod header;
mod levels;

use rustc_hash::FxHashSet;

use super::Format;
use super::assembler;
use super::document::{Document, Ids, Layout};
use super::error::Fault;
use super::id_table::IdTable;
use super::output::{Output, RenderError};
use super::syntax::{Conventions, Meaning, Syntax};
use super::text::{self, Notation, Reference, Scanner, Spelling, Words};
use crate::diagram::{Edge, Graph, Terminal, Variable};
use header::Header;

pub(super) struct Ddueruem;

/// The dialect in which a child is `MARK:ID`.
const WITH_MARKS: u8 = 1;

const PRIMER: &[u8] = b"ddueruem-version:v2021-08\ninput-hash:\ninput-name:examples/.dimacs\n\
    lib-name-stub:buddy\nlib-name:BuDDy 2.4\nn_cnf_clauses:1\nn_tautological_clauses:0\nn_vars:1\n\
    reorders:-1\nroot:1\nruntime-compilation:0.000s\nruntime-parsing:0.000s\n\
    runtime-preodering:0.000s\n----\nn_nodes:1\norder:,\nroots:1\n----\n";

/// How a dialect writes references, and the number that its records have for the first variable.
fn dialect_syntax(dialect: u8) -> (Notation, u32) {
    if dialect == WITH_MARKS { (Notation::Prefixed, 0) } else { (Notation::Signed, 1) }
}

/// The records as they stand in the file. A child may come after its parent, so edges have their
/// marks alone until [`link`](Self::link), and nodes have their variables for levels.
struct UnlinkedNodes {
    graph: Graph,
    ids: Vec<u64>,
    children: Vec<[u64; 2]>,
    index_of_id: IdTable,
}

impl UnlinkedNodes {
    fn read(
        bytes: &[u8],
        scanner: &mut Scanner,
        dialect: u8,
        max_nodes: usize,
    ) -> Result<Self, Fault> {
        let (mut graph, mut ids, mut children) = (Graph::new(2, u32::MAX, 0), vec![0, 1], vec![]);
        let mut index_of_id = IdTable::new((bytes.len() / 16).min(max_nodes));
        (0..2).for_each(|terminal| index_of_id.insert(terminal.into(), terminal));
        while let Some(record) = scanner.next(|offset| text::find_node(bytes, offset))? {
            let (id, at) = (record.id, record.offset);
            let variable = record.variable.checked_sub(dialect_syntax(dialect).1.into());
            let variable = variable.and_then(|it| i32::try_from(it).ok()).ok_or_else(|| {
                Fault::malformed(at, format!("variable {} is out of range", record.variable))
            })?;
            if ids.len() >= max_nodes.min(Edge::MAX_NODES) {
                return Err(Fault::too_large(at));
            } else if index_of_id.get(id).is_some() {
                return Err(Fault::malformed(at, format!("id {id} is taken")));
            } else if dialect != WITH_MARKS && record.children.iter().any(|child| child.negated) {
                return Err(Fault::malformed(at, "a child is negative"));
            }
            index_of_id.insert(id, ids.len() as u32);
            ids.push(id);
            children.push(record.children.map(|child| child.id));
            graph
                .push(variable.cast_unsigned(), record.children.map(|it| Edge::new(0, it.negated)));
        }
        Ok(Self { graph, ids, children, index_of_id })
    }

    /// The graph and its ids, or an id that no record has.
    fn link(self, roots: &[Reference]) -> Result<(Graph, Vec<u64>), u64> {
        let Self { mut graph, ids, children, index_of_id } = self;
        let index = |id| index_of_id.get(id).ok_or(id);
        for root in roots {
            graph.roots.push(Edge::new(index(root.id)?, root.negated));
        }
        for (node, children) in graph.nodes[2..].iter_mut().zip(children) {
            for (edge, id) in node.children.iter_mut().zip(children) {
                *edge = edge.retarget(index(id)?);
            }
        }
        Ok((graph, ids))
    }
}

/// The variable of each level, counted from 0.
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

        let mut scanner = Scanner::new(bytes, end).with_notation(notation);
        let records = UnlinkedNodes::read(bytes, &mut scanner, dialect, max_nodes)?;
        let (read, offset) = (records.children.len() as u64, scanner.offset);
        // Writers disagree on whether `n_nodes` counts terminals, so it only explains a fault.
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

        let (mut order, mut labels) = (header.order(), Vec::new());
        if !levels::fits(&order, &graph) {
            order = levels::order_of_edges(&graph, &order).ok_or_else(|| {
                Fault::malformed(offset.saturating_sub(1), "the nodes keep to no variable order")
            })?;
            labels.extend(order.iter().map(|variable| variable.to_string().into_bytes()));
        }
        levels::apply(&order, &mut graph);
        let head = text::blank_words(&bytes[..end], spans);
        let (ids, (templates, tail)) = (Ids::Listed(ids), scanner.finish());
        let layout = Layout { head, ids, templates, tail, dialect, labels, ..Layout::default() };
        assembler::arrange(Format::Ddueruem, graph, layout).uncut(bytes)
    }

    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError> {
        let (head, ids) = (&document.layout.head, document.ids());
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
        let (mut order, mut warnings) =
            (header.order(), Vec::from_iter(document.tail_warning(b"")));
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
