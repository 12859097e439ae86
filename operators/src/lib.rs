//! The stages of a step, as timely operators: each is an extension trait on streams, in a file of its own.
//!
//! The timestamp is the step. Stages that work by feature ([`Weights`], [`SparseMultiply`], [`Gradient`]) take one
//! record on each worker in a step. Stages that work by row ([`Share`], [`Sigmoid`], [`Polynomial`], [`Encrypt`]) take
//! [`Chunk`]s, which are spread over the workers and move on one by one, so that computing overlaps sending.
//!
//! Traps:
//! - Both parties must run the same stages at the same timestamps, since messages are matched by step and chunk.
//! - An operator that fails raises the [`Alarm`] and emits nothing. Whoever steps the worker must watch the alarm.
//!
//! This crate serves `caesar-dataflow`, which programs should use instead.
//!
//! ```
//! use caesar_crypto::{Party, RingShares, from_fixed};
//! use caesar_operators::{Chunk, Context, Kit, Sigmoid};
//! use timely::dataflow::operators::capture::Extract;
//! use timely::dataflow::operators::vec::Map;
//! use timely::dataflow::operators::{Capture, ToStream};
//!
//! // Shares of the logit 0, one on each side of a real link, become shares of one half.
//! let [a, b] = Kit::pair(Default::default())?.map(|(kit, link)| {
//!     std::thread::spawn(move || {
//!         let logits = RingShares::new([if kit.party == Party::A { 700 } else { 700u128.wrapping_neg() }], 21);
//!         timely::example(move |scope| {
//!             let cx = Context::new(kit, Some(link), 1, Default::default());
//!             let logits = [(Chunk::split(1, 1, 1)[0], logits)].to_stream(scope).container::<Vec<_>>();
//!             logits.sigmoid(&cx).map(|(_, shares)| shares.values()[0]).capture()
//!         })
//!         .extract()[0].1[0]
//!     })
//! });
//! assert!((from_fixed(a.join().unwrap() + b.join().unwrap(), 16) - 0.5).abs() < 0.002);
//! # Ok::<(), caesar_operators::Fault>(())
//! ```

mod alarm;
mod batch;
mod bridge;
mod chunk;
mod combinators;
mod context;
mod encrypt;
mod gradient;
mod kit;
mod lane;
mod limb_block;
mod meter;
mod polynomial;
mod residual;
mod share;
mod shared_weights;
mod sigmoid;
mod sparse_multiply;
mod weights;

pub use alarm::{Alarm, Fault};
pub use batch::{Batch, Batches, RATE_FRACTION_BITS, Targets};
pub use chunk::Chunk;
pub use combinators::{Chunked, Compute};
pub use context::Context;
pub use encrypt::{Accept, Encrypt, Join};
pub use gradient::{Gradient, LocalGradient};
pub use kit::{Kit, Secrets};
pub use lane::Lane;
pub use meter::{Stage, Work};
pub use polynomial::Polynomial;
pub use residual::Residual;
pub use share::{Mask, Open, Share};
pub use shared_weights::{Blocks, Change, SharedWeights, Side};
pub use sigmoid::Sigmoid;
pub use sparse_multiply::{LocalMultiply, SparseMultiply};
pub use weights::Weights;

/// The timestamp.
pub type Step = u64;

/// A stream of records in a party's dataflow.
pub type Flow<'scope, D> = timely::dataflow::StreamVec<'scope, Step, D>;

/// A stream with one value for each chunk, on the chunk's worker.
pub type Chunks<'scope, T> = Flow<'scope, (Chunk, T)>;
