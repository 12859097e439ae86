//! Turning a sealed model into plain weights.

use super::saved_model::agree_on_model;
use crate::diagnostics::{Cause, Error, Phase, ensure};
use crate::runtime::Task;
use crate::session::Session;
use crate::storage::{Model, ModelOrigin};

impl Session {
    /// Turns the newest version of a sealed model that both parties have into plain weights. Each
    /// learns only its own.
    pub fn release(&self, model: &Model) -> Result<Model, Error> {
        ensure(model.is_sealed(), Cause::NotSealed)?;
        self.run(Task::Release, model.party(), |engine| {
            let sealed = agree_on_model(engine.peer(), model)?.ok_or(Cause::NotSealed)?;
            engine.start_protocol_for(&sealed)?;
            let weights = engine.phase(Phase::Releasing, None, |engine| {
                engine.restore_sealed(&sealed)?;
                engine.release()
            })?;
            let origin = ModelOrigin {
                run: released_name(model.run(), sealed.version),
                party: model.party(),
                id_columns: model.id_columns().map(Vec::from),
            };
            Ok(Model::plain(origin, sealed.encoding.clone(), &weights))
        })
    }
}

/// A plain half is named after what was released, so that it pairs with the peer's half of that and
/// of nothing else.
fn released_name(run: &str, version: u64) -> String {
    let mut hasher = blake3::Hasher::new();
    hasher.update(run.as_bytes());
    hasher.update(&version.to_le_bytes());
    hasher.finalize().to_hex()[..run.len()].to_owned()
}
