//! What a result must never replace: an input, a file of a model, a secret key or an audit log.
//!
//! The checks here are meant to run before any work is done and before the peer is met, so that a
//! mistyped path costs nothing.

use std::path::{self, Path, PathBuf};

use caesar_io::diagnostic::Parameter;
use caesar_io::model::FILE_NAME as MODEL_FILE;
use caesar_io::net::Identity;
use caesar_io::phrase;
use caesar_io::store::{FolderLock, LOCK_FILE_NAME, check_writable, is_same_path, write_atomic};

use super::model::{BINS_FILE, SCORECARD_FILE};
use super::run_folder::{CHECKPOINT_FOLDER, SUMMARY_FILE};
use crate::diagnostics::{Cause, Error, ensure};
use crate::privacy::is_audit_log;
use crate::report::{COEFFICIENTS_FILE, REPORT_FILE};

/// What a run leaves in its folder, beside folders of checkpoints and of sealed weights.
const RUN_FILES: [&str; 7] = [
    MODEL_FILE,
    SUMMARY_FILE,
    REPORT_FILE,
    COEFFICIENTS_FILE,
    SCORECARD_FILE,
    BINS_FILE,
    LOCK_FILE_NAME,
];

const AUDIT_LOG: &str = "an audit log";
const PART_OF_A_MODEL: &str = "part of a model";

/// A file for a result, such as scores, which has been checked before the work for it is done.
#[derive(Clone, Debug)]
pub struct OutputFile {
    path: PathBuf,
}

impl OutputFile {
    /// Checks that `path` can be written, and changes nothing.
    ///
    /// It refuses to replace one of the `inputs`, a file of any model, any secret key or any audit log.
    pub fn new(path: &Path, inputs: &[&Path]) -> Result<Self, Error> {
        if let Some(what) = irreplaceable(path, inputs) {
            let out = path.into();
            return Err(Cause::WouldReplace { out, what }.into());
        }
        check_writable(path)?;
        Ok(Self { path: path.into() })
    }

    /// As [`new`](Self::new), for a result of a run that is yet to fill its `folder`. The file may be
    /// in that folder, which is then created, but not in the place of any of the run's own.
    pub fn of_run(path: &Path, folder: &Path, inputs: &[&Path]) -> Result<Self, Error> {
        if let (Ok(file), Ok(folder)) = (path::absolute(path), path::absolute(folder))
            && file.starts_with(&folder)
        {
            FolderLock::acquire(&folder)?;
        }
        let file = Self::new(path, inputs)?;
        let checkpoints = folder.join(CHECKPOINT_FOLDER);
        let is_taken = RUN_FILES.iter().any(|name| file.is_at(&folder.join(name)))
            || file.is_at(&checkpoints)
            || path
                .parent()
                .is_some_and(|parent| is_same_path(parent, &checkpoints));
        let out = path.into();
        ensure(
            !is_taken,
            Cause::WouldReplace {
                out,
                what: PART_OF_A_MODEL,
            },
        )?;
        Ok(file)
    }

    /// Whether `path` names this file too. It need not exist yet.
    pub fn is_at(&self, path: &Path) -> bool {
        let place = |path: &Path| {
            let path = path::absolute(path).ok()?;
            Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
        };
        let own = place(&self.path);
        is_same_path(&self.path, path) || (own.is_some() && own == place(path))
    }

    /// Creates or replaces the file, atomically. Only its owner can read it.
    pub fn write(&self, contents: &[u8]) -> Result<(), Error> {
        // The run that made the result may have begun its log here since the check.
        if is_audit_log(&self.path) {
            let out = self.path.clone();
            return Err(Cause::WouldReplace {
                out,
                what: AUDIT_LOG,
            }
            .into());
        }
        Ok(write_atomic(&self.path, contents)?)
    }
}

/// Refuses a folder for training or for a stream if a file that the run or its
/// [`Report`](crate::Report) writes there would replace one of the `inputs`.
pub fn check_run_folder(folder: &Path, inputs: &[&Path]) -> Result<(), Error> {
    for name in RUN_FILES {
        let result = folder.join(name);
        if is_among(&result, inputs) {
            let out = folder.into();
            return Err(Cause::WouldReplaceInput { out, input: result }.into());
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
        let allowed = phrase!("another folder than {}", Parameter::Model);
        return Err(Cause::out_of_range(Parameter::Out, allowed).into());
    }
    if folder.join(MODEL_FILE).exists() && !overwrite {
        return Err(Cause::HoldsModel(folder.into()).into());
    }
    // Taking the lock shows that the folder can be written and that no other run is using it.
    FolderLock::acquire(folder)?;
    Ok(())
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
    } else if file.ancestors().any(|folder| is_among(folder, inputs)) {
        Some("a part of an input")
    } else if is_part_of_a_model(&file) {
        Some(PART_OF_A_MODEL)
    } else if Identity::load(&file).is_ok() {
        Some("a secret key")
    } else if is_audit_log(&file) {
        Some(AUDIT_LOG)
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
    use crate::ErrorKind;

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
