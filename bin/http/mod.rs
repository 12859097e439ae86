//! The HTTP service of `serve`, and of a stream that is given `--http`.
//!
//! A [`Server`] has one thread, on which every connection is a task. The thread never waits for the
//! peer: it hands rows to the library, which calls back with their scores. A request passes through
//! these modules in turn:
//!
//! - [`server`] accepts connections, up to a limit, and stops in good order.
//! - [`connection`] speaks TLS and HTTP on one of them, and cuts off a client that stalls.
//! - [`routes`] finds what is asked for, and [`access`] says whether the client may have it.
//! - [`score`] answers a request for scores, whose body [`rows`] parses.
//! - [`subject`] and [`metrics`] say how the run stands.
//! - [`reply`] has the forms of an answer and of a refusal.
//!
//! Nothing here logs a request or any part of one, since requests hold ids and features.

mod access;
mod connection;
mod metrics;
mod reply;
mod routes;
mod rows;
mod score;
mod server;
mod subject;
mod tls;

pub(crate) use access::{Access, Token};
pub(crate) use score::{ScoreLimits, Scorer};
pub(crate) use server::{Server, ServerOptions};
pub(crate) use subject::{StreamWatch, Subject};
pub(crate) use tls::load_tls;
