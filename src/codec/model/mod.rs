//! The `best` codec: context models in front of a binary arithmetic coder.
//!
//! Each model is written once, over a [`Coder`](arithmetic::Coder) that either writes the value it
//! is given or ignores it and reads one. Every constant here is part of the format.

mod arithmetic;
pub(super) mod gaps;
mod gate;
pub(super) mod graph;
pub(super) mod layers;
mod logistic;
pub(super) mod permutation;
mod predictor;
pub(super) mod text;
mod unused;
