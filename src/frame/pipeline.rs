//! Renders a frame of `fast` while its graph is still being decoded.
//!
//! One thread walks the graph. The other decodes the layout, and then renders the nodes as they come
//! and hands the bytes on to be hashed and written. Both take about the same time.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use super::FrameError;
use super::budget::Budget;
use super::layout::PartialLayout;
use super::rendering::{PieceSink, checked_rendering};
use super::sections::Counts;
use super::wire::Coding;
use crate::codec::{Corrupt, fast};
use crate::diagram::Graph;
use crate::format::output::NodeFeed;
use crate::parallel::pipeline;
use crate::{Format, Limits};

/// The walk ends with this when the renderer has failed.
const STOPPED: Corrupt = Corrupt("its rendering has stopped");
/// The walk may be this many batches ahead at the least, and one more for so many of its nodes. That
/// lets it go on while the other thread decodes the ids.
const MIN_BATCHES_AHEAD: usize = 8;
const NODES_PER_BATCH_AHEAD: usize = 1 << 16;

/// Gives `sink` exactly as many bytes as the counts claim, or fails.
pub(super) fn render(
    counts: &Counts,
    sections: &[u8],
    format: Format,
    coding: Coding,
    limits: &Limits,
    sink: PieceSink,
) -> Result<(), FrameError> {
    let mut budget = Budget::new(limits.memory);
    budget.spend(counts.memory(), 1)?;
    let shape = counts.shape;
    let [coded_graph, ids, text] = counts.split(sections);
    // The roots are set before the first batch is sent.
    let roots = OnceLock::new();
    let is_sound = AtomicBool::new(false);
    let walk = |send: &mut dyn FnMut(_) -> bool| {
        let decoder = fast::Decoder::open(shape, coded_graph)?;
        roots.get_or_init(|| decoder.roots.clone());
        decoder.for_each_batch(&mut |batch| {
            send(Vec::from_iter(batch.nodes())).then_some(()).ok_or(STOPPED)
        })?;
        is_sound.store(true, Ordering::Release);
        Ok::<_, Corrupt>(())
    };
    let render = |batches: NodeFeed| {
        let partial = PartialLayout::decode(format, coding, shape, text, ids, None, &mut budget)?;
        let mut batches = batches.peekable();
        batches.peek();
        let is_fed = partial.can_precede_nodes();
        let mut graph = Graph::new(
            shape.terminals,
            shape.levels,
            if is_fed { 0 } else { shape.inner as usize },
        );
        graph.roots = roots.get().ok_or(STOPPED)?.clone();
        if !is_fed {
            batches.by_ref().for_each(|batch| graph.nodes.extend(batch));
            if !is_sound.load(Ordering::Acquire) {
                return Err(STOPPED.into());
            }
        }
        let (document, _) = partial.complete(graph, None)?;
        let feed = is_fed.then_some(&mut batches as NodeFeed);
        checked_rendering(counts.size, sink, |sink| document.render_from(feed, sink))
    };
    let capacity = MIN_BATCHES_AHEAD + shape.inner as usize / NODES_PER_BATCH_AHEAD;
    match pipeline(capacity, walk, render) {
        // A fault in the graph also makes the renderer fail, and is the better explanation.
        (Err(fault), _) if fault != STOPPED => Err(fault.into()),
        (walked, rendered) => rendered.and_then(|()| Ok(walked?)),
    }
}
