//! The ways in which a peer can break the rules of a link.

use thiserror::Error;

use super::Tag;

/// What an authenticated peer sent that it should not have.
#[derive(Clone, Copy, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum FrameViolation {
    #[error("it announced {0} bytes, which is over the limit")]
    Oversized(usize),
    #[error("a frame came out of order")]
    OutOfOrder,
    #[error("a frame was malformed")]
    Malformed,
    #[error("it sent {0} twice")]
    Duplicate(Tag),
    #[error("it sent too much that was not asked for")]
    Flood,
    #[error("{0} could not be decoded")]
    Undecodable(Tag),
}
