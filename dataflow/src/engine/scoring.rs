//! Scoring, with weights that are plain, secret or one of each, and taking up a sealed model.

use super::weights::Contribution;
use super::{Engine, StoredWeights, report_progress};
use crate::diagnostics::{Error, Violation, ensure};
use crate::optimiser::{DecayCarry, Features, Scaling, logit};
use crate::privacy::ScoringOccasion;
use crate::protocols::{ProtocolSetup, ScoreStep, Snapshot};
use crate::settings::Sealing;
use crate::storage::SealedModel;

/// The weights that this party scores with. Plain ones have the intercept first.
#[derive(Clone, Copy)]
pub(crate) enum ScoringWeights<'a> {
    /// Both parties' are plain. It needs no workers.
    Plain(&'a [f64]),
    /// This party's are those in the engine.
    Secret,
    /// These are B's, while A's are those in its engine.
    PlainBesideSecret(&'a [f64]),
}

impl<'a> ScoringWeights<'a> {
    /// Those of a finished model, of which this party may have its `plain` weights.
    pub(crate) fn of(sealing: Sealing, plain: Option<&'a [f64]>) -> Self {
        match (sealing, plain) {
            (_, None) => Self::Secret,
            (Sealing::Neither, Some(weights)) => Self::Plain(weights),
            (_, Some(weights)) => Self::PlainBesideSecret(weights),
        }
    }

    /// B's logits of the rows of `features`, given what was [revealed](Engine::reveal) for each.
    pub(crate) fn complete(self, features: &Features, revealed: Vec<f64>) -> Vec<f64> {
        match self {
            Self::Secret => revealed,
            Self::Plain(weights) | Self::PlainBesideSecret(weights) => {
                let pairs = own_parts(features, weights).into_iter().zip(revealed);
                pairs.map(|(of_b, of_a)| of_b + of_a).collect()
            }
        }
    }
}

impl Engine {
    /// Starts the workers with the keys of a sealed model.
    pub(crate) fn start_protocol_for(&mut self, model: &SealedModel) -> Result<(), Error> {
        let setup = ProtocolSetup::for_sealed_model(model.peer_key.kind());
        self.start_protocol(setup, model.own_key.clone(), Some(&model.peer_key))
    }

    /// Loads the weights of that model or of a later version, to [`score`](Self::score) with or to
    /// [`release`](Self::release).
    pub(crate) fn restore_sealed(&mut self, model: &SealedModel) -> Result<(), Error> {
        self.unload_weights();
        self.load_sealed(model.scaling.clone(), model.weights.clone())
    }

    /// Loads weights in the sealed form, whichever protocol has made them.
    pub(crate) fn load_sealed(
        &mut self,
        scaling: Scaling,
        snapshot: Snapshot,
    ) -> Result<(), Error> {
        self.switch_protocol(ProtocolSetup::for_sealed_model(self.peer_key().kind()));
        let stored = StoredWeights {
            scaling,
            decay: DecayCarry::default(),
            snapshot,
        };
        self.restore_weights(stored, 1)
    }

    /// The logit of each row of `features`, for B. A gets `None`.
    pub(crate) fn score(
        &mut self,
        features: &Features,
        weights: ScoringWeights,
        occasion: ScoringOccasion,
    ) -> Result<Option<Vec<f64>>, Error> {
        let revealed = self.reveal(features, weights, occasion)?;
        Ok(revealed.map(|revealed| weights.complete(features, revealed)))
    }

    /// What B learns of each row of `features`: its logit if B's weights are secret, and otherwise
    /// A's part of that. A gets `None`.
    pub(crate) fn reveal(
        &mut self,
        features: &Features,
        weights: ScoringWeights,
        occasion: ScoringOccasion,
    ) -> Result<Option<Vec<f64>>, Error> {
        self.admit_scoring(occasion, features.rows())?;
        let notifier = self.notifier.clone();
        let link = self.peer.link().clone();
        let rows_done = |rows: usize| {
            // At any other time, progress is counted in something else.
            if let ScoringOccasion::Prediction = occasion {
                report_progress(&link, &notifier, rows as u64);
            }
        };
        match weights {
            ScoringWeights::Plain(weights) => {
                let of_a = self.reveal_plainly(features, weights)?;
                rows_done(features.rows());
                Ok(of_a)
            }
            ScoringWeights::Secret => {
                self.score_secretly(features, Contribution::OwnPart, &rows_done)
            }
            // B adds its part afterwards, so that a step rounds A's part alone.
            ScoringWeights::PlainBesideSecret(_) => {
                self.score_secretly(features, Contribution::Nothing, &rows_done)
            }
        }
    }

    /// A sends its part of each logit, which the score would show B in any case.
    fn reveal_plainly(
        &self,
        features: &Features,
        weights: &[f64],
    ) -> Result<Option<Vec<f64>>, Error> {
        let step = self.score_step();
        let part = |row| shown_part(features, weights, row, step);
        let to_reveal: Vec<f64> = (0..features.rows()).map(part).collect();
        let Some(parts_of_a) = self.peer.reveal_to_b(&to_reveal)? else {
            return Ok(None);
        };
        ensure(
            parts_of_a.iter().all(|part| !part.is_nan()),
            Violation::InvalidScore,
        )?;
        Ok(Some(parts_of_a))
    }
}

fn own_parts(features: &Features, weights: &[f64]) -> Vec<f64> {
    let own_part = |row| logit(features, weights, row);
    (0..features.rows()).map(own_part).collect()
}

/// A party's part of a row's logit, as its peer may see it: rounded, if there is a `step`.
pub(crate) fn shown_part(
    features: &Features,
    weights: &[f64],
    row: usize,
    step: Option<ScoreStep>,
) -> f64 {
    let part = logit(features, weights, row);
    step.map_or(part, |step| step.round(part))
}
