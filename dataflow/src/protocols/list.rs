//! The one list of protocols.
//!
//! The order of both enums' variants is part of the wire and of checkpoints, so a new protocol goes
//! at their ends.

use std::ops::Deref;

use caesar_io::diagnostic::{Parameter, Term};
use serde::{Deserialize, Serialize};

use super::paper::Paper;
use super::resident::Resident;
use super::{Polynomial, TrainingProtocol};

/// How a step is computed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Protocol {
    /// Weights stay encrypted with the features' owner, and the sigmoid saturates.
    #[default]
    Resident,
    /// Algorithm 1 of the CAESAR paper: weights in shares, and a cubic in place of the sigmoid.
    Paper,
}

impl Protocol {
    /// Every protocol of this release.
    pub const ALL: &[Self] = &[Self::Resident, Self::Paper];

    /// The one to suggest to a user who has chosen a polynomial.
    pub(crate) const WITH_POLYNOMIAL: Self = Self::Paper;

    /// The word by which users choose it, and which a summary shows.
    pub fn name(self) -> &'static str {
        match self {
            Self::Resident => "resident",
            Self::Paper => "paper",
        }
    }

    /// The choice of this protocol, for a message.
    pub(crate) fn as_term(self) -> Term {
        Parameter::Protocol.set_to(self.name())
    }
}

/// A protocol with its parameters. It is used through [`TrainingProtocol`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum AnyProtocol {
    Resident(Resident),
    Paper(Paper),
}

impl AnyProtocol {
    /// A sealed model does not name its protocol, since there is one sealed form.
    pub(super) const OF_SEALED_MODELS: Self = Self::Resident(Resident);

    /// A protocol that has no use for a `polynomial` ignores it.
    pub(crate) fn new(kind: Protocol, polynomial: Option<Polynomial>) -> Self {
        match kind {
            Protocol::Resident => Self::Resident(Resident),
            Protocol::Paper => Self::Paper(Paper::new(polynomial)),
        }
    }
}

impl Deref for AnyProtocol {
    type Target = dyn TrainingProtocol;

    fn deref(&self) -> &Self::Target {
        match self {
            Self::Resident(protocol) => protocol,
            Self::Paper(protocol) => protocol,
        }
    }
}
