//! The model of a graph: a depth-first walk that codes each edge as it comes to it.
//!
//! A node's second subgraph is mostly a slight variation of its first. So the walk follows its own
//! path through the finished first subgraphs of the nearest such ancestors. What it finds there,
//! the *analogs*, and what those turned into before, predict the edge.
//!
//! Marks are carried down the path, so that the model sees functions and not their spelling.

mod edition;
mod first;
mod kind;
mod known;
mod level;
mod situation;
mod target;

use std::marker::PhantomData;
use std::sync::mpsc::{Receiver, Sender};

use super::arithmetic::{Coder, Decoder, Encoder};
use super::gate::Gate;
use super::predictor::{Counters, Mixer, NUMBER_SETS, Predictor, hash};
use crate::codec::{Corrupt, Shape};
use crate::diagram::{Edge, Graph};
use edition::{Edition, Second};
use first::First;
use kind::Kind;
use known::Known;
use situation::{Analogs, Open, Situation};

/// The progress is reported once for this many nodes.
const NODES_PER_REPORT: u32 = 1 << 12;

/// What the model has learnt by the end of a graph. It goes on from there with the next of a series.
pub struct Lore {
    counters: Counters,
    skill: Skill<8, 5>,
    /// For each level.
    pub sites: Vec<u32>,
    /// The nodes that the walk has added.
    pub walked: u64,
}

impl Lore {
    pub fn memory(&self) -> u64 {
        (self.counters.memory() * 3 / 2 + size_of_val(&self.sites[..])) as u64 + (32 << 10)
    }
}

/// What a walk starts from.
pub struct Start<'a> {
    /// The terminals, and the nodes and roots of the base.
    pub given: Graph,
    /// For each level.
    pub sites: Vec<u32>,
    pub lore: Option<&'a Lore>,
}

impl Start<'_> {
    pub fn alone(shape: Shape) -> Self {
        Self {
            given: Graph::new(shape.terminals, shape.levels, 0),
            sites: (0..shape.levels).collect(),
            lore: None,
        }
    }
}

/// `graph` has the given nodes, and then the new ones in walk order. `tap` gets the bytes as they
/// come.
pub fn encode(shape: Shape, graph: &Graph, start: Start, tap: Option<Sender<Vec<u8>>>) -> Vec<u8> {
    let mut model = Model::second(Encoder::tapped(tap), shape, start);
    model.walk(graph).expect("the graph has the shape that was taken from it");
    model.predictor.coder.finish()
}

/// The inverse of [`encode`].
pub fn decode(shape: Shape, coded: &[u8], start: Start) -> Result<(Graph, Lore), Corrupt> {
    decode_with(Decoder::new(coded), shape, start).map(|(graph, lore, _)| (graph, lore))
}

/// Decodes what the tap of [`encode`] gives, and returns those bytes too.
pub fn follow(shape: Shape, feed: Receiver<Vec<u8>>) -> Result<(Graph, Lore, Vec<u8>), Corrupt> {
    decode_with(Decoder::fed(feed), shape, Start::alone(shape))
        .map(|(graph, lore, mut decoder)| (graph, lore, decoder.take_bytes().into_owned()))
}

fn decode_with<'a>(
    decoder: Decoder<'a>,
    shape: Shape,
    start: Start,
) -> Result<(Graph, Lore, Decoder<'a>), Corrupt> {
    let (sites, given) = (start.sites.clone(), start.given.nodes.len());
    let mut model = Model::second(decoder, shape, start);
    model.walk(&Graph::default())?;
    let walked = (model.known.graph.nodes.len() - given) as u64;
    let (decoder, counters) = model.predictor.into_parts();
    Ok((model.known.graph, Lore { walked, counters, skill: model.skill, sites }, decoder))
}

pub fn decode_first(shape: Shape, coded: &[u8]) -> Result<Graph, Corrupt> {
    let mut model =
        Model::<_, First, 6, 4>::new(Decoder::new(coded), shape, Start::alone(shape), None);
    model.walk(&Graph::default())?;
    Ok(model.known.graph)
}

#[derive(Clone)]
struct Skill<const K: usize, const T: usize> {
    kind_gate: Gate,
    level_gate: Gate,
    target_gate: Gate,
    kind_mixer: Mixer<K>,
    level_mixer: Mixer<{ level::CONTEXTS }>,
    skip_mixer: Mixer<3>,
    offer_mixer: Mixer<T>,
    rank_mixer: Mixer<T>,
    mark_mixer: Mixer<1>,
}

struct Model<C, E, const K: usize, const T: usize> {
    shape: Shape,
    predictor: Predictor<C>,
    known: Known,
    skill: Skill<K, T>,
    /// The level of the last inner node that an edge led back to.
    last_old_level: u32,
    edition: PhantomData<E>,
}

/// The edge that an encoder is to code. A decoder has a stand-in.
#[derive(Clone, Copy)]
struct Wanted {
    edge: Edge,
    level: u32,
}

impl<C: Coder> Model<C, Second, 8, 5> {
    fn second(coder: C, shape: Shape, start: Start) -> Self {
        let learnt = start.lore.map(|lore| (&lore.counters, &lore.skill));
        Self::new(coder, shape, start, learnt)
    }
}

impl<C: Coder, E: Edition<K, T>, const K: usize, const T: usize> Model<C, E, K, T> {
    fn new(
        coder: C,
        shape: Shape,
        start: Start,
        learnt: Option<(&Counters, &Skill<K, T>)>,
    ) -> Self {
        let expected = u64::from(shape.inner) * 64;
        let [kind_gate, level_gate, target_gate] =
            E::thresholds(shape).map(|run| Gate::new(shape.inner.into(), run));
        let counters =
            learnt.map_or_else(|| E::counters(expected), |(counters, _)| counters.grown(expected));
        let skill = match learnt {
            Some((_, skill)) => Skill {
                kind_gate: skill.kind_gate.or_larger(kind_gate),
                level_gate: skill.level_gate.or_larger(level_gate),
                target_gate: skill.target_gate.or_larger(target_gate),
                ..skill.clone()
            },
            None => Skill {
                kind_gate,
                level_gate,
                target_gate,
                kind_mixer: Mixer::new(1, kind::SETS),
                level_mixer: Mixer::new(2, level::SETS),
                skip_mixer: Mixer::new(3, NUMBER_SETS),
                offer_mixer: Mixer::new(4, target::OFFER_SETS),
                rank_mixer: Mixer::new(5, target::RANK_SETS),
                mark_mixer: Mixer::new(6, 5),
            },
        };
        let known = Known::new(shape, start.given, start.sites.into_iter());
        Self {
            shape,
            predictor: Predictor::over(coder, counters),
            known,
            skill,
            last_old_level: 0,
            edition: PhantomData,
        }
    }

    fn walk(&mut self, source: &Graph) -> Result<(), Corrupt> {
        let (mut path, mut entered) = (vec![Open::above_roots(&self.known)], 0);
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
                    if entered.is_multiple_of(NODES_PER_REPORT) {
                        crate::progress::reach_node(entered, self.shape.inner);
                    }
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
            open.follow_base(&self.known);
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
            let contexts = self.skill.mark_mixer.contexts([hash!(0)]);
            self.predictor.bit(
                &mut self.skill.mark_mixer,
                marks as usize,
                &contexts,
                marks,
                open.source.is_complemented(),
            )
        };
        self.known.add(open.depth - 1, children, marked)
    }
}
