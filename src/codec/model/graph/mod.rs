//! The model of a graph: a depth-first walk that codes each edge as it comes to it.
//!
//! A node's second subgraph is mostly a slight variation of its first. So the walk follows its own
//! path through the finished first subgraphs of the nearest such ancestors. What it finds there,
//! the *analogs*, and what those turned into before, predict the edge.
//!
//! Marks are carried down the path, so that the model sees functions and not their spelling.

mod context;
mod edition;
mod first;
mod kind;
mod level;
mod state;
mod target;

use std::marker::PhantomData;
use std::sync::mpsc::{Receiver, Sender};

use super::arithmetic::{Coder, Decoder, Encoder};
use super::gate::Gate;
use super::predictor::{Counters, Mixer, NUMBER_SETS, Predictor, hash};
use crate::codec::{Corrupt, Shape};
use crate::diagram::{Edge, Graph};
use context::{Analogs, EdgeContext, OpenNode};
use edition::{Edition, Second};
use first::First;
use kind::Kind;
use state::WalkState;

/// The progress is reported once for this many nodes.
const NODES_PER_REPORT: u32 = 1 << 12;

/// What the model has learnt by the end of a graph. In a series, the next graph starts from it.
pub struct ModelState {
    counters: Counters,
    mixers: Mixers<8, 5>,
    /// The site of each level, which stands for it in contexts.
    pub sites: Vec<u32>,
    /// The number of nodes that the walk has added.
    pub walked: u64,
}

impl ModelState {
    pub fn memory(&self) -> u64 {
        (self.counters.memory() * 3 / 2 + size_of_val(&self.sites[..])) as u64 + (32 << 10)
    }
}

/// What a walk starts from.
pub struct Start<'a> {
    /// The terminals, and the nodes and roots of the base.
    pub given: Graph,
    /// The site of each level, which stands for it in contexts.
    pub sites: Vec<u32>,
    pub model_state: Option<&'a ModelState>,
}

impl Start<'_> {
    pub fn alone(shape: Shape) -> Self {
        Self {
            given: Graph::new(shape.terminals, shape.levels, 0),
            sites: (0..shape.levels).collect(),
            model_state: None,
        }
    }
}

/// Codes `graph`, which has the given nodes and then the new ones in walk order. `tap` gets the
/// bytes as they come.
pub fn encode(shape: Shape, graph: &Graph, start: Start, tap: Option<Sender<Vec<u8>>>) -> Vec<u8> {
    let mut model = Model::second(Encoder::tapped(tap), shape, start);
    model.walk(graph).expect("the graph has the shape that was taken from it");
    model.predictor.coder.finish()
}

/// Undoes [`encode`].
pub fn decode(shape: Shape, coded: &[u8], start: Start) -> Result<(Graph, ModelState), Corrupt> {
    decode_with(Decoder::new(coded), shape, start)
        .map(|(graph, model_state, _)| (graph, model_state))
}

/// Decodes what the tap of [`encode`] gives, and returns those bytes too.
pub fn follow(
    shape: Shape,
    feed: Receiver<Vec<u8>>,
) -> Result<(Graph, ModelState, Vec<u8>), Corrupt> {
    decode_with(Decoder::fed(feed), shape, Start::alone(shape)).map(
        |(graph, model_state, mut decoder)| (graph, model_state, decoder.take_bytes().into_owned()),
    )
}

fn decode_with<'a>(
    decoder: Decoder<'a>,
    shape: Shape,
    start: Start,
) -> Result<(Graph, ModelState, Decoder<'a>), Corrupt> {
    let (sites, given) = (start.sites.clone(), start.given.nodes.len());
    let mut model = Model::second(decoder, shape, start);
    model.walk(&Graph::default())?;
    let walked = (model.state.graph.nodes.len() - given) as u64;
    let (decoder, counters) = model.predictor.into_parts();
    Ok((model.state.graph, ModelState { walked, counters, mixers: model.mixers, sites }, decoder))
}

pub fn decode_first(shape: Shape, coded: &[u8]) -> Result<Graph, Corrupt> {
    let mut model =
        Model::<_, First, 6, 4>::new(Decoder::new(coded), shape, Start::alone(shape), None);
    model.walk(&Graph::default())?;
    Ok(model.state.graph)
}

#[derive(Clone)]
struct Mixers<const K: usize, const T: usize> {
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
    state: WalkState,
    mixers: Mixers<K, T>,
    /// The level of the last inner node that an edge led back to.
    last_old_level: u32,
    edition: PhantomData<E>,
}

/// The edge that an encoder is to code. A decoder passes a dummy, which the coder ignores.
#[derive(Clone, Copy)]
struct SourceEdge {
    edge: Edge,
    level: u32,
}

impl<C: Coder> Model<C, Second, 8, 5> {
    fn second(coder: C, shape: Shape, start: Start) -> Self {
        let earlier =
            start.model_state.map(|model_state| (&model_state.counters, &model_state.mixers));
        Self::new(coder, shape, start, earlier)
    }
}

