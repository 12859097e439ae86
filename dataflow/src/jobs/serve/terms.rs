//! What the parties settle on each connection, before any row is asked for.

use std::sync::Arc;

use caesar_io::data::Encoding;
use caesar_io::diagnostic::{Parameter, Term};

use super::Service;
use super::messages::Offer;
use crate::diagnostics::{Cause, Error, Who, ensure};
use crate::engine::Engine;
use crate::jobs::saved_model::{newest_common_version, require_same_model};
use crate::privacy::AuditEvent;
use crate::runtime::{ByParty, Peer};
use crate::settings::{Sealing, text};
use crate::storage::{Model, SealedModel};

pub(super) struct Terms {
    pub(super) reveals_ids: bool,
    /// Whether the version below is to stay.
    pub(super) is_pinned: bool,
    /// The version whose weights are in the engine, unless the model is plain.
    pub(super) sealed: Option<Arc<SealedModel>>,
    /// This party's half, at that version.
    pub(super) model: Arc<Model>,
}

impl Terms {
    /// It also starts the engine's workers, if the model needs them.
    pub(super) fn settle(engine: &mut Engine, service: &Service) -> Result<Self, Error> {
        let model = service.model();
        require_same_model(engine.peer(), &model)?;
        let pinned = swap_offers(engine.peer(), service)?;
        let mut terms = Self {
            reveals_ids: service.options().reveal_ids,
            is_pinned: pinned.is_some(),
            sealed: None,
            model,
        };
        let mut settings = terms.model.sealing().list();
        let reveals_ids = text(terms.reveals_ids.then_some("yes"));
        settings
            .0
            .extend(reveals_ids.map(|yes| (Parameter::RevealIds, yes)));
        engine.audit(AuditEvent::agreed(terms.model.run(), &settings))?;
        engine.note_score_step();
        if terms.model.sealing() == Sealing::Neither {
            return Ok(terms);
        }

        let is_wanted = |version| pinned.is_none_or(|pinned| pinned == version);
        let Some(sealed) = newest_common_version(engine.peer(), &terms.model, is_wanted)? else {
            return Err(pinned
                .map_or(Cause::NoCommonVersion, Cause::NoPinnedVersion)
                .into());
        };
        engine.start_protocol_for(&sealed)?;
        terms.take_up(sealed, engine, service)?;
        Ok(terms)
    }

    /// Scores with another version of the sealed model from now on.
    pub(super) fn take_up(
        &mut self,
        sealed: Arc<SealedModel>,
        engine: &mut Engine,
        service: &Service,
    ) -> Result<(), Error> {
        engine.restore_sealed(&sealed)?;
        self.model = service.hold_version(Arc::clone(&sealed));
        self.sealed = Some(sealed);
        Ok(())
    }

    pub(super) fn version(&self) -> Option<u64> {
        self.sealed.as_ref().map(|sealed| sealed.version)
    }

    pub(super) fn encoding(&self) -> &Encoding {
        self.model.encoding()
    }

    /// Whether each request takes both engines, and not only a look-up.
    pub(super) fn is_scored_by_engines(&self) -> bool {
        self.reveals_ids && self.sealed.is_some()
    }
}

/// Refuses any difference between the parties, and returns the version that either has pinned.
fn swap_offers(peer: &Peer, service: &Service) -> Result<Option<u64>, Error> {
    let options = service.options();
    let own = options.read.fold_ids;
    let ByParty { a, b } = peer.swap_by_party(Offer {
        reveal_ids: options.reveal_ids,
        folding: own,
        model_version: options.model_version,
    })?;
    let one_sided = Cause::OneSided {
        who: if options.reveal_ids {
            Who::ThisSide
        } else {
            Who::Peer
        },
        term: Term::Parameter(Parameter::RevealIds),
    };
    ensure(a.reveal_ids == b.reveal_ids, one_sided)?;
    let peer = if a.folding == own {
        b.folding
    } else {
        a.folding
    };
    ensure(own == peer, Cause::FoldingsDiffer { own, peer })?;
    match (a.model_version, b.model_version) {
        (Some(a), Some(b)) if a != b => Err(Cause::Disagreement {
            parameter: Parameter::ModelVersion,
            a: a.to_string(),
            b: b.to_string(),
        }
        .into()),
        (of_a, of_b) => Ok(of_a.or(of_b)),
    }
}
