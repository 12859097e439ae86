//! The optimiser: preconditioned mini-batch gradient descent that needs no tuning.
//!
//! Everything here is in plaintext, and is either public or local to one party. The [`Schedule`]
//! says which rows each step takes and at what rate. A party's [`Scaling`] gives each of its
//! columns a step size, and folds that into the column's fixed-point unit. [`decay`] is L2
//! regularisation, and a [`Tuning`] picks the rules for all three. [`newton`] is another solver
//! altogether, for a model of one party's columns alone.
//!
//! A party's *columns* are its intercept and then its features, so feature `j` is column `j + 1`. A
//! party without an intercept has a column 0 all the same, which holds only zeros.

mod class_weights;
mod decay;
mod features;
pub(crate) mod newton;
mod order;
#[cfg(test)]
mod plain;
mod preconditioner;
mod row_weights;
mod scaling;
mod schedule;
mod tuning;

pub(crate) use class_weights::{ClassWeights, balanced_class_weights, positive_count};
pub(crate) use decay::{DECAY_BITS, DecayCarry};
pub(crate) use features::{Features, from_rows, logit, standard_deviations};
pub(crate) use order::{RowOrder, shuffled};
#[cfg(test)]
pub(crate) use plain::PlainLearner;
pub(crate) use preconditioner::preconditioned_square_lengths;
pub(crate) use row_weights::{RowWeights, WeightUnit, Weighting, class_totals, exact_row_weights};
pub(crate) use scaling::{
    FEATURE_BITS, FIRST_WEIGHT_BITS, IntegerRows, MAX_SCALE_BITS, MIN_SCALE_BITS, ROW_NORM_BITS,
    Scaling, ScalingOptions, StepRule,
};
pub(crate) use schedule::{Descent, Schedule};
pub(crate) use tuning::{LengthRule, Tuning};

// The public bounds of every protocol are derived from these limits.
pub(crate) const MAX_BATCH_SIZE: u32 = 1 << 20;
pub(crate) const MIN_LEARNING_RATE: f64 = 1e-4;
pub(crate) const MAX_LEARNING_RATE: f64 = 1e3;
