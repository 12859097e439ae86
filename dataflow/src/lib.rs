//! Two organisations train and use one logistic regression model without showing each other their data.
//!
//! Each party makes a [`Session`] and calls the same method of it with its own [`Table`]. The party whose table has
//! labels is B; the other is A. This is the whole of what the `caesar` command does, and the only `caesar` crate whose
//! interface stays compatible between releases.
//!
//! ```
//! use caesar_dataflow::{Identity, Session, Table, TrainOptions, sprs::CsMat};
//!
//! let column = |values: [f64; 4]| Table::from_matrix(&CsMat::new((4, 1), vec![0, 1, 2, 3, 4], vec![0; 4], values.into()));
//! let shop = column([-2.0, -1.5, 1.5, 2.0])?;
//! let bank = column([0.1, 0.3, 0.3, 0.1])?.with_labels(vec![false, false, true, true])?;
//!
//! let (a, b) = (Identity::generate()?, Identity::generate()?);
//! let (a_print, b_print) = (a.fingerprint(), b.fingerprint());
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

mod diagnostics;
mod engine;
mod jobs;
mod optimiser;
mod protocols;
mod report;
mod runtime;
mod session;
mod settings;
mod storage;
#[cfg(test)]
mod tests;

pub use caesar_crypto::{KeyBits, Scheme};
pub use caesar_io::data::{
    DataError, DataErrorKind, DateOrder, DecimalMark, Duplicates, EncodeOptions, Format, Ids,
    MAX_BINS, MAX_COLUMNS, ReadOptions, Table, panic_is_handled,
};
pub use caesar_io::diagnostic::{Diagnostic, Operation, Parameter, Term};
pub use caesar_io::feed::Source;
pub use caesar_io::net::{Cancel, Fingerprint, Identity, IdentityError};
pub use diagnostics::error::{Error, ErrorKind};
pub use diagnostics::event::{Event, Observer, Phase, Wording};
pub use jobs::baseline::baseline;
pub use jobs::inspect::inspect;
pub use jobs::ping::LinkQuality;
pub use jobs::predict::Prediction;
pub use jobs::stream::{Cadence, Counts, Quality, Status, StreamOptions};
pub use jobs::train::{TrainOptions, Trained};
pub use report::csv::{write_ids_csv, write_scores_csv};
pub use report::document::Report;
pub use report::inspection::Inspection;
pub use report::metrics::{CalibrationBin, Curves, Cut, Metrics};
#[doc(hidden)]
pub use report::show;
pub use report::summary::{Coefficient, Evaluation, Role, StageCost, Summary};
pub use runtime::cluster::{Cluster, FollowOptions, Hosts, follow, follow_parent};
pub use session::Session;
pub use settings::{Choices, Polynomial, Protocol};
pub use sprs;
pub use storage::model::Model;
pub use storage::output::{OutputFile, check_release_folder, check_run_folder};
