//! A result that goes to a file or to standard output.

use std::io::{self, ErrorKind, Write};
use std::path::Path;

use caesar_io::store::{check_writable, write_atomic};

use crate::failure::{Failure, Kind};

/// A destination that has been checked before any work is done for it.
pub(crate) struct Output<'a>(Option<&'a Path>);

impl<'a> Output<'a> {
    /// No path, or `-`, is standard output. A path that is one of the command's `inputs` is refused.
    pub(crate) fn new(path: Option<&'a Path>, inputs: &[&Path]) -> Result<Self, Failure> {
        let Some(path) = path.filter(|path| path.as_os_str() != "-") else { return Ok(Self(None)) };
        if path
            .canonicalize()
            .is_ok_and(|path| inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == path)))
        {
            return Err(Failure::new(
                Kind::Usage,
                format_args!("--out {} would replace an input; choose another name", path.display()),
            ));
        }
        check_writable(path)?;
        Ok(Self(Some(path)))
    }

    pub(crate) fn write(&self, produce: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) -> Result<(), Failure> {
        let mut bytes = Vec::new();
        produce(&mut bytes).map_err(|error| Failure::new(Kind::Internal, error))?;
        match self.0.ok_or_else(|| io::stdout().write_all(&bytes)) {
            Ok(path) => Ok(write_atomic(path, &bytes)?),
            // A reader such as `head` has had all that it wants.
            Err(Err(error)) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Failure::new(Kind::Storage, format_args!("cannot write to standard output: {error}")))
            }
            Err(_) => Ok(()),
        }
    }
}
