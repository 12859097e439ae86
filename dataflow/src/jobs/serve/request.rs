//! A request at B, from its rows to its one answer.

use std::fmt;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use caesar_crypto::psi::Blinded;
use caesar_crypto::psi::oprf::Blind;
use caesar_crypto::sigmoid;
use caesar_io::data::{FieldError, RequestRow};
use caesar_io::diagnostic::Parameter;

use crate::jobs::reasons::{Explainer, Reason};

/// Waiting requests are sent together, until they have this many rows.
const ROWS_SENT_TOGETHER: usize = 1024;

/// The answer to a request.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Scores {
    /// Each row's id, as [`Ids`](crate::Ids) would have it.
    pub ids: Vec<String>,
    /// Each row's probability, or `None` for a row that A lacks.
    pub scores: Vec<Option<f64>>,
    /// The same as log odds, of which the model's [`scale`](crate::Model::scale) makes points.
    pub logits: Vec<Option<f64>>,
    /// If the service gives any, each row's reasons, with the largest loss first. A row that A lacks
    /// has none.
    pub reasons: Option<Vec<Vec<Reason>>>,
    /// The version of a sealed model that gave them.
    pub model_version: Option<u64>,
}

/// Why a request has no scores.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Refusal {
    /// A row cannot be scored. This may quote the row, so it is for the caller and not for a log.
    BadRow {
        /// Its index in the request.
        row: usize,
        /// The column at fault, if one is.
        column: Option<String>,
        /// What is wrong, in words.
        problem: String,
    },
    /// The peer is away, or has not yet sent its table.
    Unavailable,
    /// There is no room for its rows among those that await their scores.
    Busy,
    /// Its deadline passed before it could be sent.
    TooLate,
    /// This budget, of either party, does not cover it.
    Limit(Parameter),
}

impl Refusal {
    pub(super) fn of_row(row: usize, error: FieldError) -> Self {
        Self::BadRow {
            row,
            column: error.column,
            problem: error.problem,
        }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BadRow {
                row,
                column: Some(column),
                problem,
            } => write!(f, "row {row}, column {column:?}: {problem}"),
            Self::BadRow { row, problem, .. } => write!(f, "row {row}: {problem}"),
            Self::Unavailable => f.write_str("the partner is not there"),
            Self::Busy => f.write_str("too many rows are waiting"),
            Self::TooLate => f.write_str("the deadline has passed"),
            Self::Limit(limit) => write!(f, "the budget `{}` is spent", limit.name()),
        }
    }
}

impl std::error::Error for Refusal {}

type OnAnswer = Box<dyn FnOnce(Result<Scores, Refusal>) + Send>;

/// The way back to whoever asked. If it is dropped, as when the link fails, it says that the peer is
/// away. So every request gets exactly one answer.
pub(super) struct Reply(Option<OnAnswer>);

impl Reply {
    pub(super) fn new(on_answer: impl FnOnce(Result<Scores, Refusal>) + Send + 'static) -> Self {
        Self(Some(Box::new(on_answer)))
    }

    pub(super) fn send(mut self, answer: Result<Scores, Refusal>) {
        if let Some(on_answer) = self.0.take() {
            on_answer(answer);
        }
    }
}

impl Drop for Reply {
    fn drop(&mut self) {
        if let Some(on_answer) = self.0.take() {
            on_answer(Err(Refusal::Unavailable));
        }
    }
}

/// One row of a request, checked and ready to be asked for.
pub(super) struct PreparedRow {
    pub(super) row: RequestRow,
    /// Its id as it is compared.
    pub(super) key: String,
    /// B's part of the logit, or 0 if B's weights are sealed and the engines compute that too.
    pub(super) own_part: f64,
    /// Its reasons among B's own columns, if the service gives any.
    pub(super) own_reasons: Vec<Reason>,
    /// Unless ids are revealed, its question and what reads the answer.
    pub(super) blinded: Option<(Blind, Blinded)>,
}

pub(super) struct Request {
    pub(super) rows: Vec<PreparedRow>,
    pub(super) deadline: Instant,
    pub(super) reply: Reply,
}

/// Requests that share a round trip.
#[derive(Default)]
pub(super) struct Batch {
    pub(super) requests: Vec<Request>,
}

impl Batch {
    /// Waits for a request for at most so long, and takes it with those behind it. Any whose deadline
    /// has passed is refused instead, so that A is not charged for it. `None` once the queue is closed.
    pub(super) fn take(queue: &Receiver<Request>, patience: Duration) -> Option<Self> {
        let mut batch = Self::default();
        let first = match queue.recv_timeout(patience) {
            Ok(first) => first,
            Err(RecvTimeoutError::Timeout) => return Some(batch),
            Err(RecvTimeoutError::Disconnected) => return None,
        };
        let now = Instant::now();
        let mut rows = 0;
        for request in [first].into_iter().chain(queue.try_iter()) {
            if request.deadline <= now {
                request.reply.send(Err(Refusal::TooLate));
                continue;
            }
            rows += request.rows.len();
            batch.requests.push(request);
            if rows >= ROWS_SENT_TOGETHER {
                break;
            }
        }
        Some(batch)
    }

    pub(super) fn rows(&self) -> impl Iterator<Item = &PreparedRow> {
        self.requests.iter().flat_map(|request| &request.rows)
    }

    pub(super) fn rows_mut(&mut self) -> impl Iterator<Item = &mut PreparedRow> {
        let requests = self.requests.iter_mut();
        requests.flat_map(|request| &mut request.rows)
    }

    pub(super) fn keys(&self) -> Vec<String> {
        self.rows().map(|row| row.key.clone()).collect()
    }

    pub(super) fn refuse(self, refusal: &Refusal) {
        for request in self.requests {
            request.reply.send(Err(refusal.clone()));
        }
    }

    /// Answers every request, given the `rest` of each row's logit beside B's own part.
    pub(super) fn complete(
        self,
        rest: Vec<Option<f64>>,
        model_version: Option<u64>,
        explainer: Option<&Explainer>,
    ) {
        let mut rest = rest.into_iter();
        for request in self.requests {
            let mut answer = Scores {
                ids: Vec::with_capacity(request.rows.len()),
                scores: Vec::with_capacity(request.rows.len()),
                logits: Vec::with_capacity(request.rows.len()),
                reasons: explainer.map(|_| Vec::with_capacity(request.rows.len())),
                model_version,
            };
            for (prepared, rest) in request.rows.into_iter().zip(&mut rest) {
                let logit = rest.map(|rest| prepared.own_part + rest);
                answer.ids.push(prepared.row.id);
                answer.scores.push(logit.map(sigmoid::plain));
                answer.logits.push(logit);
                if let Some((reasons, explainer)) = answer.reasons.as_mut().zip(explainer) {
                    let all = rest.map(|rest| explainer.with_partner(prepared.own_reasons, rest));
                    reasons.push(all.unwrap_or_default());
                }
            }
            request.reply.send(Ok(answer));
        }
    }
}
