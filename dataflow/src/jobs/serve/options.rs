//! What one party asks of a service, and what can be refused before the peer is troubled.

use std::path::PathBuf;
use std::time::Duration;

use caesar_crypto::Party;
use caesar_io::data::{Duplicates, ReadOptions};
use caesar_io::diagnostic::{Operation, Parameter};

use super::messages::MAX_ROWS_ASKED;
use crate::diagnostics::{Cause, Error, check_range, ensure};
use crate::settings::Sealing;
use crate::storage::Model;

/// What a row calls its id, if the model has no name for that.
const DEFAULT_ID: &str = "id";

/// One party's options for a [`Service`](crate::Service).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ServeOptions {
    /// A's rows: a file or a folder of parts, which is read again whenever it changes. B has none.
    pub data: Option<PathBuf>,
    /// How A reads those. For B only `id`, which names the id in a request, and `fold_ids` count.
    /// Without them, either party takes the model's.
    pub read: ReadOptions,
    /// Whether B tells A the ids that it scores. Both parties must ask for it. It spares the table
    /// that A would send in advance, and it is the only way to serve a fully sealed model.
    pub reveal_ids: bool,
    /// The version of a sealed model to score with. By default it is the newest that both parties
    /// have, and follows a stream's new ones.
    pub model_version: Option<u64>,
    /// How long A keeps the key of its table; a day by default. Until it is renewed, one look-up lets
    /// B read that id's later entries too.
    pub renew_every: Duration,
    /// The most rows that may await their scores at B; 10,000 by default.
    pub max_queued_rows: usize,
    /// At B, the most reasons to give for a row, as in [`PredictOptions`](crate::PredictOptions).
    pub reasons: Option<usize>,
}

impl Default for ServeOptions {
    fn default() -> Self {
        Self {
            data: None,
            read: ReadOptions::default(),
            reveal_ids: false,
            model_version: None,
            renew_every: Duration::from_secs(24 * 3600),
            max_queued_rows: 10_000,
            reasons: None,
        }
    }
}

impl ServeOptions {
    /// Refuses what no service could do with this `model`, and takes from it what is left open.
    pub(super) fn settled_for(mut self, model: &Model) -> Result<Self, Error> {
        self.check(model)?;
        let read = &mut self.read;
        read.fold_ids.case |= model.fold_ids().case;
        read.fold_ids.zeros |= model.fold_ids().zeros;
        if read.id.is_empty() {
            read.id = model.id_columns().unwrap_or_default().to_vec();
            // A request has no positions, so a column that had no name needs one.
            let is_nameless = match read.id.as_slice() {
                [] => true,
                [only] => only.parse::<usize>().is_ok(),
                _ => false,
            };
            if model.party() == Party::B && is_nameless {
                read.id = vec![DEFAULT_ID.into()];
            }
        }
        ensure(
            !read.id.is_empty(),
            Cause::needs(Operation::Serve, Parameter::Id),
        )?;
        Ok(self)
    }

    fn check(&self, model: &Model) -> Result<(), Error> {
        use Parameter::{Data, MaxQueuedRows, ModelVersion, RenewEvery};
        match (model.party(), &self.data) {
            (Party::A, None) => return Err(Cause::needs("the feature party's model", Data).into()),
            (Party::B, Some(_)) => {
                let why = "the label party's model, whose rows come in requests";
                return Err(Cause::incompatible(Data, why).into());
            }
            _ => {}
        }
        ensure(
            self.read.duplicates != Duplicates::Keep,
            Cause::incompatible(Parameter::Duplicates.set_to("keep"), Operation::Serve),
        )?;
        // A table would show B each id's part of the logit alone, which sealing B's weights prevents.
        ensure(
            self.reveal_ids || model.sealing() != Sealing::Both,
            Cause::SealedLookups,
        )?;
        ensure(
            self.model_version.is_none() || model.sealing() != Sealing::Neither,
            Cause::needs(ModelVersion, "a sealed model"),
        )?;
        ensure(
            self.renew_every >= Duration::from_secs(1),
            Cause::out_of_range(RenewEvery, "at least a second"),
        )?;
        check_range(
            MaxQueuedRows,
            Some(self.max_queued_rows),
            1..=MAX_ROWS_ASKED,
        )
    }
}
