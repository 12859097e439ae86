//! What an online service needs of the engine.
//!
//! A service answers look-ups on a thread of its own while the engine is busy with its table, and a
//! spent budget refuses one request instead of ending the connection. So look-ups are charged to a
//! [`LookupLedger`], which is lent out.

use super::{Contribution, Engine};
use crate::diagnostics::Error;
use crate::optimiser::Features;
use crate::privacy::{Admitted, LookupLedger};

impl Engine {
    /// Lends `serve` the ledger for this connection's look-ups.
    pub(crate) fn with_lookup_ledger<T>(
        &mut self,
        serve: impl FnOnce(&mut Self, &mut LookupLedger) -> T,
    ) -> T {
        let mut ledger = LookupLedger::beside(&self.ledger, self.score_step());
        let outcome = serve(self, &mut ledger);
        ledger.close(&mut self.ledger);
        outcome
    }

    /// The threads that this party may compute with.
    pub(crate) fn threads(&self) -> usize {
        self.mesh.workers()
    }

    /// This party's shares of the logits under the secret weights, rounded if there is a step. They
    /// show nothing until a look-up brings two together, so nothing is charged yet.
    pub(crate) fn shares_for_table(
        &mut self,
        features: &Features,
        contribution: Contribution,
    ) -> Result<Vec<u64>, Error> {
        let shares =
            self.warning_of_wild_rows(|engine| engine.score_into_shares(features, contribution))?;
        Ok(shares.values().iter().map(|&share| share as u64).collect())
    }

    /// For B, those logits themselves. A gets `None`.
    pub(crate) fn score_admitted(
        &mut self,
        admitted: Admitted,
        features: &Features,
        contribution: Contribution,
    ) -> Result<Option<Vec<f64>>, Error> {
        assert!(
            features.rows() <= admitted.rows(),
            "every row is charged for"
        );
        self.warning_of_wild_rows(|engine| engine.score_secretly(features, contribution, &|_| {}))
    }

    /// A service has no end at which to warn of rows that were too large. So it warns if `score` meets
    /// the first of them.
    fn warning_of_wild_rows<T>(&mut self, score: impl FnOnce(&mut Self) -> T) -> T {
        let has_warned = self.shrunk_rows_warning().is_some();
        let outcome = score(self);
        if let Some(warning) = self.shrunk_rows_warning().filter(|_| !has_warned) {
            self.notifier.warn(warning);
        }
        outcome
    }
}
