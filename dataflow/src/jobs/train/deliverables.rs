//! What the parties want of a run besides its weights.
//!
//! None of it changes a step, so no checkpoint stores it, and it is agreed anew whenever the parties
//! meet. A run can thus be resumed with other wishes than it began with.

use caesar_io::diagnostic::{Parameter, Term};
use caesar_io::points::{self, PointScale};
use serde::{Deserialize, Serialize};

use super::TrainOptions;
use crate::diagnostics::{Cause, Error, Violation, Who, check_range, ensure};
use crate::runtime::Peer;

/// What the parties have agreed on.
#[derive(Clone, Copy)]
pub(super) struct Deliverables {
    pub(super) scale: PointScale,
    pub(super) standard_errors: bool,
}

/// What one party asks for.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct DeliverablesRequest {
    scale: Option<PointScale>,
    standard_errors: bool,
}

impl Deliverables {
    /// B chooses the scale. Standard errors disclose more, so they take both parties.
    pub(super) fn agree(peer: &Peer, options: &TrainOptions) -> Result<Self, Error> {
        let asked = peer.swap_by_party(DeliverablesRequest {
            scale: options.scale,
            standard_errors: options.standard_errors,
        })?;
        let scale = asked.b.scale.unwrap_or_default();
        ensure(check_scale(scale).is_ok(), Violation::InvalidSettings)?;
        if let Some(of_a) = asked.a.scale {
            require_same_scale(of_a, scale)?;
        }

        let standard_errors = options.standard_errors;
        let one_sided = Cause::OneSided {
            who: if standard_errors {
                Who::ThisSide
            } else {
                Who::Peer
            },
            term: Term::Parameter(Parameter::StandardErrors),
        };
        ensure(
            asked.a.standard_errors == asked.b.standard_errors,
            one_sided,
        )?;
        Ok(Self {
            scale,
            standard_errors,
        })
    }

    /// Whichever of them discloses something, as a setting for the logs.
    pub(super) fn disclosing(self) -> Option<(Parameter, String)> {
        let setting = (Parameter::StandardErrors, "yes".to_owned());
        self.standard_errors.then_some(setting)
    }
}

/// Refuses a scale on which points would mean nothing.
pub(crate) fn check_scale(scale: PointScale) -> Result<(), Error> {
    for (parameter, value, range) in points::ranges(scale) {
        check_range(parameter, Some(value), range)?;
    }
    Ok(())
}

fn require_same_scale(of_a: PointScale, of_b: PointScale) -> Result<(), Error> {
    for (parameter, a, b) in [
        (Parameter::BaseScore, of_a.base_score, of_b.base_score),
        (Parameter::BaseOdds, of_a.base_odds, of_b.base_odds),
        (Parameter::Pdo, of_a.pdo, of_b.pdo),
    ] {
        let disagreement = Cause::Disagreement {
            parameter,
            a: a.to_string(),
            b: b.to_string(),
        };
        ensure(a == b, disagreement)?;
    }
    Ok(())
}
