//! `POST /v1/score`: from a request's body to the library, and back within the deadline.

use std::sync::Arc;
use std::time::{Duration, Instant};

use caesar_dataflow::{PointScale, Reason, Refusal, Scores, Service};
use http_body_util::{BodyExt, LengthLimitError, Limited};
use hyper::Request;
use hyper::body::{Body, Bytes, Incoming};
use hyper::header::CONTENT_ENCODING;
use serde::Serialize;
use tokio::sync::{Semaphore, oneshot};
use tokio::{task, time};

use super::reply::{self, Problem, ProblemKind, Reply};
use super::rows;
use crate::wording;

/// A row takes about 0.1 ms to encode. A body up to this size has a few rows, and is quicker to
/// encode than to hand to another thread. A larger one would hold up every other connection.
const LARGEST_INLINE_BODY: usize = 1024;

/// What one request may ask for.
#[derive(Clone, Copy)]
pub(crate) struct ScoreLimits {
    pub(crate) max_body_bytes: usize,
    pub(crate) max_rows: usize,
    /// From the end of the headers to the end of the body.
    pub(crate) body_timeout: Duration,
    /// From the end of the body to the answer.
    pub(crate) deadline: Duration,
}

/// The label party's route to its scores.
pub(crate) struct Scorer {
    service: Service,
    /// The scale, if a reply gives points.
    points: Option<PointScale>,
    limits: ScoreLimits,
    /// A permit for each thread that may encode a large body. A request waits here and not in the
    /// thread pool's queue, which would keep its body after it was given up.
    encoders: Arc<Semaphore>,
}

/// Gives the library's answer, once it has one.
type PendingScores = oneshot::Receiver<Result<Scores, Refusal>>;

#[derive(Serialize)]
struct Answer<'a> {
    scores: Vec<RowScore<'a>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    model_version: Option<u64>,
}

#[derive(Serialize)]
struct RowScore<'a> {
    id: &'a str,
    score: Option<f64>,
    /// It is absent unless points are given, and null where the score is.
    #[serde(skip_serializing_if = "Option::is_none")]
    points: Option<Option<f64>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reasons: Option<Vec<RowReason<'a>>>,
}

#[derive(Serialize)]
struct RowReason<'a> {
    reason: &'a str,
    points_lost: f64,
}

impl<'a> RowReason<'a> {
    fn of(reason: &'a Reason) -> Self {
        Self {
            reason: reason.name(),
            points_lost: reason.points_lost,
        }
    }
}

impl Scorer {
    pub(crate) fn new(
        service: Service,
        points: Option<PointScale>,
        limits: ScoreLimits,
        threads: usize,
    ) -> Self {
        Self {
            service,
            points,
            limits,
            encoders: Arc::new(Semaphore::new(threads)),
        }
    }

    /// The longest that [`answer`](Self::answer) takes.
    pub(super) fn longest_request(&self) -> Duration {
        self.limits.body_timeout + self.limits.deadline
    }

    pub(super) async fn answer(&self, request: Request<Incoming>) -> Result<Reply, Problem> {
        let encoding = request.headers().get(CONTENT_ENCODING);
        if encoding.is_some_and(|encoding| encoding != "identity") {
            let message = "send the body as plain JSON, without a Content-Encoding";
            return Err(Problem::new(ProblemKind::Compressed, message));
        }
        let body = self.read_body(request.into_body()).await?;
        let deadline = Instant::now() + self.limits.deadline;
        match time::timeout_at(deadline.into(), self.score(body, deadline)).await {
            Ok(scores) => Ok(reply_with(&scores?, self.points)),
            Err(_) => Err(Refusal::TooLate.into()),
        }
    }

    async fn read_body(&self, body: Incoming) -> Result<Bytes, Problem> {
        let limit = self.limits.max_body_bytes;
        let too_large = || {
            let message = format!("the body is over {limit} bytes; send fewer rows at a time");
            Problem::new(ProblemKind::TooLarge, message)
        };
        if body.size_hint().lower() > limit as u64 {
            return Err(too_large());
        }
        let reading = read_up_to(body, limit);
        match time::timeout(self.limits.body_timeout, reading).await {
            Ok(Ok(bytes)) => Ok(bytes),
            Ok(Err(cause)) if cause.is::<LengthLimitError>() => Err(too_large()),
            Ok(Err(_)) => Err(Problem::new(
                ProblemKind::BadRequest,
                "the body is cut short, or its chunks are malformed",
            )),
            Err(_) => Err(Problem::new(
                ProblemKind::SlowBody,
                "the body did not arrive in time",
            )),
        }
    }

    async fn score(&self, body: Bytes, deadline: Instant) -> Result<Scores, Problem> {
        let max_rows = self.limits.max_rows;
        let pending = if body.len() <= LARGEST_INLINE_BODY {
            submit(&self.service, &body, max_rows, deadline)?
        } else {
            let encoders = Arc::clone(&self.encoders);
            let permit = encoders.acquire_owned().await.map_err(lost)?;
            let service = self.service.clone();
            let encoding = task::spawn_blocking(move || {
                let _permit = permit;
                submit(&service, &body, max_rows, deadline)
            });
            encoding.await.map_err(lost)??
        };
        let answer = pending.await.map_err(lost)?;
        Ok(answer?)
    }
}

/// Copies each chunk as it comes. Kept as they are, chunks of one byte would cost many times the
/// limit.
async fn read_up_to(
    body: Incoming,
    limit: usize,
) -> Result<Bytes, Box<dyn std::error::Error + Send + Sync>> {
    let mut body = Limited::new(body, limit);
    let mut bytes = Vec::new();
    while let Some(frame) = body.frame().await {
        if let Some(chunk) = frame?.data_ref() {
            bytes.extend_from_slice(chunk);
        }
    }
    Ok(bytes.into())
}

fn submit(
    service: &Service,
    body: &[u8],
    max_rows: usize,
    deadline: Instant,
) -> Result<PendingScores, Problem> {
    let rows = rows::parse(body, max_rows)?;
    let (sender, pending) = oneshot::channel();
    service.score(rows, deadline, move |answer| {
        // Nobody listens if the deadline has passed, or the client has gone.
        let _ = sender.send(answer);
    });
    Ok(pending)
}

fn reply_with(scores: &Scores, scale: Option<PointScale>) -> Reply {
    let reasons = scores.reasons.as_ref();
    let of_row = |row: usize| RowScore {
        id: &scores.ids[row],
        score: scores.scores[row],
        points: scale.map(|scale| scores.logits[row].map(|logit| scale.points(logit))),
        reasons: reasons.map(|reasons| reasons[row].iter().map(RowReason::of).collect()),
    };
    reply::json(&Answer {
        scores: (0..scores.ids.len()).map(of_row).collect(),
        model_version: scores.model_version,
    })
}

/// Only a panic loses a request, and the process reports that as it ends.
fn lost<Cause>(_: Cause) -> Problem {
    Problem::new(ProblemKind::Internal, "the service has failed")
}

impl From<Refusal> for Problem {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::BadRow {
                row,
                column,
                problem,
            } => Self::in_row(row, column, problem),
            Refusal::Limit(parameter) => {
                let flag = wording::flag(parameter);
                let message = format!("the request would exceed one party's {flag}");
                Self::new(ProblemKind::Limit, message)
            }
            Refusal::Busy => Self::new(ProblemKind::Busy, refusal),
            Refusal::TooLate => Self::new(ProblemKind::Deadline, refusal),
            // A later release of the library may have other refusals than `Unavailable`.
            _ => Self::new(ProblemKind::Unavailable, refusal),
        }
    }
}
