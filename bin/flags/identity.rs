//! Loading the key that `--identity` names.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use caesar_dataflow::Identity;

use crate::console::{Console, escape_path};
use crate::failure::Failure;

/// The bits of a mode that let the file's group, or everybody, read it.
const READ_BY_OTHERS: u32 = 0o044;

/// A key that others can read draws only a warning: it may be mounted so that its user cannot
/// change that.
pub(crate) fn load_identity(path: &Path, console: &Console) -> Result<Identity, Failure> {
    let identity = Identity::load(path)?;
    if let Some(mode) = exposed_mode(path) {
        let path = escape_path(path);
        console.warn(format_args!(
            "other users can read the secret key {path} (mode {mode:03o}); run `chmod 600` on it, \
             and replace the key if any of them may have copied it"
        ));
    }
    Ok(identity)
}

/// The mode of a pipe or a device says nothing of who can read the key.
fn exposed_mode(path: &Path) -> Option<u32> {
    let metadata = path.metadata().ok()?;
    let mode = metadata.permissions().mode() & 0o777;
    (metadata.is_file() && mode & READ_BY_OTHERS != 0).then_some(mode)
}
