//! A coded document: its counts, and the sections for graph, ids and text.

use super::budget::{self, Budget};
use super::layout::BaseLayout;
use super::wire::{Coding, Edition, Preamble};
use super::{FrameError, Parts, layout};
use crate::codec::based::{self, Base};
use crate::codec::bytes::put_varint;
use crate::codec::early::{self, EarlyDecode};
use crate::codec::{self, Method, ModelState, Shape, numbers};
use crate::diagram::Edge;
use crate::format::document::Document;
use crate::parallel::join;
use crate::{Codec, Format, Limits};

/// A decoded document, and what the models have learnt from it. A later frame can have it as its
/// base.
pub(super) struct DecodedDocument {
    pub document: Document,
    pub model_state: Option<ModelState>,
    pub id_models: numbers::NumberModels,
}

impl DecodedDocument {
    pub fn as_base(&self) -> Base<'_> {
        Base { graph: &self.document.graph, model_state: self.model_state.as_ref() }
    }

    pub fn as_base_layout<'a>(&'a self, base_indices: &'a [u32]) -> BaseLayout<'a> {
        BaseLayout { base: &self.document, base_indices, id_models: &self.id_models }
    }
}

/// Below this many nodes a second thread costs more than it saves.
const MIN_NODES_FOR_THREADS: u64 = 8_000;

pub(super) fn is_worth_a_thread(limits: &Limits, nodes: u64) -> bool {
    crate::limits::HAS_THREADS && limits.threads > 1 && nodes >= MIN_NODES_FOR_THREADS
}

/// The coded parts of a document.
pub(super) struct Sections {
    pub shape: Shape,
    pub method: Method,
    pub graph: Vec<u8>,
    pub ids: Vec<u8>,
    pub text: Vec<u8>,
}

/// Codes a document that renders to `size` bytes. Where there are threads and memory to spare, the
/// model's section is decoded meanwhile, which shortens the check.
pub(super) fn encode(
    document: &Document,
    size: u64,
    coding: Coding,
    limits: &Limits,
) -> (Sections, Option<EarlyDecode>) {
    let (graph, shape) = (&document.graph, Shape::of(&document.graph));
    let estimate = || codec::paper_estimate(coding.codec, graph);
    let layout = || layout::encode(document, coding);
    let on_threads = is_worth_a_thread(limits, shape.nodes());
    let has_room = 2 * budget::for_graph(shape) <= budget::memory_to_compress(size, limits.memory);
    let (early, estimate, (ids, text), coded) =
        if on_threads && has_room && coding.codec == Codec::Best {
            let (tap, reader) = early::pair();
            // Without a thread the second function runs first, so that must be the one that encodes.
            let ((early, estimate), (layout, coded)) = join(
                true,
                || (reader.decode(shape), estimate()),
                || join(limits.threads > 2, layout, || tap.encode(graph)),
            );
            (early, estimate, layout, coded)
        } else {
            let encode_graph = || codec::encode_graph(coding.codec, graph);
            let (coded, (estimate, layout)) =
                join(on_threads, encode_graph, || (estimate(), layout()));
            (None, estimate, layout, coded)
        };
    let (method, graph) = match coded {
        (Method::Model, modelled) => codec::choose_for_best(modelled, estimate, graph),
        coded => coded,
    };
    (Sections { shape, method, graph, ids, text }, early.filter(|_| method == Method::Model))
}

/// Returns the methods that a frame's graph may have. The count of roots also holds an index into
/// this list, in which `None` is damage.
fn methods(preamble: Preamble) -> &'static [Option<Method>] {
    match (preamble.codec, preamble.edition) {
        (Codec::Best, Edition::First) => &[Some(Method::FirstModel)],
        (_, Edition::First) => &[Some(Method::Paper)],
        (Codec::Best, Edition::Second) => &[Some(Method::Model), Some(Method::Paper)],
        (_, Edition::Second) => &[Some(Method::Fast), Some(Method::Paper)],
        (_, Edition::Third) => {
            &[Some(Method::Model), Some(Method::Paper), Some(Method::Fast), None]
        }
    }
}

