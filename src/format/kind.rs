//! Whether a file holds a BDD or a ZDD, where its format does not say.

use super::Parsed;
use crate::Diagram;
use crate::diagram::Kind;

/// How the kind of a file's diagram is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum KindSource {
    /// The format or the file's header says it.
    Format,
    /// The file has a node that the other kind cannot have.
    Nodes,
    /// It was given to [`Parsed::with_kind`].
    Stated,
    /// Nothing shows the kind, so the file is read as a BDD.
    Assumed,
}

/// Whether the same bytes could be a BDD or a ZDD.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum KindAmbiguity {
    /// The format or the header says which it is.
    None,
    /// The file could be either, and its writer reduces its diagrams.
    Reduced,
    /// The file could be either, and its writer may leave a ZDD's nodes whose high child is the
    /// empty family. Such a node then proves nothing.
    Unreduced,
}

const LOOKS_LIKE_A_ZDD: &str = "a node has two equal children, which no reduced BDD has, \
    so the file is read as a ZDD";

/// Which nodes a diagram has that only one of the two kinds can have.
#[derive(Clone, Copy, Default)]
pub(super) struct KindEvidence {
    /// A reduced BDD has no node with two equal children.
    pub has_equal_children: bool,
    /// A reduced ZDD has no node whose high child is false.
    pub has_false_high: bool,
}

impl KindEvidence {
    fn of(diagram: &Diagram) -> Self {
        let nodes =
            diagram.graph.nodes.iter().zip(diagram.graph.reached()).skip(diagram.terminals.len());
        let mut evidence = Self::default();
        for (node, _) in nodes.filter(|(_, is_reached)| *is_reached) {
            evidence.has_equal_children |= node.low() == node.high();
            evidence.has_false_high |= diagram.truth(node.high()) == Some(false);
        }
        evidence
    }

    /// Returns the kind that the nodes show, if they show exactly one.
    fn proven(self, ambiguity: KindAmbiguity) -> Option<Kind> {
        let is_bdd = self.has_false_high && ambiguity == KindAmbiguity::Reduced;
        (is_bdd != self.has_equal_children).then_some(if is_bdd { Kind::Bdd } else { Kind::Zdd })
    }
}

impl Parsed {
    /// Settles the kind of a diagram that has so far been read as a BDD. If no `evidence` is given,
    /// it is taken from the diagram's own nodes.
    pub(super) fn settle_kind(&mut self, ambiguity: KindAmbiguity, evidence: Option<KindEvidence>) {
        if ambiguity == KindAmbiguity::None {
            return;
        }
        let proven = evidence.unwrap_or_else(|| KindEvidence::of(&self.diagram)).proven(ambiguity);
        self.kind_source = proven.map_or(KindSource::Assumed, |_| KindSource::Nodes);
        if proven == Some(Kind::Zdd) {
            self.diagram.read_as_zdd();
            self.warnings.push(LOOKS_LIKE_A_ZDD.into());
        }
    }

    /// Reads the file as a BDD or a ZDD, unless it says or proves what it holds. If that is another
    /// kind, a warning tells so. `None` changes nothing, and a later call replaces an earlier one.
    ///
    /// ```
    /// use bddarc::diagram::Kind;
    ///
    /// let file = bddarc::format::read(b"2 2\n0 1 \n4 1 0 1\n5 0 4 1\n")?;
    /// assert_eq!(file.diagram.solutions().unwrap(), ["3"]);
    /// assert_eq!(file.with_kind(Some(Kind::Zdd)).diagram.solutions().unwrap(), ["2"]);
    /// # Ok::<(), bddarc::format::ParseError>(())
    /// ```
    #[must_use]
    pub fn with_kind(mut self, kind: Option<Kind>) -> Self {
        let Some(kind) = kind else { return self };
        let known = self.diagram.kind;
        let is_open = matches!(self.kind_source, KindSource::Assumed | KindSource::Stated)
            || known == Kind::Unstated;
        if is_open && matches!(kind, Kind::Bdd | Kind::Zdd) {
            self.kind_source = KindSource::Stated;
            if let Some(as_written) = self.with_marks.take() {
                self.diagram = *as_written;
            }
            self.diagram.kind = Kind::Bdd;
            if kind == Kind::Zdd {
                self.with_marks =
                    self.diagram.graph.has_marks().then(|| self.diagram.clone().into());
                self.diagram.read_as_zdd();
            }
        } else if kind == known {
            self.warnings.retain(|warning| warning != LOOKS_LIKE_A_ZDD);
        } else {
            self.warnings.push(format!("the file holds a {known}, so it is not read as a {kind}"));
        }
        self
    }
}
