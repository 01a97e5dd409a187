//! Codes a graph against a base, whose nodes the decoder has already, so that edges only name them.

use rustc_hash::FxHashMap;

use super::bytes::{Cursor, put_varint};
use super::model::graph::{self as model, Start};
use super::{Corrupt, MISSING_NODES, ModelState, Shape};
use crate::diagram::{Edge, Graph, Node};

/// This stands in place of the base's index for a node that the base lacks.
pub const NOT_IN_BASE: u32 = u32::MAX;

#[derive(Clone, Copy)]
pub struct Base<'a> {
    pub graph: &'a Graph,
    pub model_state: Option<&'a ModelState>,
}

/// Says which levels and sides of the base correspond to which of the new graph.
pub struct Alignment {
    /// Whether child 0 of the base corresponds to child 1 of the new graph.
    pub is_mirrored: bool,
    /// For each level of the base, the new graph's level, if it has one. These numbers rise.
    pub levels: Vec<Option<u32>>,
}

impl Alignment {
    /// Writes the runs of levels that both graphs have. Before each run stand the numbers of levels
    /// that only the base has there, and that only the new graph has.
    fn write(&self, output: &mut Vec<u8>) {
        let pairs = Vec::from_iter(
            self.levels.iter().zip(0..).filter_map(|(new, old)| Some((old, (*new)?))),
        );
        let runs = || pairs.chunk_by(|a, b| (a.0 + 1, a.1 + 1) == *b);
        put_varint(output, 2 * runs().count() as u64 + u64::from(self.is_mirrored));
        runs().fold((0, 0), |(old, new), run| {
            let length = run.len() as u32;
            [run[0].0 - old, run[0].1 - new, length]
                .into_iter()
                .for_each(|count| put_varint(output, count.into()));
            (run[0].0 + length, run[0].1 + length)
        });
    }

    fn read(cursor: &mut Cursor, old_levels: u32, new_levels: u32) -> Result<Self, Corrupt> {
        let (first, mut levels, mut old, mut new) =
            (cursor.varint()?, vec![None; old_levels as usize], 0, 0);
        for _ in 0..first / 2 {
            old += cursor.up_to(old_levels - old)?;
            new += cursor.up_to(new_levels - new)?;
            for _ in 0..cursor.up_to((old_levels - old).min(new_levels - new))? {
                levels[old as usize] = Some(new);
                (old, new) = (old + 1, new + 1);
            }
        }
        Ok(Self { is_mirrored: first & 1 == 1, levels })
    }

    /// Returns what the model starts from, and the base's index of each node in that.
    fn start<'a>(&self, base: Base<'a>, shape: Shape) -> (Start<'a>, Vec<u32>) {
        let mut given = Graph::new(shape.terminals, shape.levels, base.graph.inner().len());
        let mut origins = vec![NOT_IN_BASE; shape.terminals as usize];
        let mut images = Vec::from_iter(
            (0..base.graph.terminals).map(|it| Edge::to(it.min(shape.terminals - 1))),
        );
        let image =
            |images: &[Edge], edge: Edge| images[edge.index()].negated_if(edge.is_complemented());
        for (node, index) in base.graph.inner().iter().zip(base.graph.terminals..) {
            let children = [self.is_mirrored, !self.is_mirrored]
                .map(|side| image(&images, node.children[usize::from(side)]));
            origins.extend(self.levels[node.level()].map(|_| index));
            images.push(match self.levels[node.level()] {
                Some(level) => given.push(level, children),
                None => children[usize::from(given.is_terminal(children[0]))],
            });
        }
        given.roots = base.graph.roots.iter().map(|&root| image(&images, root)).collect();

        let old_sites = base.model_state.map_or_else(
            || (0..base.graph.levels).collect(),
            |model_state| model_state.sites.clone(),
        );
        let (mut kept, mut fresh) =
            (vec![None; shape.levels as usize], old_sites.iter().max().map_or(0, |it| it + 1)..);
        for (level, site) in self.levels.iter().zip(old_sites) {
            level.inspect(|&level| kept[level as usize] = Some(site));
        }
        let sites = kept.into_iter().filter_map(|site| site.or_else(|| fresh.next())).collect();
        (Start { given, sites, model_state: base.model_state }, origins)
    }
}

/// Returns the section, and for each node the index of the same node in the base.
pub fn encode(graph: &Graph, base: Base, alignment: &Alignment) -> (Vec<u8>, Vec<u32>) {
    let shape = Shape::of(graph);
    let (start, origins) = alignment.start(base, shape);
    let mut both = start.given.clone();
    let mut unclaimed = FxHashMap::from_iter(both.inner().iter().copied().zip(both.terminals..));
    let mut images = Vec::from_iter(0..graph.terminals);
    for &Node { level, children } in graph.inner() {
        let children = children.map(|edge| edge.retarget(images[edge.index()]));
        // A graph that is not reduced may have a node twice. Only one of the two may become the
        // base's node, or the other would be lost.
        let base_index = unclaimed.remove(&Node { level, children });
        images.push(base_index.unwrap_or_else(|| both.push(level, children).index() as u32));
    }
    drop(unclaimed);
    both.roots = graph.roots.iter().map(|root| root.retarget(images[root.index()])).collect();
    let mut coded = Vec::new();
    alignment.write(&mut coded);
    coded.extend(model::encode(shape, &both, start, None));
    (coded, base_indices(images.into_iter(), &origins))
}

fn base_indices(images: impl Iterator<Item = u32>, origins: &[u32]) -> Vec<u32> {
    images.map(|image| origins.get(image as usize).copied().unwrap_or(NOT_IN_BASE)).collect()
}

/// Undoes [`encode`], with the guarantees of [`decode_graph`](super::decode_graph).
pub fn decode(
    shape: Shape,
    coded: &[u8],
    base: Base,
) -> Result<(Graph, ModelState, Vec<u32>), Corrupt> {
    if shape.terminals == 0
        || shape.nodes() + base.graph.nodes.len() as u64 > Edge::MAX_NODES as u64
    {
        return Err(Corrupt("it does not fit its base"));
    }
    let mut cursor = Cursor(coded);
    let (start, origins) =
        Alignment::read(&mut cursor, base.graph.levels, shape.levels)?.start(base, shape);
    let (both, model_state) = model::decode(shape, cursor.0, start)?;
    let order = Some(both.walk_order())
        .filter(|order| order.len() == shape.inner as usize)
        .ok_or(MISSING_NODES)?;
    Ok((
        both.renumbered(&order).0,
        model_state,
        base_indices((0..shape.terminals).chain(order), &origins),
    ))
}
