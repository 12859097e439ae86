//! What a run hands over: its name, its sealed model and its summary.

use caesar_io::data::Encoding;
use caesar_io::model::is_run_name;
use caesar_operators::WorkerCost;

use super::Engine;
use crate::diagnostics::{Error, Violation, ensure};
use crate::report::{Disclosures, Role, Summary};
use crate::settings::{Sealing, SettingsList};
use crate::storage::SealedModel;

impl Engine {
    /// A new name for a run, which both parties get.
    pub(crate) fn name_run(&self) -> Result<String, Error> {
        let run: String = self
            .peer
            .decided_by_b(|| format!("{:032x}", rand::random::<u128>()))?;
        ensure(is_run_name(&run), Violation::InvalidRunName)?;
        Ok(run)
    }

    /// The weights as they stand, still encrypted, with all that is needed to score with them.
    pub(crate) fn seal(&mut self, version: u64, encoding: Encoding) -> Result<SealedModel, Error> {
        let weights = self.snapshot()?;
        let keyring = self.keyring();
        Ok(SealedModel {
            version,
            own_key: keyring.own_key.clone(),
            peer_key: keyring.peer_key.clone(),
            encoding,
            scaling: self.scaling().clone(),
            weights,
        })
    }

    /// A summary with all that batch runs and streams report alike. The job adds its counts of rows
    /// and steps, its time and its warnings.
    pub(crate) fn summary(
        &self,
        run: &str,
        settings: &SettingsList,
        disclosures: &Disclosures,
        work: &[WorkerCost],
    ) -> Summary {
        let mut summary = Summary::new(run.to_owned(), Role::of(self.party()));
        summary.settings = settings.named();
        let sealing = disclosures.settings.sealing;
        summary.sealed = sealing.seals(self.party());
        summary.seal_partner = sealing == Sealing::Partner;
        let sentences = disclosures.sentences().into_iter();
        summary.disclosed = sentences
            .map(|sentence| self.notifier.word(sentence))
            .collect();
        summary.record_costs(work, &self.peer.link().traffic());
        if self.has_weights() {
            summary.features = self.scaling().width() - 1;
            summary.peer_features_padded = self.announced_widths().peer;
        }
        summary
    }
}
