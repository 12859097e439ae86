//! What `caesar` reads, stores and sends: data files, models, checkpoints and authenticated links.
//!
//! This crate serves the other `caesar` crates. Programs should use `caesar-dataflow`, which
//! re-exports the parts that stay compatible between releases.

pub mod data;
pub mod diagnostic;
pub mod feed;
pub mod model;
pub mod net;
pub mod points;
pub mod spectrum;
pub mod store;
pub mod whitening;
