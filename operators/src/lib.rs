//! The stages of a step, as timely operators. Each is an extension trait on [`Flow`]s.
//!
//! The timestamp counts orders. A gradient step is one kind of order, and scoring or a decay is
//! another, but this crate calls whatever happens at one timestamp a *step*. Stages that work by
//! column ([`Weights`], [`SparseMultiply`] and [`Gradient`]) take one record on each worker in a
//! step. Stages that work by row ([`Share`], [`Sigmoid`], [`EvaluateCubic`], [`Residual`] and
//! [`Encrypt`]) take [`Chunk`]s, which are spread over the workers and move on one by one, so that
//! computing overlaps sending. [`LatticeProduct`] and [`Lift`] take chunks of columns too. In the
//! operators' descriptions, `[[v]]` is `v` encrypted under the peer's key, and `⟨v⟩` is a share of
//! `v`.
//!
//! There are four traps:
//! - Both parties must run the same stages at the same timestamps, because messages are matched by
//!   step and chunk.
//! - An operator that talks to the peer may run only once at a timestamp. A second [`Sigmoid`] on
//!   the same chunks would reuse the names of its messages and, far worse, the pads of its
//!   transfers. It panics before it does the latter.
//! - A worker must be stepped with [`Context::step_or_park`]. Timely's own loop would never give
//!   the cryptography its slot.
//! - An operator that fails raises a [`Fault`] and emits nothing, so its step never ends. Whoever
//!   steps the worker must watch the [`FaultLatch`].
//!
//! Each operator's example runs both parties through [`testing`]. This crate serves
//! `caesar-dataflow`, which programs should use instead.

mod batch;
mod bridge;
mod chunk;
mod combinators;
mod compute;
mod compute_queue;
mod context;
mod cubic;
mod encrypt;
mod encrypt_ahead;
mod fault;
mod flow;
mod gradient;
mod keys;
mod lane;
mod lattice;
mod limb_block;
mod meter;
mod nonce;
mod residual;
mod share;
mod sigmoid;
mod sparse_multiply;
mod square;
mod steps;
pub mod testing;
mod weigh;
mod weights;

pub use batch::{Batch, Batches, Targets};
pub use caesar_crypto::RATE_FRACTION_BITS;
pub use chunk::Chunk;
pub use combinators::Chunked;
pub use compute::Compute;
pub use context::Context;
pub use cubic::EvaluateCubic;
pub use encrypt::{Accept, Encrypt, EncryptShares};
pub use encrypt_ahead::EncryptAndAdd;
pub use fault::{Fault, FaultLatch};
pub use flow::{Flow, Loop};
pub use gradient::{Gradient, LocalGradient};
pub use keys::{KeyMaterial, Keys};
pub use lane::Lane;
pub use lattice::{Grid, LatticeProduct, Lift, MatrixShard, Tile};
pub use meter::{Stage, WorkerCost};
pub use residual::{ChunkTargets, Residual};
pub use share::{AddShares, Mask, Open, Share};
pub use sigmoid::Sigmoid;
pub use sparse_multiply::{LocalMultiply, SparseMultiply};
pub use square::Square;
pub use weigh::{RowWeighting, Weigh};
pub use weights::Weights;

/// The timestamp, which counts the orders that the workers have been given.
pub type Step = u64;

/// A stream with one value for each chunk, on the chunk's worker.
pub type Chunks<'scope, T> = Flow<'scope, (Chunk, T)>;
