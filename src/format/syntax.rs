//! The interface that each file format implements.

use super::document::Document;
use super::error::Fault;
use super::kind::KindAmbiguity;
use super::output::{Output, RenderError};
use super::stream::BoxedBody;
use super::text::Notation;
use super::window::Window;
use crate::Diagram;
use crate::diagram::{Kind, LeafType, Terminal, Variable};

/// One tool's way of writing a diagram.
///
/// `render` and `meaning` may get a document from a damaged frame, so they must not assume that its
/// head agrees with its graph.
pub(crate) trait Syntax {
    /// Returns whether a file that starts with these bytes is meant to be in this format.
    fn recognises(&self, start: &[u8]) -> bool;

    /// Takes a whole file apart, and fails if it has more than `max_nodes` nodes. A format that has
    /// a [`body`](Self::body) reads its records with that same parser.
    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault>;

    /// Writes everything that comes before the document's tail.
    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError>;

    /// Returns the parser for a stream that begins with `start`. It returns `None` if the format
    /// does not list children first, or if `start` lacks part of the head. The parser may use
    /// `memory` bytes for what it has to remember of earlier nodes.
    fn body<'a>(&self, _start: &'a [u8], _memory: u64) -> Option<BoxedBody<'a>> {
        None
    }

    /// Returns how a text format writes references.
    fn notation(&self) -> Notation {
        Notation::Signed
    }

    /// Writes the records of a window.
    fn render_window(&self, window: &Window, output: &mut Output) -> Result<(), RenderError> {
        window.render_text(self.notation(), output)
    }

    /// Returns what the graph stands for. The error says why the file does not settle that.
    fn meaning(&self, document: &Document) -> Result<Meaning, String>;

    /// Returns the document that the tool would write for a diagram, which must keep to the
    /// format's rules. It returns `None` for a format that we only read.
    fn compose(&self, _diagram: &Diagram) -> Option<Document> {
        None
    }

    fn conventions(&self) -> Conventions;

    /// Returns the head that a regular file of this size has, where that can be guessed. A head that
    /// equals it is not stored.
    fn usual_head(&self, _inner_nodes: u32, _levels: u32) -> Vec<u8> {
        Vec::new()
    }
}

/// What a format's writers usually do. A layout is stored as its difference from this.
#[derive(Clone, Copy, Default)]
pub(crate) struct Conventions {
    /// The id of the first node, terminals included, when nodes are numbered in sequence.
    pub first_id: u64,
    /// Whether the walk takes the high child first.
    pub high_first: bool,
    /// Whether the last record is the root.
    pub root_is_last: bool,
    /// The template of a node's record.
    pub template: &'static [u8],
    /// Words that a head is likely to hold. The coder of text starts with them as its dictionary.
    pub primer: &'static [u8],
    /// Whether a layout may code its order by a rule, and its ids layer by layer. The formats of
    /// release 0.1 use neither, so that this release can still read their frames.
    pub has_rules: bool,
    /// Whether `render` looks at inner nodes only through one call of `render_records`, so that it
    /// can run while they are being decoded.
    pub renders_in_one_pass: bool,
    /// Whether records that are not in walk order are usually sorted by id.
    pub sorts_by_id: bool,
}

/// What a document's graph stands for.
pub(crate) struct Meaning {
    pub kind: Kind,
    /// Whether a file that is read as a BDD could also be a ZDD.
    pub ambiguity: KindAmbiguity,
    pub terminals: Vec<Terminal>,
    pub leaf_type: LeafType,
    /// Every variable that the file lists, in order of position.
    pub variables: Vec<Variable>,
    /// For each level of the graph, its index in `variables`.
    pub levels: Vec<u32>,
    pub variable_count: u32,
    pub root_names: Vec<Vec<u8>>,
    pub warnings: Vec<String>,
}

impl Meaning {
    /// Returns the meaning of a BDD in which each level's position is its index in `variables`.
    pub fn bdd(document: &Document, terminals: &[Terminal], variables: Vec<Variable>) -> Self {
        Self {
            kind: Kind::Bdd,
            ambiguity: KindAmbiguity::None,
            terminals: terminals.to_vec(),
            leaf_type: LeafType::Unknown,
            levels: document.layout.positions.clone(),
            variable_count: variables.len() as u32,
            variables,
            root_names: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// Returns the meaning of a BDD in a format that orders its variables by their numbers.
    pub fn numbered_by_level(
        document: &Document,
        terminals: &[Terminal],
        variable_count: u32,
    ) -> Self {
        let variables = document
            .layout
            .positions
            .iter()
            .map(|&number| Variable::unnamed(number, number))
            .collect();
        let levels = (0..document.graph.levels).collect();
        Self { levels, variable_count, ..Self::bdd(document, terminals, variables) }
    }
}
