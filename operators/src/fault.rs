//! How one failure stops every thread of a process.

use std::sync::{Arc, OnceLock};

use caesar_crypto::{CryptoError, Invalid, Mismatch};
use caesar_io::net::NetError;

/// Why a party's dataflow stopped.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Fault {
    /// The link to the peer failed.
    #[error(transparent)]
    Peer(#[from] NetError),
    /// The peer sent something that no honest peer sends.
    #[error("the peer sent {0}; check that both parties run the same release")]
    Invalid(#[from] Invalid),
    /// The link to another of this party's processes failed.
    #[error("process {process} of this party's cluster: {cause}")]
    Cluster {
        /// Which one.
        process: usize,
        /// What happened to the link.
        cause: NetError,
    },
    /// A worker panicked, which is a bug.
    #[error("worker {0} met an internal error")]
    Worker(usize),
    /// This party combined values that do not belong together, which is a bug.
    #[error("internal error: {0}")]
    Mismatch(#[from] Mismatch),
}

impl From<CryptoError> for Fault {
    fn from(error: CryptoError) -> Self {
        match error {
            CryptoError::Invalid(invalid) => Self::Invalid(invalid),
            CryptoError::Mismatch(mismatch) => Self::Mismatch(mismatch),
        }
    }
}

/// Holds the first fault of a process. Its clones share it.
///
/// Timely has no notion of failure, so every thread that waits for the dataflow must poll this.
#[derive(Clone, Default)]
pub struct FaultLatch(Arc<OnceLock<Fault>>);

impl FaultLatch {
    /// Records a fault, unless an earlier one, which probably caused it, is there already.
    pub fn raise(&self, fault: Fault) {
        self.0.get_or_init(|| fault);
    }

    /// Fails with the first fault, if there has been one.
    pub fn check(&self) -> Result<(), Fault> {
        match self.0.get() {
            Some(fault) => Err(fault.clone()),
            None => Ok(()),
        }
    }
}
