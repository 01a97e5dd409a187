//! Codes whether an edge leads to a terminal, a new node or an old one.

use super::context::EdgeContext;
use super::edition::Edition;
use super::{Model, SourceEdge};
use crate::codec::model::arithmetic::Coder;
use crate::codec::model::predictor::hash;
use crate::diagram::Edge;

pub(super) const SETS: usize = 4 * 2 * 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// This holds the edge itself, unless there are more than two terminals to choose from.
    Terminal(Option<Edge>),
    New,
    Old,
}

impl Kind {
    #[inline]
    fn symbol(self) -> u8 {
        match self {
            Self::Terminal(Some(edge)) => edge.0 as u8,
            Self::Terminal(None) => 4,
            Self::New => 5,
            Self::Old => 6,
        }
    }

    #[inline]
    fn from_symbol(symbol: u8) -> Self {
        match symbol {
            0..4 => Self::Terminal(Some(Edge(symbol.into()))),
            4 => Self::Terminal(None),
            5 => Self::New,
            _ => Self::Old,
        }
    }

    #[inline]
    pub fn class(self) -> u32 {
        match self {
            Self::Terminal(Some(Edge::FALSE)) => 0,
            Self::Terminal(_) => 1,
            Self::New => 2,
            Self::Old => 3,
        }
    }
}

impl<C: Coder, E: Edition<K, T>, const K: usize, const T: usize> Model<C, E, K, T> {
    #[inline]
    pub(super) fn code_kind(&mut self, at: &EdgeContext, wanted: SourceEdge) -> Kind {
        let kind = if self.state.graph.is_terminal(wanted.edge) {
            Kind::Terminal((self.shape.terminals <= 2).then_some(wanted.edge))
        } else if wanted.edge.index() >= self.state.graph.nodes.len() {
            Kind::New
        } else {
            Kind::Old
        };
        let classes = self.state.depths[at.depth as usize].classes;
        let context = hash!(
            at.wide_site * 8 + at.first_class,
            at.all_states() << 16 | self.state.history as u32 & 15,
            at.analogs[0].fork_depth.wrapping_sub(at.depth),
            classes & 15
        );
        let kind = match self.mixers.kind_gate.expects(context) {
            Some(symbol)
                if self
                    .mixers
                    .kind_gate
                    .confirms(&mut self.predictor.coder, symbol == kind.symbol()) =>
            {
                Kind::from_symbol(symbol)
            }
            _ => {
                let kind = self.mix_kind(at, kind);
                self.mixers.kind_gate.learn(kind.symbol());
                kind
            }
        };
        self.state.depths[at.depth as usize].classes = classes << 2 | kind.class();
        self.state.history = self.state.history << 2 | u64::from(kind.class());
        kind
    }

    fn mix_kind(&mut self, at: &EdgeContext, wanted: Kind) -> Kind {
        let contexts = self.mixers.kind_mixer.contexts(E::kind(at, &self.state));
        let set = at.side * 8 + at.states[0] as usize;
        let mut decide = |step: u32, bit| {
            self.predictor.bit(
                &mut self.mixers.kind_mixer,
                step as usize * 16 + set,
                &contexts,
                step,
                bit,
            )
        };
        let terminal = if let Kind::Terminal(Some(edge)) = wanted { edge } else { Edge::FALSE };
        if !decide(0, matches!(wanted, Kind::Terminal(_))) {
            if decide(1, wanted == Kind::New) { Kind::New } else { Kind::Old }
        } else if self.shape.terminals <= 2 {
            let index = self.shape.terminals == 2 && decide(2, terminal.index() == 1);
            Kind::Terminal(Some(Edge::new(
                index.into(),
                self.shape.marks && decide(3, terminal.is_complemented()),
            )))
        } else {
            Kind::Terminal(None)
        }
    }
}
