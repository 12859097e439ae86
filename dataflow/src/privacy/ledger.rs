//! One connection's account of what it gives away, kept in the audit log and held to the limits.

use std::cell::Cell;
use std::time::SystemTime;

use super::budget::{Charge, ScoringOccasion, Usage};
use super::entry::{AuditEvent, Entry, Meeting};
use super::log::LockedLog;
use super::{AuditLog, Limits};
use crate::diagnostics::{Breach, Error, Notifier, Warning};
use crate::protocols::ScoreStep;

/// A stream scores a few rows at a time, and a line for each would flood the log. So it charges for
/// rows ahead: this part of those that it has scored, up to a most.
const SCORED_PER_ROW_AHEAD: u64 = 8;
const MOST_ROWS_AHEAD: u64 = 1 << 16;
/// A service does the same. It scores many more rows and may be restarted often, so it goes further
/// ahead, but never by more than this part of a budget.
const MOST_LOOKUPS_AHEAD: u64 = 1 << 20;
const BUDGET_PER_LOOKUP_AHEAD: u64 = 100;

pub(crate) struct Ledger {
    limits: Limits,
    log: AuditLog,
    meeting: Meeting,
    notifier: Notifier,
    has_missed_a_line: Cell<bool>,
    /// The scores that B has got on this connection.
    scores: u64,
    /// Rows that a stream or a service has been charged for, and has yet to score.
    rows_ahead: u64,
    has_ended: bool,
}

impl Ledger {
    pub(crate) fn new(limits: Limits, log: AuditLog, meeting: Meeting, notifier: Notifier) -> Self {
        Self {
            limits,
            log,
            meeting,
            notifier,
            has_missed_a_line: Cell::new(false),
            scores: 0,
            rows_ahead: 0,
            has_ended: false,
        }
    }

    /// Another account of the same connection, with nothing charged so far.
    pub(super) fn sibling(&self) -> Self {
        Self::new(
            self.limits.clone(),
            self.log.clone(),
            self.meeting.clone(),
            self.notifier.clone(),
        )
    }

    /// Counts the scores of a [`sibling`](Self::sibling) among this connection's.
    pub(super) fn absorb(&mut self, sibling: &Self) {
        self.scores += sibling.scores;
    }

    pub(super) fn notifier(&self) -> &Notifier {
        &self.notifier
    }

    pub(crate) fn limits(&self) -> &Limits {
        &self.limits
    }

    /// Who meets whom. The peer's key is known for certain only once it has connected.
    pub(crate) fn meeting_mut(&mut self) -> &mut Meeting {
        &mut self.meeting
    }

    pub(crate) fn record(&self, event: AuditEvent) -> Result<(), Error> {
        let is_optional = self.log.is_optional && !self.limits.has_budget();
        match self.append(event) {
            Err(error) if is_optional => {
                self.warn_of_missing_line(&error);
                Ok(())
            }
            outcome => outcome,
        }
    }

    fn append(&self, event: AuditEvent) -> Result<(), Error> {
        self.log.lock()?.append(Entry::now(&self.meeting, event))
    }

    fn warn_of_missing_line(&self, error: &Error) {
        if !self.has_missed_a_line.replace(true) {
            self.notifier.warn(Warning::Unlogged(error.diagnostic()));
        }
    }

    pub(crate) fn record_start(&self) -> Result<(), Error> {
        self.record(AuditEvent::started(&self.limits.list()))
    }

    /// Only the first call counts. Whatever was to be given away has been by now, so a log that
    /// cannot be written must not cost the user the result.
    pub(crate) fn record_end(&mut self, failure: Option<&Error>) {
        if !std::mem::replace(&mut self.has_ended, true)
            && let Err(error) = self.append(AuditEvent::ended(failure, self.scores))
        {
            self.warn_of_missing_line(&error);
        }
    }

