//! What a party keeps on disk: its half of a model, and the checkpoints of a run.
//!
//! Everything here is a released format. `docs/architecture.md` lists each with its version and its
//! fixture, and `docs/contributing.md` says how to change one.

mod documents;
mod inputs;
mod model;
mod output;
mod run_folder;
mod sealed;
mod versioned;

pub(crate) use inputs::RunInputs;
pub use model::Model;
pub(crate) use model::ModelOrigin;
pub use output::{OutputFile, check_release_folder, check_run_folder};
pub(crate) use run_folder::{Checkpoint, RunFolder};
pub(crate) use sealed::{SealedModel, SealedStore};
pub(crate) use versioned::{Versioned, VersionedStore, as_json};