impl<C: Coder, E: Edition<K, T>, const K: usize, const T: usize> Model<C, E, K, T> {
    fn new(
        coder: C,
        shape: Shape,
        start: Start,
        earlier: Option<(&Counters, &Mixers<K, T>)>,
    ) -> Self {
        let expected = u64::from(shape.inner) * 64;
        let [kind_gate, level_gate, target_gate] =
            E::thresholds(shape).map(|run| Gate::new(shape.inner.into(), run));
        let counters =
            earlier.map_or_else(|| E::counters(expected), |(counters, _)| counters.grown(expected));
        let mixers = match earlier {
            Some((_, mixers)) => Mixers {
                kind_gate: mixers.kind_gate.or_larger(kind_gate),
                level_gate: mixers.level_gate.or_larger(level_gate),
                target_gate: mixers.target_gate.or_larger(target_gate),
                ..mixers.clone()
            },
            None => Mixers {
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
        let state = WalkState::new(shape, start.given, start.sites.into_iter());
        Self {
            shape,
            predictor: Predictor::over(coder, counters),
            state,
            mixers,
            last_old_level: 0,
            edition: PhantomData,
        }
    }

    fn walk(&mut self, source: &Graph) -> Result<(), Corrupt> {
        let (mut path, mut entered) = (vec![OpenNode::above_roots(&self.state)], 0);
        while self.state.graph.roots.len() < self.shape.roots as usize {
            entered = self.walk_some(source, &mut path, entered)?;
        }
        Ok(())
    }

    /// Walks on until the next report of progress, and returns the number of nodes entered so far.
    ///
    /// A browser optimises WebAssembly while it runs, but only a new call gets the faster code. So
    /// the walk must not be one long call.
    #[inline(never)]
    fn walk_some(
        &mut self,
        source: &Graph,
        path: &mut Vec<OpenNode>,
        mut entered: u32,
    ) -> Result<u32, Corrupt> {
        while self.state.graph.roots.len() < self.shape.roots as usize {
            self.predictor.coder.check()?;
            let open = &path[path.len() - 1];
            let wanted = self.wanted(source, open);
            let context = EdgeContext::at(open, &self.state);
            let mut kind = self.code_kind(&context, wanted);
            let mut edge = match kind {
                Kind::Terminal(Some(edge)) => edge,
                Kind::Terminal(None) => {
                    self.code_target(&context, self.shape.levels, wanted.edge)?
                }
                Kind::Old => {
                    let level = self.code_level(&context, kind, wanted.level)?;
                    self.code_target(&context, level, wanted.edge)?
                }
                Kind::New if entered == self.shape.inner => {
                    return Err(Corrupt("there are too many nodes"));
                }
                Kind::New => {
                    entered += 1;
                    let level = self.code_level(&context, kind, wanted.level)?;
                    path.push(context.enter(level, entered, wanted.edge, &self.state));
                    if entered.is_multiple_of(NODES_PER_REPORT) {
                        crate::progress::reach_node(entered, self.shape.inner);
                        break;
                    }
                    continue;
                }
            };
            let mut analogs = context.analogs;
            while let Some(done) = self.attach(path, edge, kind, &analogs) {
                (edge, kind, analogs) = (self.finish(&done, edge), Kind::New, done.analogs_of_edge);
            }
        }
        Ok(entered)
    }

    #[inline]
    fn wanted(&self, source: &Graph, open: &OpenNode) -> SourceEdge {
        if !C::ENCODES {
            return SourceEdge { edge: Edge::FALSE, level: 0 };
        }
        let edge = match open.depth {
            0 => source.roots[self.state.graph.roots.len()],
            _ => source.nodes[open.source.index()].children[open.side()]
                .negated_if(open.source.is_complemented()),
        };
        SourceEdge { edge, level: source.level(edge) }
    }

    /// Gives the innermost open node its next edge, and takes the node off the path if it has both.
    #[inline]
    fn attach(
        &mut self,
        path: &mut Vec<OpenNode>,
        edge: Edge,
        kind: Kind,
        analogs: &Analogs,
    ) -> Option<OpenNode> {
        self.state.remember_analogs(analogs, edge);
        let open = path.last_mut()?;
        if open.depth == 0 {
            self.state.graph.roots.push(edge);
            open.serial = self.state.graph.roots.len() as u32;
            open.follow_base(&self.state);
        } else if open.first.is_some() {
            return path.pop();
        }
        open.first = Some((edge, kind.class()));
        None
    }

    /// Adds a node whose edges are known, and returns the edge that led to it.
    #[inline]
    fn finish(&mut self, open: &OpenNode, second: Edge) -> Edge {
        let children = [open.first_edge(), second];
        let marked = self.shape.marks && {
            let marks =
                u32::from(children[0].is_complemented()) * 2 + u32::from(second.is_complemented());
            let contexts = self.mixers.mark_mixer.contexts([hash!(0)]);
            self.predictor.bit(
                &mut self.mixers.mark_mixer,
                marks as usize,
                &contexts,
                marks,
                open.source.is_complemented(),
            )
        };
        self.state.add(open.depth - 1, children, marked)
    }
}
