//! Turning a sealed model into plain weights, for both parties or for B alone.

use caesar_crypto::Party;
use caesar_io::diagnostic::Parameter;
use caesar_io::model::LabelExposure;

use super::saved_model::agree_on_model;
use crate::diagnostics::{Cause, Error, LabelRisk, Phase, Warning, WeightSource, ensure};
use crate::engine::Engine;
use crate::privacy::{AuditEvent, label_risk, unknown_label_risk};
use crate::protocols::Recipients;
use crate::report::{Provenance, Summary, Unsealing};
use crate::runtime::Task;
use crate::session::Session;
use crate::settings::Sealing;
use crate::storage::{Model, ModelOrigin};

/// One party's options for [`Session::release_with`].
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReleaseOptions {
    /// Whether A's weights stay sealed, so that only B gets its own. B's choice holds. If A asks for
    /// it and B does not, both stop.
    pub seal_partner: bool,
}

impl Session {
    /// Turns the newest version of a sealed model that both parties have into plain weights. Each
    /// learns only its own.
    pub fn release(&self, model: &Model) -> Result<Model, Error> {
        self.release_with(model, &ReleaseOptions::default())
    }

    /// As [`release`](Self::release), with `options`.
    pub fn release_with(&self, model: &Model, options: &ReleaseOptions) -> Result<Model, Error> {
        let (released, _) = self.release_with_summary(model, options, None)?;
        Ok(released)
    }

    /// As [`release_with`](Self::release_with), and gives the summary for the new model's
    /// [report](Model::report) too. That carries on the summary of the `training`, if one is given
    /// and is of this half of this model.
    pub fn release_with_summary(
        &self,
        model: &Model,
        options: &ReleaseOptions,
        training: Option<&Summary>,
    ) -> Result<(Model, Summary), Error> {
        match model.sealing() {
            Sealing::Neither => return Err(Cause::NotSealed.into()),
            Sealing::Partner => ensure(!options.seal_partner, Cause::AlreadyPartnerSealed)?,
            Sealing::Both => {}
        }
        // Once the peer is met there is no time left to think again, so B is warned before.
        let expected_risk = risk_of_release(model, options, None);
        if let Some(risk) = expected_risk.filter(|_| !self.limits.protect_labels) {
            self.notifier.warn(Warning::LabelsAtRisk(risk));
        }
        let training = training.filter(|of| of.run == model.run() && of.role == model.role());
        self.run(Task::Release, model.party(), |engine| {
            let (released, version) = release(engine, model, options, expected_risk)?;
            let unsealing = Unsealing {
                sealed_run: model.run().to_owned(),
                version,
                has_training_summary: training.is_some_and(Summary::knows_training),
                provenance: Provenance::now(engine.peer().link().peer()),
            };
            let summary = summary_of(&released, training, unsealing);
            Ok((released, summary))
        })
    }
}

fn summary_of(released: &Model, training: Option<&Summary>, unsealing: Unsealing) -> Summary {
    let empty = || Summary::new(String::new(), released.role());
    Summary {
        format: Summary::FORMAT,
        run: released.run().to_owned(),
        unsealing: Some(unsealing),
        features: released.encoding().width(),
        sealed: released.is_sealed(),
        seal_partner: released.sealing() == Sealing::Partner,
        // A model does not store them.
        standard_errors: false,
        ..training.map_or_else(empty, Summary::clone)
    }
}

/// Gives the new model, and the version of the sealed one that it came from.
fn release(
    engine: &mut Engine,
    model: &Model,
    options: &ReleaseOptions,
    expected_risk: Option<LabelRisk>,
) -> Result<(Model, u64), Error> {
    let sealed = agree_on_model(engine.peer(), model)?.ok_or(Cause::NotSealed)?;
    let (sealing, recipients) = if agree_to_seal_partner(engine, options)? {
        (Sealing::Partner, Recipients::LabelParty)
    } else {
        (Sealing::Neither, Recipients::Both)
    };
    engine.audit(AuditEvent::agreed(model.run(), &sealing.list()))?;
    engine.start_protocol_for(&sealed)?;
    engine.restore_sealed(&sealed)?;

    // A stream's model may have grown since its peer last announced its columns.
    let peer_columns = engine.announced_widths().peer;
    let risk = risk_of_release(model, options, Some(peer_columns));
    engine.admit_columns(peer_columns, risk)?;
    if let (None, Some(risk)) = (expected_risk, risk) {
        engine.notifier().warn(Warning::LabelsAtRisk(risk));
    }

    let origin = ModelOrigin {
        run: released_name(model.run(), sealed.version, recipients),
        party: model.party(),
        id_columns: model.id_columns().map(Vec::from),
        fold_ids: model.fold_ids(),
        label_exposure: exposure_of(model, Some(peer_columns)),
        scale: model.scale(),
    };
    let weights = engine.phase(Phase::Releasing, None, |engine| {
        engine.release(&origin.run, recipients)
    })?;
    let version = sealed.version;
    let released = match (sealing, weights) {
        (Sealing::Neither, Some(weights)) => {
            Model::plain(origin, sealed.encoding.clone(), &weights)
        }
        (_, weights) => Model::partner_sealed(origin, sealed, weights.as_deref()),
    };
    let released = released
        .with_partner_mean(model.partner_mean())
        .with_score_distribution(model.score_distribution().cloned());
    Ok((released, version))
}

fn agree_to_seal_partner(engine: &Engine, options: &ReleaseOptions) -> Result<bool, Error> {
    let asked = engine.peer().swap_by_party(options.seal_partner)?;
    let disagreement = Cause::Disagreement {
        parameter: Parameter::SealPartner,
        a: "yes".to_owned(),
        b: "no".to_owned(),
    };
    ensure(asked.b || !asked.a, disagreement)?;
    Ok(asked.b)
}

/// What B's half of the `model` records, with the `peer_columns` that are announced now if any are.
fn exposure_of(model: &Model, peer_columns: Option<usize>) -> Option<LabelExposure> {
    let mut exposure = model.label_exposure()?;
    exposure.peer_columns = peer_columns.unwrap_or(exposure.peer_columns);
    Some(exposure)
}

/// B's risk, if A is to get its weights.
fn risk_of_release(
    model: &Model,
    options: &ReleaseOptions,
    peer_columns: Option<usize>,
) -> Option<LabelRisk> {
    if model.party() == Party::A || options.seal_partner {
        return None;
    }
    match exposure_of(model, peer_columns) {
        Some(exposure) => label_risk(exposure, WeightSource::Sealable),
        None => Some(unknown_label_risk()),
    }
}

/// A new half is named after what was released, and to whom, so that it pairs with the peer's half
/// of that and of nothing else.
fn released_name(run: &str, version: u64, recipients: Recipients) -> String {
    let mut hasher = blake3::Hasher::new();
    hasher.update(run.as_bytes());
    hasher.update(&version.to_le_bytes());
    if recipients == Recipients::LabelParty {
        hasher.update(b"to the label party");
    }
    hasher.finalize().to_hex()[..run.len()].to_owned()
}