impl Sections {
    /// Appends the counts and the sections, for a document that renders to `size` bytes.
    pub fn write(&self, size: u64, preamble: Preamble, output: &mut Vec<u8>) {
        let (shape, methods) = (self.shape, methods(preamble));
        let method = methods.iter().position(|&method| method == Some(self.method));
        let method = method.expect("the preamble allows the method") as u64;
        let roots = u64::from(shape.roots) * 2 + u64::from(shape.marks);
        let roots = roots * methods.len() as u64 + method;
        let counts = [size, shape.terminals.into(), shape.inner.into(), shape.levels.into(), roots];
        let sections = [&self.graph, &self.ids, &self.text];
        let lengths = sections.iter().map(|section| section.len() as u64);
        counts.into_iter().chain(lengths).for_each(|count| put_varint(output, count));
        sections.into_iter().for_each(|section| output.extend_from_slice(section));
    }
}

/// The counts that stand before the sections.
#[derive(Clone, Copy)]
pub(super) struct Counts {
    pub size: u64,
    pub shape: Shape,
    pub parts: Parts,
    pub method: Method,
}

impl Counts {
    pub fn read<E>(mut varint: impl FnMut() -> Result<u64, E>) -> Result<[u64; 8], E> {
        let mut counts = [0; 8];
        counts.iter_mut().try_for_each(|count| varint().map(|it| *count = it))?;
        Ok(counts)
    }

    pub fn new(
        [size, terminals, inner, levels, roots, graph, ids, text]: [u64; 8],
        preamble: Preamble,
    ) -> Result<Self, FrameError> {
        let impossible = || FrameError::damaged("its counts are impossible");
        let methods = methods(preamble);
        let method = methods[(roots % methods.len() as u64) as usize].ok_or_else(impossible)?;
        let roots = roots / methods.len() as u64;
        let (nodes, marks, roots) = (terminals.saturating_add(inner), roots & 1 == 1, roots / 2);
        // No level is empty, and every path ends at a terminal.
        if nodes.max(roots) > Edge::MAX_NODES as u64
            || levels > inner
            || (terminals == 0 && inner + roots > 0)
        {
            return Err(impossible());
        }
        let [terminals, inner, levels, roots] =
            [terminals, inner, levels, roots].map(|it| it as u32);
        Ok(Self {
            size,
            shape: Shape { terminals, inner, levels, roots, marks },
            parts: Parts { graph, ids, text },
            method,
        })
    }

    /// Returns the memory that decoding takes, not counting the text, whose lengths come later.
    pub fn memory(&self) -> u64 {
        self.parts.total().saturating_add(budget::for_graph(self.shape))
    }

    /// Returns the sections for the graph, the ids and the text.
    pub fn split<'a>(&self, sections: &'a [u8]) -> [&'a [u8]; 3] {
        let (graph, rest) = sections.split_at(self.parts.graph as usize);
        let (ids, text) = rest.split_at(self.parts.ids as usize);
        [graph, ids, text]
    }

    /// Decodes the document. `sections` must be as long as the counts say.
    pub fn decode(
        &self,
        sections: &[u8],
        format: Format,
        coding: Coding,
        base: Option<&DecodedDocument>,
        early: Option<EarlyDecode>,
        limits: &Limits,
    ) -> Result<DecodedDocument, FrameError> {
        let mut budget = Budget::new(limits.memory);
        budget.spend(self.memory(), 1)?;
        base.into_iter().try_for_each(|base| {
            budget.spend(budget::for_graph(Shape::of(&base.document.graph)), 1)
        })?;
        let [graph, ids, text] = self.split(sections);
        let (document, shape) = (base.map(|base| &base.document), self.shape);
        let decode_graph = || match base {
            None => early
                .and_then(|early| early.of(self.method, shape, graph))
                .map_or_else(|| codec::decode_graph(self.method, shape, graph), Ok)
                .map(|(graph, model_state)| (graph, model_state, Vec::new())),
            Some(base) => based::decode(shape, graph, base.as_base())
                .map(|(graph, model_state, base_indices)| (graph, Some(model_state), base_indices)),
        };
        let (graph, partial) = join(is_worth_a_thread(limits, shape.nodes()), decode_graph, || {
            layout::PartialLayout::decode(format, coding, shape, text, ids, document, &mut budget)
        });
        let (partial, (graph, model_state, base_indices)) = (partial?, graph?);
        let (document, id_models) =
            partial.complete(graph, base.map(|base| base.as_base_layout(&base_indices)))?;
        Ok(DecodedDocument { document, model_state, id_models })
    }
}
