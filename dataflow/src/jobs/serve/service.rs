//! The handle on one party's service: B's requests go in, and both parties' counts come out.

use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::time::Instant;

use caesar_crypto::Party;
use caesar_crypto::psi::oprf::Blind;
use caesar_io::data::{Encoding, Field, FieldError, RequestRow, folded_id};
use serde::Serialize;

use super::ServeOptions;
use super::request::{PreparedRow, Refusal, Reply, Request, Scores};
use super::threads::lock;
use crate::diagnostics::{Cause, Error, Notifier};
use crate::jobs::reasons::Explainer;
use crate::optimiser::{from_rows, logit};
use crate::storage::{Model, SealedModel};

/// One party's side of an online service, which [`Session::serve`](crate::Session::serve) runs.
///
/// Clones are handles on the same service, for any number of threads.
#[derive(Clone)]
pub struct Service(Arc<Shared>);

struct Shared {
    options: ServeOptions,
    party: Party,
    /// This party's plain weights on the model's features, if it has them.
    weights: Option<Vec<f64>>,
    explainer: Option<Explainer>,
    /// At the version that was last scored with.
    model: Mutex<Arc<Model>>,
    /// At B, the way to the connection while there is one that is ready.
    queue: Mutex<Option<Sender<Request>>>,
    status: Mutex<ServiceStatus>,
}

/// How a [`Service`] stands. The counts run from its start.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ServiceStatus {
    /// Whether the peer is there, and rows can be scored.
    pub ready: bool,
    /// How often it has become ready.
    pub connections: u64,
    /// The rows that have been answered, whether or not A had them.
    pub scored_rows: u64,
    /// The rows that a budget has not covered.
    pub refused_rows: u64,
    /// The questions that those were put in. One carries all the requests that were waiting.
    pub round_trips: u64,
    /// At B, the rows that await their scores.
    pub queued_rows: u64,
    /// A's rows. B sees the entries of A's table instead, with their padding, or 0 if it has none.
    pub table_rows: u64,
    /// How often A has read its rows, or B has taken in a table or changes to it.
    pub table_updates: u64,
    /// At A, how often its data had changed and could not be used.
    pub failed_reads: u64,
    /// The version of a sealed model that was last in use.
    pub model_version: Option<u64>,
}

impl Service {
    /// A service of this party's half of a `model`. It is not ready until it is served.
    pub fn new(mut model: Model, options: ServeOptions) -> Result<Self, Error> {
        let options = options.settled_for(&model)?;
        if let Some(version) = options.model_version {
            let pinned = model.sealed_version(version);
            model.hold(pinned.ok_or(Cause::NoPinnedVersion(version))?);
        }
        Ok(Self(Arc::new(Shared {
            explainer: Explainer::new(&model, options.reasons)?,
            options,
            party: model.party(),
            weights: model.weights_on(model.encoding()),
            model: Mutex::new(Arc::new(model)),
            queue: Mutex::new(None),
            status: Mutex::default(),
        })))
    }

    /// The names under which a row has its id.
    pub fn id_columns(&self) -> &[String] {
        &self.0.options.read.id
    }

    /// How it stands now.
    pub fn status(&self) -> ServiceStatus {
        lock(&self.0.status).clone()
    }

    /// Asks for the scores of some `rows`, each of which has its id and B's columns by name. Other
    /// columns are ignored. Only B can ask.
    ///
    /// It checks and blinds the rows on this thread, and never waits. `on_answer` is called exactly
    /// once, here or on one of the service's threads, so it should return quickly. A request is not
    /// sent after its `deadline`, but one that has been sent may be answered later than that.
    pub fn score(
        &self,
        rows: Vec<Vec<(String, Field)>>,
        deadline: Instant,
        on_answer: impl FnOnce(Result<Scores, Refusal>) + Send + 'static,
    ) {
        // Room is taken first, so that a service that is too busy spends no time on more rows.
        let count = rows.len() as u64;
        if !self.take_room(count) {
            return on_answer(Err(Refusal::Busy));
        }
        let service = self.clone();
        let reply = Reply::new(move |answer| {
            service.update_status(|status| status.queued_rows -= count);
            on_answer(answer);
        });
        let rows = match self.prepare(rows) {
            Ok(rows) => rows,
            Err(refusal) => return reply.send(Err(refusal)),
        };
        let queue = lock(&self.0.queue).clone();
        if let Some(queue) = queue {
            // A request that cannot be queued is dropped, which answers it.
            let _ = queue.send(Request {
                rows,
                deadline,
                reply,
            });
        }
    }

