//! Uniform random solutions.

use rand_pcg::Pcg64;
use rand_pcg::rand_core::{Rng, SeedableRng};

use super::model::{Restricted, TRUE};
use super::{Assumption, Model, QueryError};

/// Random numbers have 63 bits, so that a threshold of 2^63 can stand for certainty.
const CERTAIN: f64 = (1u64 << 63) as f64;

/// An endless stream of solutions, each drawn uniformly and independently of the others.
///
/// Every row is a solution. Over `n` variables, the probability of any set of rows differs from
/// its share of the solutions by less than `n * 2^-51`, however large the count is.
///
/// The rows depend only on the seed, the assumptions and the diagram. Files in different formats
/// give the same rows if they hold the same reduced diagram of one kind in the same variable order.
#[derive(Clone, Debug)]
pub struct Sampler {
    /// There is one step for each node of the model.
    steps: Vec<Step>,
    root: u32,
    /// This is false for a ZDD, where a skipped variable is false.
    skipped_are_random: bool,
    /// The index and the value of each assumed variable.
    assumed: Vec<(usize, bool)>,
    random: Pcg64,
    row: Vec<bool>,
}

/// All that the walk needs at a node, kept together so that it costs one access to memory.
#[derive(Clone, Copy, Debug)]
struct Step {
    /// The walk takes the high edge if a random number is below this.
    threshold: u64,
    children: [u32; 2],
    variable_index: u32,
}

impl Model {
    /// Starts to draw solutions that satisfy the assumptions. After this one pass over the nodes,
    /// a row takes time linear in the variables.
    ///
    /// # Errors
    ///
    /// It fails if an assumption is about an unknown variable, or if no solution is left.
    pub fn sampler(&self, assumptions: &[Assumption], seed: u64) -> Result<Sampler, QueryError> {
        self.with_solutions(assumptions, |restricted| Sampler::new(&restricted, seed))
    }
}

impl Sampler {
    fn new(restricted: &Restricted, seed: u64) -> Option<Self> {
        let model = restricted.model;
        let index_of_level = &model.variables.index_of_level;
        let mut steps = Vec::with_capacity(model.nodes().len());
        for (node, [_, high]) in model.nodes().iter().zip(restricted.edge_probabilities()?) {
            steps.push(Step {
                threshold: (high * CERTAIN) as u64,
                children: node.children.map(|child| child.index() as u32),
                variable_index: index_of_level.get(node.level()).map_or(0, |&index| index as u32),
            });
        }
        let mut assumed = Vec::new();
        for (&index, level) in index_of_level.iter().zip(0..) {
            if let Some(value) = restricted.restriction.value(level) {
                assumed.push((index, value));
            }
        }
        Some(Self {
            steps,
            root: model.root() as u32,
            skipped_are_random: !model.is_zdd(),
            assumed,
            random: Pcg64::seed_from_u64(seed),
            row: vec![false; model.level_count()],
        })
    }

    /// Draws the next solution. It has a value for each variable, in the order of their numbers.
    pub fn next_row(&mut self) -> &[bool] {
        // Every variable first gets the value that it has if the path skips it.
        if self.skipped_are_random {
            for values in self.row.chunks_mut(u64::BITS as usize) {
                let bits = self.random.next_u64();
                for (place, value) in values.iter_mut().enumerate() {
                    *value = bits >> place & 1 == 1;
                }
            }
            for &(index, value) in &self.assumed {
                self.row[index] = value;
            }
        } else {
            self.row.fill(false);
        }
        let mut node = self.root as usize;
        while node > TRUE {
            let step = &self.steps[node];
            let value = self.random.next_u64() >> 1 < step.threshold;
            self.row[step.variable_index as usize] = value;
            node = step.children[usize::from(value)] as usize;
        }
        &self.row
    }
}
