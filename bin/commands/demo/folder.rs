//! The demo's folder, in which nothing of the user's is ever replaced.

use std::fs;
use std::path::{Path, PathBuf};

use caesar_io::net::{Fingerprint, Identity};
use caesar_io::store::write_atomic;

use crate::failure::{Failure, Kind};

const MARKER: &str = ".caesar-demo";

/// Makes `dir` the demo's, unless it is in other use, and gives its absolute path.
pub(super) fn claim(dir: &Path) -> Result<PathBuf, Failure> {
    let unusable = |cause| refusal(dir, &format!("cannot be used: {cause}"));
    fs::create_dir_all(dir).map_err(unusable)?;
    if !dir.join(MARKER).exists() {
        if fs::read_dir(dir).map_err(unusable)?.next().is_some() {
            return Err(refusal(dir, "holds files that are not the demo's"));
        }
        write_atomic(
            &dir.join(MARKER),
            b"`caesar demo` replaces its models and scores in this folder.\n",
        )?;
    }
    dir.canonicalize().map_err(unusable)
}

/// Writes a data file, or finds it there already.
pub(super) fn provide(path: &Path, text: &str) -> Result<(), Failure> {
    match fs::read(path) {
        Ok(found) if found == text.as_bytes() => Ok(()),
        Ok(_) => Err(refusal(path, "has been changed, and is left as it is")),
        Err(_) => Ok(write_atomic(path, text.as_bytes())?),
    }
}

/// The fingerprint of the identity at `path`, which is made if there is none.
pub(super) fn identity(path: &Path) -> Result<Fingerprint, Failure> {
    if !path.exists() {
        Identity::generate()?.save(path)?;
    }
    Ok(Identity::load(path)?.fingerprint())
}

fn refusal(path: &Path, why: &str) -> Failure {
    Failure::new(
        Kind::Storage,
        format!("{} {why}; choose another folder with --dir", path.display()),
    )
}
