//! Charging for a service's look-ups, of which any may be refused without ending the connection.

use std::time::{Duration, Instant};

use super::{Ledger, ScoringOccasion};
use crate::diagnostics::{Error, Limit, Warning};
use crate::protocols::ScoreStep;

/// Finding that a budget is spent takes a look at the whole log. So a refusal stands for this long
/// before the log is read again.
const REFUSAL_STANDS: Duration = Duration::from_secs(1);
/// The least time between two warnings of refusals.
const WARNING_INTERVAL: Duration = Duration::from_secs(60);

/// Proof that so many rows are in the audit log, and within the budgets.
pub(crate) struct Admitted(usize);

impl Admitted {
    pub(crate) fn rows(&self) -> usize {
        self.0
    }
}

pub(crate) struct LookupLedger {
    ledger: Ledger,
    step: Option<ScoreStep>,
    last_refusal: Option<PastRefusal>,
    last_warning: Option<Instant>,
}

#[derive(Clone, Copy)]
struct PastRefusal {
    at: Instant,
    rows: usize,
    limit: Limit,
}

impl LookupLedger {
    /// For the connection that has this `ledger`, on which logits are rounded to a `step`.
    pub(crate) fn beside(ledger: &Ledger, step: Option<ScoreStep>) -> Self {
        Self {
            ledger: ledger.sibling(),
            step,
            last_refusal: None,
            last_warning: None,
        }
    }

    /// Adds what has been scored to the connection's own `ledger`.
    pub(crate) fn close(self, ledger: &mut Ledger) {
        ledger.absorb(&self.ledger);
    }

    /// Charges for so many `rows`, or gives the limit that does not allow them.
    pub(crate) fn admit(&mut self, rows: usize) -> Result<Admission, Error> {
        if let Some(refusal) = self.last_refusal
            && rows >= refusal.rows
            && refusal.at.elapsed() < REFUSAL_STANDS
        {
            return Ok(Admission::Refused(refusal.limit));
        }
        let Some(breach) = self
            .ledger
            .charge(ScoringOccasion::Lookup, rows, self.step)?
        else {
            return Ok(Admission::Granted(Admitted(rows)));
        };
        let at = Instant::now();
        let limit = breach.limit();
        self.last_refusal = Some(PastRefusal { at, rows, limit });
        if self
            .last_warning
            .is_none_or(|last| at - last >= WARNING_INTERVAL)
        {
            self.last_warning = Some(at);
            self.ledger
                .notifier()
                .warn(Warning::RefusingLookups(breach));
        }
        Ok(Admission::Refused(limit))
    }
}

pub(crate) enum Admission {
    Granted(Admitted),
    Refused(Limit),
}