    fn take_room(&self, rows: u64) -> bool {
        let mut status = lock(&self.0.status);
        let has_room = status.queued_rows + rows <= self.0.options.max_queued_rows as u64;
        if has_room {
            status.queued_rows += rows;
        }
        has_room
    }

    fn prepare(&self, rows: Vec<Vec<(String, Field)>>) -> Result<Vec<PreparedRow>, Refusal> {
        let model = self.model();
        let mut prepared = Vec::with_capacity(rows.len());
        for (index, fields) in rows.into_iter().enumerate() {
            let row = self.check_row(fields, model.encoding());
            prepared.push(row.map_err(|error| Refusal::of_row(index, error))?);
        }
        // Blinding takes most of the time, so it waits until the request is known to be of use.
        if !self.status().ready {
            return Err(Refusal::Unavailable);
        }
        if !self.0.options.reveal_ids {
            for row in &mut prepared {
                row.blinded = Some(Blind::new(&row.key, &mut rand::rng()));
            }
        }
        Ok(prepared)
    }

    fn check_row(
        &self,
        fields: Vec<(String, Field)>,
        encoding: &Encoding,
    ) -> Result<PreparedRow, FieldError> {
        let row = RequestRow::new(fields, self.id_columns())?;
        let features = from_rows(encoding.width(), [row.encode(encoding)?]);
        let own_part = self.weights().map(|weights| logit(&features, weights, 0));
        let own_reasons = self
            .explainer()
            .map(|explainer| explainer.own_reasons(&features, 0));
        Ok(PreparedRow {
            key: folded_id(&row.id, self.0.options.read.fold_ids).into_owned(),
            row,
            own_part: own_part.unwrap_or(0.0),
            own_reasons: own_reasons.unwrap_or_default(),
            blinded: None,
        })
    }
}

impl Service {
    pub(super) fn party(&self) -> Party {
        self.0.party
    }

    pub(super) fn options(&self) -> &ServeOptions {
        &self.0.options
    }

    pub(super) fn weights(&self) -> Option<&[f64]> {
        self.0.weights.as_deref()
    }

    pub(super) fn explainer(&self) -> Option<&Explainer> {
        self.0.explainer.as_ref()
    }

    pub(super) fn model(&self) -> Arc<Model> {
        Arc::clone(&lock(&self.0.model))
    }

    /// Returns the model at that version, which a later connection can then fall back on.
    pub(super) fn hold_version(&self, sealed: Arc<SealedModel>) -> Arc<Model> {
        self.update_status(|status| status.model_version = Some(sealed.version));
        let mut model = Model::clone(&self.model());
        model.hold(sealed);
        let model = Arc::new(model);
        *lock(&self.0.model) = Arc::clone(&model);
        model
    }

    pub(super) fn update_status(&self, change: impl FnOnce(&mut ServiceStatus)) {
        change(&mut lock(&self.0.status));
    }

    /// Counts one question, whose `rows` have been answered or else refused.
    pub(super) fn count_question(&self, rows: usize, is_answered: bool) {
        self.update_status(|status| {
            status.round_trips += 1;
            if is_answered {
                status.scored_rows += rows as u64;
            } else {
                status.refused_rows += rows as u64;
            }
        });
    }

    /// The service is ready for as long as the first value lives. At B, requests come through the
    /// second.
    pub(super) fn open(&self, notifier: &Notifier) -> (Readiness<'_>, Receiver<Request>) {
        let (sender, requests) = mpsc::channel();
        if self.party() == Party::B {
            *lock(&self.0.queue) = Some(sender);
        }
        self.update_status(|status| {
            status.ready = true;
            status.connections += 1;
        });
        notifier.note(if self.0.options.reveal_ids {
            "ready to score; the feature party learns each id that is asked for"
        } else {
            "ready to score; the feature party learns how many ids are asked for, and not which"
        });
        (Readiness(self), requests)
    }
}

pub(super) struct Readiness<'a>(&'a Service);

impl Drop for Readiness<'_> {
    fn drop(&mut self) {
        let Self(service) = self;
        service.update_status(|status| status.ready = false);
        *lock(&service.0.queue) = None;
    }
}
