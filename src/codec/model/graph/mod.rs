//! The model of a graph: a depth-first walk that codes each edge as it comes to it.
//!
//! A node's second subgraph is mostly a slight variation of its first. So the walk follows its own
//! path through the finished first subgraphs of the nearest such ancestors. What it finds there,
//! the *analogs*, and what those turned into before, predict the edge.
//!
//! Marks are carried down the path, so that the model sees functions and not their spelling.

mod kind;
mod known;
mod level;
mod situation;
mod target;

use super::arithmetic::{Coder, Decoder, Encoder};
use super::gate::Gate;
use super::predictor::{Mixer, NUMBER_SETS, Predictor, hash};
use crate::codec::{Corrupt, Shape};
use crate::diagram::{Edge, Graph};
use kind::Kind;
use known::Known;
use situation::{Analogs, Open, Situation};

pub fn encode(graph: &Graph) -> Vec<u8> {
    let mut model = Model::new(Encoder::new(), Shape::of(graph));
    model.walk(graph).expect("the graph has the shape that was taken from it");
    model.predictor.coder.finish()
}

pub fn decode(shape: Shape, coded: &[u8]) -> Result<Graph, Corrupt> {
    let mut model = Model::new(Decoder::new(coded), shape);
    model.walk(&Graph::default())?;
    Ok(model.known.graph)
}

struct Model<C> {
    shape: Shape,
    predictor: Predictor<C>,
    known: Known,
    kind_gate: Gate,
    level_gate: Gate,
    target_gate: Gate,
    kind_mixer: Mixer<{ kind::CONTEXTS }>,
    level_mixer: Mixer<{ level::CONTEXTS }>,
    skip_mixer: Mixer<3>,
    offer_mixer: Mixer<{ target::OFFER_CONTEXTS }>,
    rank_mixer: Mixer<{ target::RANK_CONTEXTS }>,
    mark_mixer: Mixer<1>,
    /// The classes of the last edges, two bits each.
    history: u32,
    /// The level of the last inner node that an edge led back to.
    last_old_level: u32,
}

/// The edge that an encoder is to code. A decoder has a stand-in.
#[derive(Clone, Copy)]
struct Wanted {
    edge: Edge,
    level: u32,
}

impl<C: Coder> Model<C> {
    fn new(coder: C, shape: Shape) -> Self {
        Self {
            shape,
            predictor: Predictor::new(coder, u64::from(shape.inner) * 64),
            known: Known::new(shape),
            kind_gate: Gate::new(shape.inner.into(), 48),
            level_gate: Gate::new(shape.inner.into(), 32),
            target_gate: Gate::new(shape.inner.into(), 32),
            kind_mixer: Mixer::new(1, kind::SETS),
            level_mixer: Mixer::new(2, level::SETS),
            skip_mixer: Mixer::new(3, NUMBER_SETS),
            offer_mixer: Mixer::new(4, target::OFFER_SETS),
            rank_mixer: Mixer::new(5, target::RANK_SETS),
            mark_mixer: Mixer::new(6, 5),
            history: 0,
            last_old_level: 0,
        }
    }

    /// The depth as a context, unless levels are too narrow for anything to be learnt about one.
    #[inline]
    fn site(&self, at: &Situation) -> u32 {
        if self.shape.inner / 16 >= self.shape.levels { at.depth } else { 0 }
    }

    /// Codes the edges of `source`, which a decoder does not look at.
    fn walk(&mut self, source: &Graph) -> Result<(), Corrupt> {
        let (mut path, mut entered) = (vec![Open::above_roots()], 0);
        while self.known.graph.roots.len() < self.shape.roots as usize {
            self.predictor.coder.check()?;
            let open = &path[path.len() - 1];
            let wanted = self.wanted(source, open);
            let situation = Situation::at(open, &self.known);
            let mut kind = self.code_kind(&situation, wanted);
            let mut edge = match kind {
                Kind::Terminal(Some(edge)) => edge,
                Kind::Terminal(None) => {
                    self.code_target(&situation, self.shape.levels, wanted.edge)?
                }
                Kind::Old => {
                    let level = self.code_level(&situation, kind, wanted.level)?;
                    self.code_target(&situation, level, wanted.edge)?
                }
                Kind::New if entered == self.shape.inner => {
                    return Err(Corrupt("there are too many nodes"));
                }
                Kind::New => {
                    entered += 1;
                    let level = self.code_level(&situation, kind, wanted.level)?;
                    path.push(situation.enter(level, entered, wanted.edge, &self.known));
                    continue;
                }
            };
            let mut analogs = situation.analogs;
            while let Some(done) = self.attach(&mut path, edge, kind, &analogs) {
                (edge, kind, analogs) = (self.finish(&done, edge), Kind::New, done.analogs_of_edge);
            }
        }
        Ok(())
    }

    #[inline]
    fn wanted(&self, source: &Graph, open: &Open) -> Wanted {
        if !C::ENCODES {
            return Wanted { edge: Edge::FALSE, level: 0 };
        }
        let edge = match open.depth {
            0 => source.roots[self.known.graph.roots.len()],
            _ => source.nodes[open.source.index()].children[open.side()]
                .negated_if(open.source.is_complemented()),
        };
        Wanted { edge, level: source.level(edge) }
    }

    /// Gives the innermost open node its next edge, and takes the node off the path if it has both.
    #[inline]
    fn attach(
        &mut self,
        path: &mut Vec<Open>,
        edge: Edge,
        kind: Kind,
        analogs: &Analogs,
    ) -> Option<Open> {
        self.known.remember_analogs(analogs, edge);
        let open = path.last_mut()?;
        if open.depth == 0 {
            self.known.graph.roots.push(edge);
            open.serial = self.known.graph.roots.len() as u32;
        } else if open.first.is_some() {
            return path.pop();
        }
        open.first = Some((edge, kind.class()));
        None
    }

    /// Adds a node whose edges are known, and returns the edge that led to it.
    #[inline]
    fn finish(&mut self, open: &Open, second: Edge) -> Edge {
        let children = [open.first_edge(), second];
        let marked = self.shape.marks && {
            let marks =
                u32::from(children[0].is_complemented()) * 2 + u32::from(second.is_complemented());
            let contexts = self.mark_mixer.contexts([hash!(0)]);
            self.predictor.bit(
                &mut self.mark_mixer,
                marks as usize,
                &contexts,
                marks,
                open.source.is_complemented(),
            )
        };
        self.known.add(open.depth - 1, children, marked)
    }
}
