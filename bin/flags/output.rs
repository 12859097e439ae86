//! Where a result goes, and which files it must leave alone.

use std::io;
use std::path::Path;

use caesar_dataflow::{Error, OutputFile, Parameter};

use super::cluster::ClusterFlags;
use super::data::ReadFlags;
use super::peer::PeerFlags;
use crate::console::write_stdout;
use crate::failure::{Failure, FailureKind};
use crate::process::Invocation;
use crate::wording;

/// The files that a command with these flags reads.
pub(crate) fn inputs<'a>(
    read: &'a ReadFlags,
    peer: &'a PeerFlags,
    cluster: &'a ClusterFlags,
    invocation: &'a Invocation,
) -> Vec<&'a Path> {
    let mut inputs = vec![read.data.as_path(), peer.identity.as_path()];
    inputs.extend(peer.peer_file.as_deref());
    inputs.extend(cluster.hosts.as_deref());
    inputs.extend(invocation.config.as_deref());
    inputs
}

/// The file that a `flag` other than `--out` names, once it has passed the library's `check`.
pub(crate) fn further_file(
    flag: &str,
    path: &Path,
    check: impl FnOnce(&Path) -> Result<OutputFile, Error>,
) -> Result<OutputFile, Failure> {
    if path.as_os_str() == "-" {
        let mistake = format!("{flag} takes the name of a file, and not standard output");
        return Err(Failure::new(FailureKind::Usage, mistake));
    }
    check(path).map_err(|error| {
        let mut failure = Failure::from(error);
        // The library calls every result's path `out`.
        if let Some(rest) = failure.message.strip_prefix(&wording::flag(Parameter::Out)) {
            failure.message = format!("{flag}{rest}");
        }
        failure
    })
}

/// The value of `--out FILE`, checked before any work is done for it.
pub(crate) enum Destination {
    StandardOutput,
    File(OutputFile),
}

impl Destination {
    /// No path, or `-`, is standard output. One of the command's `inputs`, a model's file or a key
    /// is refused.
    pub(crate) fn new(path: Option<&Path>, inputs: &[&Path]) -> Result<Self, Failure> {
        match path {
            Some(path) if path.as_os_str() != "-" => Ok(Self::File(OutputFile::new(path, inputs)?)),
            _ => Ok(Self::StandardOutput),
        }
    }

    /// Writes what `produce` puts into a buffer, all at once.
    pub(crate) fn write(
        &self,
        produce: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let mut bytes = Vec::new();
        produce(&mut bytes).map_err(|cause| Failure::new(FailureKind::Internal, cause))?;
        match self {
            Self::StandardOutput => write_stdout(&bytes),
            Self::File(file) => Ok(file.write(&bytes)?),
        }
    }
}
