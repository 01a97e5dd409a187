//! What a format has to supply.

use super::document::Document;
use super::error::Fault;
use super::kind::KindAmbiguity;
use super::output::{Output, RenderError};
use super::stream::BoxedBody;
use super::text::Notation;
use super::window::Window;
use crate::Diagram;
use crate::diagram::{Kind, LeafType, Terminal, Variable};

/// One tool's way to write a diagram.
///
/// `render` and `meaning` are also given documents out of damaged frames, so they must not trust
/// the head to agree with the graph.
pub(crate) trait Syntax {
    /// Whether a file that starts with these bytes is meant to be in this format.
    fn recognises(&self, start: &[u8]) -> bool;

    /// Takes a file apart, if it has at most `max_nodes` nodes.
    fn parse(&self, bytes: &[u8], max_nodes: usize) -> Result<Document, Fault>;

    /// Writes all that comes before the document's tail.
    fn render(&self, document: &Document, output: &mut Output) -> Result<(), RenderError>;

    /// A reader for the records, if children come first and `start` has all of the head. It may use
    /// `memory` for what it needs of earlier nodes.
    fn body<'a>(&self, _start: &'a [u8], _memory: u64) -> Option<BoxedBody<'a>> {
        None
    }

    /// How a text format writes references.
    fn notation(&self) -> Notation {
        Notation::Signed
    }

    /// Writes the records of a window.
    fn render_window(&self, window: &Window, output: &mut Output) -> Result<(), RenderError> {
        window.render_text(self.notation(), output)
    }

    /// What the graph stands for, or why the file leaves that open.
    fn meaning(&self, document: &Document) -> Result<Meaning, String>;

    /// The document that the tool would write for a diagram that keeps to its rules.
    fn compose(&self, _diagram: &Diagram) -> Option<Document> {
        None
    }

    fn conventions(&self) -> Conventions;

    /// The head of a regular file with this graph, where one can be guessed. It is not stored.
    fn usual_head(&self, _inner_nodes: u32, _levels: u32) -> Vec<u8> {
        Vec::new()
    }
}

/// What a format's writers do as a rule. A layout is stored as a difference from this.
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
    /// Words that a head is likely to hold, to start the text coder off with.
    pub primer: &'static [u8],
    /// Whether its layouts may give the order by a rule, and the ids by layers. The formats of the
    /// first release have neither, so that release reads all of their frames.
    pub has_rules: bool,
    /// Whether records that are out of walk order mostly go by rising id.
    pub sorts_by_id: bool,
}

/// What a document's graph stands for.
pub(crate) struct Meaning {
    pub kind: Kind,
    /// Whether the nodes of a BDD may as well be those of a ZDD.
    pub ambiguity: KindAmbiguity,
    pub terminals: Vec<Terminal>,
    pub leaf_type: LeafType,
    /// Every variable that the file lists, by rising position.
    pub variables: Vec<Variable>,
    /// For each level of the graph, its index in `variables`.
    pub levels: Vec<u32>,
    pub variable_count: u32,
    pub root_names: Vec<Vec<u8>>,
    pub warnings: Vec<String>,
}

impl Meaning {
    /// A BDD in which each level's position is its index in `variables`.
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

    /// A BDD of a format that has no order apart from the numbers of its variables.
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
