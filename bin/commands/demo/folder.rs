//! The demo's folder, in which nothing of the user's is ever replaced.

use std::fs;
use std::path::{Path, PathBuf};

use caesar_dataflow::{Fingerprint, Identity, OutputFile};

use crate::failure::{Failure, FailureKind};

/// The file by which a later demo knows that the folder is its own.
const MARKER: &str = ".caesar-demo";
const MARKER_TEXT: &str = "`caesar demo` replaces its models and scores in this folder.\n";

/// Makes `dir` the demo's, unless it is in other use, and gives its absolute path.
pub(super) fn prepare(dir: &Path) -> Result<PathBuf, Failure> {
    let unusable = |cause| refusal(dir, &format!("cannot be used: {cause}"));
    fs::create_dir_all(dir).map_err(unusable)?;
    if !dir.join(MARKER).exists() {
        if fs::read_dir(dir).map_err(unusable)?.next().is_some() {
            return Err(refusal(dir, "holds files that are not the demo's"));
        }
        write(&dir.join(MARKER), MARKER_TEXT)?;
    }
    dir.canonicalize().map_err(unusable)
}

/// Writes a data file, or finds it there already.
pub(super) fn ensure_data_file(path: &Path, text: &str) -> Result<(), Failure> {
    match fs::read(path) {
        Ok(found) if found == text.as_bytes() => Ok(()),
        Ok(_) => Err(refusal(path, "has been changed, and is left as it is")),
        Err(_) => write(path, text),
    }
}

/// The fingerprint of the identity at `path`, which is made if there is none.
pub(super) fn ensure_identity(path: &Path) -> Result<Fingerprint, Failure> {
    if !path.exists() {
        Identity::generate()?.save(path)?;
    }
    Ok(Identity::load(path)?.fingerprint())
}

/// Writes all of a file or none of it, so that an interrupted demo can be run again.
fn write(path: &Path, text: &str) -> Result<(), Failure> {
    let file = OutputFile::new(path, &[])?;
    Ok(file.write(text.as_bytes())?)
}

fn refusal(path: &Path, why: &str) -> Failure {
    Failure::new(
        FailureKind::Storage,
        format!("{} {why}; choose another folder with --dir", path.display()),
    )
}
