//! Two organisations train and use one logistic regression model without showing each other their
//! data.
//!
//! Each party makes a [`Session`] and calls the same method of it with its own [`Table`]. The party
//! whose table has labels is B; the other is A. This is the whole of what the `caesar` command
//! does, and the only `caesar` crate whose interface stays compatible between releases.
//!
//! ```
//! use caesar_dataflow::{Identity, Session, Table, TrainOptions, sprs::CsMat};
//!
//! let column = |values: [f64; 4]| {
//!     let matrix = CsMat::new((4, 1), vec![0, 1, 2, 3, 4], vec![0; 4], values.into());
//!     Table::from_matrix(&matrix)
//! };
//! let shop = column([-2.0, -1.5, 1.5, 2.0])?;
//! let bank = column([0.1, 0.3, 0.3, 0.1])?.with_labels(vec![false, false, true, true])?;
//!
//! let a = Identity::generate()?;
//! let b = Identity::generate()?;
//! let a_print = a.fingerprint();
//! let b_print = b.fingerprint();
//! let b = Session::listen("127.0.0.1:0", b, a_print)?;
//! let a = Session::connect(&b.address(), a, b_print);
//!
//! let a = std::thread::spawn(move || a.train(&shop, &TrainOptions::default()));
//! let mut options = TrainOptions::default();
//! options.choices.epochs = Some(20);
//! b.train(&bank, &options)?;
//! let model = a.join().unwrap()?.model;
//! assert!(model.weights().all(|(_, weight)| weight > 0.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! An [`Error`] or a warning is a [`Diagnostic`], which names options as this crate's structs do. A
//! program with names of its own for them gives the session a [`Wording`].

// `docs/architecture.md` has these as layers, from `jobs` down to `diagnostics`.
mod diagnostics;
mod engine;
mod jobs;
mod optimiser;
mod privacy;
mod protocols;
mod report;
mod runtime;
mod session;
mod settings;
mod storage;
#[cfg(test)]
mod tests;

pub use caesar_crypto::{KeyBits, Scheme};
#[doc(hidden)]
pub use caesar_io::data::frame;
pub use caesar_io::data::{
    Binning, BinsFile, Clip, DataError, DataErrorKind, DateOrder, DecimalMark, Duplicates,
    EncodeOptions, Field, Format, IdFolding, Ids, MAX_BINS, MAX_COLUMNS, ReadOptions, Table,
    panic_is_handled,
};
pub use caesar_io::diagnostic::{Diagnostic, Operation, Parameter, Term};
pub use caesar_io::feed::Source;
pub use caesar_io::net::{Cancel, Fingerprint, Identity, IdentityError};
pub use caesar_io::points::PointScale;
pub use sprs;

pub use diagnostics::{Error, ErrorKind, Event, Observer, Phase, Wording};
pub use engine::{FollowOptions, follow, follow_parent};
pub use jobs::{
    Cadence, LinkQuality, PredictOptions, Prediction, Reason, Refusal, ReleaseOptions, Scores,
    ServeOptions, Service, ServiceStatus, StreamOptions, TrainOptions, Trained, baseline, inspect,
};
pub use privacy::{AuditLog, Limits};
pub use protocols::{Polynomial, Protocol};
#[doc(hidden)]
pub use report::show;
pub use report::{
    CalibrationBin, Coefficient, Counts, Curves, Cut, Decile, Estimate, Evaluation, HeldOutScore,
    Inspection, Intervals, Metrics, Provenance, Quality, Report, Role, ScoringReport, StageCost,
    Status, Summary, Unsealing, write_held_out_csv, write_ids_csv, write_scores_csv,
};
pub use runtime::cluster::{Cluster, Hosts};
pub use session::Session;
pub use settings::Choices;
pub use storage::{Model, OutputFile, check_release_folder, check_run_folder};
