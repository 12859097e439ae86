//! Where results go, and what they must not replace.

use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};

use caesar_io::model::FILE_NAME as MODEL;
use caesar_io::net::Identity;
use caesar_io::store::{check_writable, is_same_path, write_atomic};

use crate::context::Context;
use crate::failure::{Failure, Kind};
use crate::flags::cluster::ClusterFlags;
use crate::flags::data::ReadFlags;
use crate::flags::peer::PeerFlags;

/// What a run writes in its `--out` folder, beside folders of checkpoints and of sealed weights.
const RUN_FILES: [&str; 5] = [
    MODEL,
    "summary.json",
    "report.html",
    "coefficients.csv",
    ".lock",
];

/// The files that a command with these flags reads.
pub(crate) fn inputs<'a>(
    read: &'a ReadFlags,
    peer: &'a PeerFlags,
    cluster: &'a ClusterFlags,
    context: &'a Context,
) -> Vec<&'a Path> {
    let named = [
        Some(&read.data),
        Some(&peer.identity),
        cluster.hosts.as_ref(),
        context.config.as_ref(),
    ];
    named.into_iter().flatten().map(PathBuf::as_path).collect()
}

/// Refuses a `folder` for a run's results if one of them would replace one of the `inputs`.
pub(crate) fn check_run_folder(folder: &Path, inputs: &[&Path]) -> Result<(), Failure> {
    match RUN_FILES
        .iter()
        .map(|name| folder.join(name))
        .find(|result| is_among(result, inputs))
    {
        Some(result) => {
            let folder = folder.display();
            let input = result.display();
            Err(Failure::new(
                Kind::Usage,
                format_args!("--out {folder} would replace the input {input}; choose another"),
            ))
        }
        None => Ok(()),
    }
}

fn is_among(path: &Path, others: &[&Path]) -> bool {
    others.iter().any(|other| is_same_path(path, other))
}

/// What is at `path` that a result must never replace, whichever model or party it belongs to.
fn irreplaceable(path: &Path, inputs: &[&Path]) -> Option<&'static str> {
    let found = path.canonicalize().ok().filter(|found| found.is_file())?;
    let is_run_file =
        RUN_FILES.iter().any(|name| found.ends_with(name)) && found.with_file_name(MODEL).exists();
    if is_among(path, inputs) {
        Some("an input")
    } else if is_run_file
        || found
            .extension()
            .is_some_and(|ending| ending == "checkpoint")
    {
        Some("part of a model")
    } else {
        Identity::load(&found).is_ok().then_some("a secret key")
    }
}

/// A destination that has been checked before any work is done for it.
pub(crate) struct Output<'a>(Option<&'a Path>);

impl<'a> Output<'a> {
    /// No path, or `-`, is standard output. One of the command's `inputs`, a model's file or a key is refused.
    pub(crate) fn new(path: Option<&'a Path>, inputs: &[&Path]) -> Result<Self, Failure> {
        let Some(path) = path.filter(|path| path.as_os_str() != "-") else {
            return Ok(Self(None));
        };
        if let Some(what) = irreplaceable(path, inputs) {
            let path = path.display();
            return Err(Failure::new(
                Kind::Usage,
                format_args!("--out {path} would replace {what}; choose another name"),
            ));
        }
        check_writable(path)?;
        Ok(Self(Some(path)))
    }

    pub(crate) fn write(
        &self,
        produce: impl FnOnce(&mut Vec<u8>) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let mut bytes = Vec::new();
        produce(&mut bytes).map_err(|error| Failure::new(Kind::Internal, error))?;
        match self.0.ok_or_else(|| io::stdout().write_all(&bytes)) {
            Ok(path) => Ok(write_atomic(path, &bytes)?),
            // A reader such as `head` has had all that it wants.
            Err(Err(error)) if error.kind() != ErrorKind::BrokenPipe => Err(Failure::new(
                Kind::Storage,
                format_args!("cannot write to standard output: {error}"),
            )),
            Err(_) => Ok(()),
        }
    }
}
