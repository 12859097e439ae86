//! What a result must never replace: an input, a file of a model, or a secret key.
//!
//! The checks here are meant to run before any work is done and before the peer is met, so that a
//! mistyped path costs nothing.

use std::path::{Path, PathBuf};

use caesar_io::diagnostic::{Diagnostic, Parameter, Term};
use caesar_io::model::FILE_NAME as MODEL_FILE;
use caesar_io::net::Identity;
use caesar_io::phrase;
use caesar_io::store::{FolderLock, LOCK_FILE_NAME, check_writable, is_same_path, write_atomic};

use super::folder::SUMMARY_FILE;
use crate::diagnostics::error::{Error, ErrorKind};
use crate::report::document::{COEFFICIENTS_FILE, REPORT_FILE};

/// What a run leaves in its folder, beside folders of checkpoints and of sealed weights.
const RUN_FILES: [&str; 5] = [
    MODEL_FILE,
    SUMMARY_FILE,
    REPORT_FILE,
    COEFFICIENTS_FILE,
    LOCK_FILE_NAME,
];

/// A file for a result, such as scores, which has been checked before the work for it is done.
#[derive(Clone, Debug)]
pub struct OutputFile {
    path: PathBuf,
}

impl OutputFile {
    /// Checks that `path` can be written, and changes nothing.
    ///
    /// It refuses to replace one of the `inputs`, a file of any model, or any secret key.
    pub fn new(path: &Path, inputs: &[&Path]) -> Result<Self, Error> {
        if let Some(what) = irreplaceable(path, inputs) {
            let problem = phrase!("{} would replace {}", out(path), what);
            let diagnostic = Diagnostic::new(problem).with_remedy("choose another name");
            return Err(Error::new(ErrorKind::Options, diagnostic));
        }
        check_writable(path)?;
        Ok(Self { path: path.into() })
    }

    /// Creates or replaces the file, atomically. Only its owner can read it.
    pub fn write(&self, contents: &[u8]) -> Result<(), Error> {
        Ok(write_atomic(&self.path, contents)?)
    }
}

/// Refuses a folder for training or for a stream if a file that the run or its
/// [`Report`](crate::Report) writes there would replace one of the `inputs`.
pub fn check_run_folder(folder: &Path, inputs: &[&Path]) -> Result<(), Error> {
    for name in RUN_FILES {
        let result = folder.join(name);
        if is_among(&result, inputs) {
            let problem = phrase!("{} would replace the input {}", out(folder), result);
            let diagnostic = Diagnostic::new(problem).with_remedy("choose another");
            return Err(Error::new(ErrorKind::Options, diagnostic));
        }
    }
    Ok(())
}

/// Checks that what [`Session::release`](crate::Session::release) makes of the model in
/// `sealed_folder` can be saved in `folder`, which is created if need be.
///
/// A model that is in `folder` already is refused unless `overwrite` is set. The two folders must
/// differ in any case: should the peer fail to save its half, both parties need their sealed
/// models to try again.
pub fn check_release_folder(
    folder: &Path,
    sealed_folder: &Path,
    overwrite: bool,
) -> Result<(), Error> {
    if is_same_path(folder, sealed_folder) {
        let problem = phrase!(
            "{} must be another folder than {}",
            Parameter::Out,
            Parameter::Model
        );
        return Err(Error::new(ErrorKind::Options, Diagnostic::new(problem)));
    }
    if folder.join(MODEL_FILE).exists() && !overwrite {
        let problem = phrase!("{} holds a model", folder);
        let remedy = phrase!(
            "choose another {}, or pass {}",
            Parameter::Out,
            Parameter::Overwrite
        );
        let diagnostic = Diagnostic::new(problem).with_remedy(remedy);
        return Err(Error::new(ErrorKind::Storage, diagnostic));
    }
    // Taking the lock shows that the folder can be written and that no other run is using it.
    FolderLock::acquire(folder)?;
    Ok(())
}

/// The option that names a destination, with its value.
fn out(path: &Path) -> Term {
    Parameter::Out.set_to(path.display())
}

fn is_among(path: &Path, others: &[&Path]) -> bool {
    others.iter().any(|other| is_same_path(path, other))
}

/// What is at `path`, in words, if a result must never replace it.
fn irreplaceable(path: &Path, inputs: &[&Path]) -> Option<&'static str> {
    let file = path.canonicalize().ok()?;
    if !file.is_file() {
        None
    } else if is_among(path, inputs) {
        Some("an input")
    } else if is_part_of_a_model(&file) {
        Some("part of a model")
    } else if Identity::load(&file).is_ok() {
        Some("a secret key")
    } else {
        None
    }
}

/// Whether a file belongs to any model, of either party. Sealed weights are stored as checkpoints.
fn is_part_of_a_model(file: &Path) -> bool {
    let is_run_file = RUN_FILES.iter().any(|name| file.ends_with(name));
    let is_beside_a_model = file.with_file_name(MODEL_FILE).exists();
    let is_checkpoint = file.extension() == Some("checkpoint".as_ref());
    (is_run_file && is_beside_a_model) || is_checkpoint
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn a_release_replaces_another_model_only_if_asked_and_never_the_sealed_one() {
        let sealed = tempfile::tempdir().unwrap();
        let plain = tempfile::tempdir().unwrap();
        let check = |folder: &Path, overwrite| {
            check_release_folder(folder, sealed.path(), overwrite).map_err(|error| error.kind())
        };
        assert_eq!(check(sealed.path(), true), Err(ErrorKind::Options));
        assert_eq!(check(plain.path(), false), Ok(()));

        fs::write(plain.path().join(MODEL_FILE), "{}").unwrap();
        assert_eq!(check(plain.path(), false), Err(ErrorKind::Storage));
        assert_eq!(check(plain.path(), true), Ok(()));
    }
}
