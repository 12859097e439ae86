//! The forms of an answer and of a refusal.

use std::fmt::Display;

use http_body_util::Full;
use hyper::body::Bytes;
use hyper::header::{
    ALLOW, CACHE_CONTROL, CONNECTION, CONTENT_TYPE, HeaderValue, RETRY_AFTER, WWW_AUTHENTICATE,
    X_CONTENT_TYPE_OPTIONS,
};
use hyper::{Response, StatusCode};
use serde::Serialize;
use serde_json::json;

use crate::console::escape_json;

pub(super) type Reply = Response<Full<Bytes>>;

/// A 200 with this body.
pub(super) fn text(content_type: &'static str, body: String) -> Reply {
    let mut reply = Response::new(Full::from(body));
    let headers = reply.headers_mut();
    for (name, value) in [
        (CONTENT_TYPE, content_type),
        (CACHE_CONTROL, "no-store"),
        // An answer may quote the request, and must never be taken for a page.
        (X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ] {
        headers.insert(name, HeaderValue::from_static(value));
    }
    reply
}

/// A 200 with one line of JSON, in which nothing would act on a terminal.
pub(super) fn json(body: &impl Serialize) -> Reply {
    let line = serde_json::to_string(body).expect("every key is a string");
    text("application/json", escape_json(&line) + "\n")
}

/// Makes this reply the last of its connection.
pub(super) fn close_after(reply: &mut Reply) {
    let close = HeaderValue::from_static("close");
    reply.headers_mut().insert(CONNECTION, close);
}

/// Why a request is refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum ProblemKind {
    BadRequest,
    BadRow,
    Unauthorized,
    Forbidden,
    NotFound,
    WrongMethod { allowed: &'static str },
    SlowBody,
    TooLarge,
    Compressed,
    Limit,
    Internal,
    Unavailable,
    Busy,
    Deadline,
}

impl ProblemKind {
    /// The status, and the word that tells clients and metrics apart the kinds which share one.
    fn status_and_code(self) -> (StatusCode, &'static str) {
        match self {
            Self::BadRequest => (StatusCode::BAD_REQUEST, "bad_request"),
            Self::BadRow => (StatusCode::BAD_REQUEST, "bad_row"),
            Self::Unauthorized => (StatusCode::UNAUTHORIZED, "unauthorized"),
            Self::Forbidden => (StatusCode::FORBIDDEN, "forbidden"),
            Self::NotFound => (StatusCode::NOT_FOUND, "not_found"),
            Self::WrongMethod { .. } => (StatusCode::METHOD_NOT_ALLOWED, "wrong_method"),
            Self::SlowBody => (StatusCode::REQUEST_TIMEOUT, "slow_body"),
            Self::TooLarge => (StatusCode::PAYLOAD_TOO_LARGE, "too_large"),
            Self::Compressed => (StatusCode::UNSUPPORTED_MEDIA_TYPE, "compressed"),
            Self::Limit => (StatusCode::TOO_MANY_REQUESTS, "limit"),
            Self::Internal => (StatusCode::INTERNAL_SERVER_ERROR, "internal"),
            Self::Unavailable => (StatusCode::SERVICE_UNAVAILABLE, "unavailable"),
            Self::Busy => (StatusCode::SERVICE_UNAVAILABLE, "busy"),
            Self::Deadline => (StatusCode::SERVICE_UNAVAILABLE, "deadline"),
        }
    }
}

/// A refusal. It may quote the request, so it is for the client and never for a log.
#[derive(Debug, PartialEq)]
pub(super) struct Problem {
    kind: ProblemKind,
    message: String,
    /// Counted from 0.
    row: Option<usize>,
    column: Option<String>,
}

impl Problem {
    pub(super) fn new(kind: ProblemKind, message: impl Display) -> Self {
        Self {
            kind,
            message: message.to_string(),
            row: None,
            column: None,
        }
    }

    pub(super) fn in_row(row: usize, column: Option<String>, problem: impl Display) -> Self {
        let message = match &column {
            Some(column) => format!("rows[{row}], column `{column}`: {problem}"),
            None => format!("rows[{row}]: {problem}"),
        };
        Self {
            kind: ProblemKind::BadRow,
            message,
            row: Some(row),
            column,
        }
    }

    pub(super) fn code(&self) -> &'static str {
        let (_, code) = self.kind.status_and_code();
        code
    }

    pub(super) fn into_reply(self) -> Reply {
        let (status, code) = self.kind.status_and_code();
        let mut error = json!({ "code": code, "message": self.message });
        if let Some(row) = self.row {
            error["row"] = row.into();
        }
        if let Some(column) = self.column {
            error["column"] = column.into();
        }
        let mut reply = json(&json!({ "error": error }));
        *reply.status_mut() = status;

        let advice = match self.kind {
            ProblemKind::Unauthorized => Some((WWW_AUTHENTICATE, "Bearer")),
            ProblemKind::WrongMethod { allowed } => Some((ALLOW, allowed)),
            _ if status == StatusCode::SERVICE_UNAVAILABLE => Some((RETRY_AFTER, "1")),
            _ => None,
        };
        if let Some((name, value)) = advice {
            let value = HeaderValue::from_static(value);
            reply.headers_mut().insert(name, value);
        }
        reply
    }
}
