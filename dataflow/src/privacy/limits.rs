//! The limits that a party sets on what its peer learns.

use std::time::Duration;

use caesar_io::diagnostic::Parameter;
use caesar_io::phrase;

use crate::diagnostics::{Breach, Cause, Error, ensure};
use crate::protocols::{LEAST_ANNOUNCED_WIDTH, ScoreStep};
use crate::settings::{SettingsList, text};

/// What a party allows its peer to learn. By default there is no limit.
///
/// A party's own process enforces its limits. A run that reaches one ends on both sides with
/// [`ErrorKind::Limit`](crate::ErrorKind::Limit), and the peer learns the limit's name but not its
/// value. The limits on scores are meant for A, and those on A's columns for B.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Limits {
    /// The most rows that may be scored or held out for this peer, over all the runs in the
    /// [`AuditLog`](crate::AuditLog). The held-out rows of one training run count once.
    pub max_scored_rows: Option<u64>,
    /// How often rows may be scored for this peer, over the same runs. Each prediction counts as
    /// one scoring. So does each evaluation of held-out rows, of which early stopping makes one an
    /// epoch, and each connection of a stream that holds rows out.
    pub max_scorings: Option<u64>,
    /// How far back those two budgets count; by default, to the start of the log.
    pub budget_period: Option<Duration>,
    /// The fewest rows that the parties must share. If there are fewer, the peer does not learn
    /// which they are, except in a stream. So where ids are matched in a batch, only one party may
    /// set it.
    pub min_shared_rows: Option<usize>,
    /// For A, the most rows that B may have for one id, in training and in scoring with a sealed
    /// model. Repeated rows could get round `max_scorings` and `min_shared_rows`, so with either of
    /// those it is 1 by default. So it is with a `score_step`, wherever whole logits are rounded.
    pub max_rows_per_id: Option<usize>,
    /// What A's part of each logit is rounded to a multiple of: a power of two from 1/256 to 4.
    /// While B's weights are secret too, it is the whole logit that is rounded. The peer is told.
    pub score_step: Option<f64>,
    /// The most columns that the peer may announce in training or in a release. It announces its
    /// features and an intercept, rounded up by at most an eighth or to a multiple of 16.
    pub max_peer_columns: Option<usize>,
    /// Whether B refuses, and is not merely warned, when A's plain weights may show it the labels.
    pub protect_labels: bool,
    /// Whether the peer is told when the rows that this party has scored are unlike its training
    /// rows. It is not told which columns are, or how.
    pub share_drift: bool,
}

/// What becomes of the rows that B has for one id.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Repeats {
    /// They are trained on, and any scores show B only A's part, which is the same for them all.
    TrainedOn,
    /// B learns each one's whole logit. With other values of its own in each, rounding that hides less.
    ScoredInSecret,
}

impl Limits {
    /// Refuses limits that make no sense.
    pub(crate) fn validate(&self) -> Result<(), Error> {
        use Parameter::{BudgetPeriod, MaxPeerColumns, MaxScoredRows, MaxScorings};
        ensure(
            self.score_step.is_none() || self.step().is_some(),
            Cause::out_of_range(Parameter::ScoreStep, ScoreStep::ALLOWED),
        )?;
        ensure(
            self.max_rows_per_id != Some(0),
            Cause::out_of_range(Parameter::MaxRowsPerId, "at least 1"),
        )?;
        let least_width = phrase!(
            "at least {}, which every party announces",
            LEAST_ANNOUNCED_WIDTH
        );
        let allows_a_peer = |most| most >= LEAST_ANNOUNCED_WIDTH;
        ensure(
            self.max_peer_columns.is_none_or(allows_a_peer),
            Cause::out_of_range(MaxPeerColumns, least_width),
        )?;
        let Some(period) = self.budget_period else {
            return Ok(());
        };
        ensure(
            !period.is_zero(),
            Cause::out_of_range(BudgetPeriod, "more than 0"),
        )?;
        let budgets = phrase!("{} or {}", MaxScoredRows, MaxScorings);
        ensure(self.has_budget(), Cause::needs(BudgetPeriod, budgets))
    }

    /// Whether there is a limit that is counted from the audit log.
    pub(crate) fn has_budget(&self) -> bool {
        self.max_scored_rows.is_some() || self.max_scorings.is_some()
    }

    pub(crate) fn step(&self) -> Option<ScoreStep> {
        ScoreStep::new(self.score_step?)
    }

    pub(crate) fn check_shared_rows(&self, shared: usize) -> Option<Breach> {
        let least = self.min_shared_rows?;
        (shared < least).then_some(Breach::SharedRows { least, shared })
    }

    pub(crate) fn check_rows_per_id(&self, found: usize, repeats: Repeats) -> Option<Breach> {
        let guards_the_step = repeats == Repeats::ScoredInSecret && self.score_step.is_some();
        let guards_single_rows =
            self.max_scorings.is_some() || self.min_shared_rows.is_some() || guards_the_step;
        let most = self.max_rows_per_id.or(guards_single_rows.then_some(1))?;
        let is_stated = self.max_rows_per_id.is_some();
        (found > most).then_some(Breach::RowsPerId {
            most,
            found,
            is_stated,
        })
    }

    pub(crate) fn check_warmup(&self, warmup: usize) -> Option<Breach> {
        let least = self.min_shared_rows?;
        (warmup < least).then_some(Breach::Warmup { least, warmup })
    }

    pub(crate) fn check_peer_columns(&self, announced: usize) -> Option<Breach> {
        let most = self.max_peer_columns?;
        (announced > most).then_some(Breach::PeerColumns { most, announced })
    }

    /// The limits that are set, with their values as text.
    pub(super) fn list(&self) -> SettingsList {
        let period = self.budget_period.map(humantime::format_duration);
        let protects_labels = self.protect_labels.then_some("yes");
        let shares_drift = self.share_drift.then_some("yes");
        SettingsList::of_given([
            (Parameter::MaxScoredRows, text(self.max_scored_rows)),
            (Parameter::MaxScorings, text(self.max_scorings)),
            (Parameter::BudgetPeriod, text(period)),
            (Parameter::MinSharedRows, text(self.min_shared_rows)),
            (Parameter::MaxRowsPerId, text(self.max_rows_per_id)),
            (Parameter::ScoreStep, text(self.score_step)),
            (Parameter::MaxPeerColumns, text(self.max_peer_columns)),
            (Parameter::ProtectLabels, text(protects_labels)),
            (Parameter::ShareDrift, text(shares_drift)),
        ])
    }
}
