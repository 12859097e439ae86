//! What a party can ask for. Each job is a method of [`Session`](crate::Session), or a function if
//! it needs no peer.
//!
//! A job that computes with the peer is a driver of the [`Engine`](crate::engine::Engine). It
//! decides which rows are trained on or scored, and when something is stored. It never sees a share
//! or a ciphertext, and does not know which protocol runs.

mod align;
mod baseline;
mod dataset;
mod inspect;
mod ping;
mod predict;
mod reasons;
mod release;
mod saved_model;
mod serve;
mod stream;
mod train;

pub use baseline::baseline;
#[cfg(test)]
pub(crate) use dataset::{Dataset, all_rows_by_id, choose_holdout};
pub use inspect::inspect;
pub use ping::LinkQuality;
pub use predict::{PredictOptions, Prediction};
pub use reasons::Reason;
pub use release::ReleaseOptions;
pub use serve::{Refusal, Scores, ServeOptions, Service, ServiceStatus};
pub use stream::{Cadence, StreamOptions};
#[cfg(test)]
pub(crate) use train::DeliverablesRequest;
pub use train::{TrainOptions, Trained};