    /// The budget that would not cover scoring some `rows` so many `times`. Nothing is charged.
    pub(crate) fn check_ahead(
        &self,
        occasion: ScoringOccasion,
        rows: usize,
        times: u64,
    ) -> Result<Option<Breach>, Error> {
        if !self.limits.has_budget() {
            return Ok(None);
        }
        let charge = Charge {
            scorings: times,
            ..self.charge_for(occasion, rows as u64)
        };
        let usage = self.usage(&self.log.lock()?)?;
        Ok(usage.check(&charge, &self.limits))
    }

    /// Writes down that `rows` are about to be scored, unless a budget does not cover them.
    pub(crate) fn charge(
        &mut self,
        occasion: ScoringOccasion,
        rows: usize,
        step: Option<ScoreStep>,
    ) -> Result<Option<Breach>, Error> {
        let rows = rows as u64;
        if rows > self.rows_ahead {
            let mut charge = self.charge_for(occasion, rows - self.rows_ahead);
            charge.step = step.map(ScoreStep::size);
            if let Some(breach) = self.log_charge(charge, occasion)? {
                return Ok(Some(breach));
            }
        }
        self.rows_ahead -= rows;
        self.scores += rows;
        Ok(None)
    }

    fn rows_to_charge_ahead(&self, occasion: ScoringOccasion) -> u64 {
        match occasion {
            ScoringOccasion::Stream => (self.scores / SCORED_PER_ROW_AHEAD).min(MOST_ROWS_AHEAD),
            ScoringOccasion::Lookup => {
                let budgets = [self.limits.max_scored_rows, self.limits.max_scorings];
                let of_budgets = budgets.into_iter().flatten();
                let caps = of_budgets.map(|budget| budget / BUDGET_PER_LOOKUP_AHEAD);
                let most = caps.fold(MOST_LOOKUPS_AHEAD, u64::min);
                (self.scores / SCORED_PER_ROW_AHEAD).min(most)
            }
            ScoringOccasion::Prediction | ScoringOccasion::Evaluation(_) => 0,
        }
    }

    /// Logs a `charge` that the budgets cover, raised to the rows that are wanted ahead as far as they
    /// cover those.
    fn log_charge(
        &mut self,
        mut charge: Charge,
        occasion: ScoringOccasion,
    ) -> Result<Option<Breach>, Error> {
        let wanted_rows = self.rows_to_charge_ahead(occasion);
        // A party with no budget need not read its log, and is not stopped by damage to it.
        if !self.limits.has_budget() {
            charge.raise_to(wanted_rows, occasion);
            self.record(AuditEvent::Scoring(charge.clone()))?;
            self.rows_ahead += charge.rows;
            return Ok(None);
        }
        let mut log = self.log.lock()?;
        let usage = self.usage(&log)?;
        if let Some(breach) = usage.check(&charge, &self.limits) {
            return Ok(Some(breach));
        }
        let mut covered_rows = wanted_rows.min(usage.rows_left(&self.limits));
        if let ScoringOccasion::Lookup = occasion {
            covered_rows = covered_rows.min(usage.scorings_left(&self.limits));
        }
        charge.raise_to(covered_rows, occasion);
        let event = AuditEvent::Scoring(charge.clone());
        log.append(Entry::now(&self.meeting, event))?;
        self.rows_ahead += charge.rows;
        Ok(None)
    }

    fn charge_for(&self, occasion: ScoringOccasion, rows: u64) -> Charge {
        let mut charge = Charge {
            rows,
            scorings: 1,
            holdout_of: None,
            step: None,
        };
        match occasion {
            ScoringOccasion::Prediction => {}
            ScoringOccasion::Evaluation(run) => charge.holdout_of = Some(run.to_owned()),
            // A stream scores each row once, so all its rounds together are one scoring.
            ScoringOccasion::Stream => charge.scorings = u64::from(self.scores == 0),
            ScoringOccasion::Lookup => charge.scorings = rows,
        }
        charge
    }

    fn usage(&self, log: &LockedLog) -> Result<Usage, Error> {
        let period = self.limits.budget_period;
        let since = period.and_then(|period| SystemTime::now().checked_sub(period));
        log.usage(&self.meeting, since)
    }
}
