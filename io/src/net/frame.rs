//! The wire format inside TLS, after the greeting. Integers are little-endian.
//!
//! A frame is `kind: u8, sequence: u16, length: u32` and a body of that length, at most
//! [`MAX_BODY`]. Sequence numbers count each direction's frames from 0, and wrap.
//!
//! | kind | body |
//! |---|---|
//! | 1, begin | `lane: u16, step: u64, chunk: u32, total: u32`, then a message's first bytes |
//! | 2, more | the next bytes of that message, until it has `total` |
//! | 3, heartbeat | `u32`: the milliseconds of silence that the sender bears |
//! | 4, goodbye | nothing; no message follows |
//! | 5, abort | `u8`: a [`Reason`] |

use std::fmt;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::{FrameViolation, Reason};

/// The longest message, in bytes.
pub const MAX_MESSAGE: usize = 512 << 20;
/// The longest body of a frame, in bytes.
const MAX_BODY: usize = 64 << 10;
/// A frame's kind, sequence number and length.
const HEADER: usize = 1 + 2 + 4;
/// A message's lane, step, chunk and total length.
const MESSAGE_HEADER: usize = 2 + 8 + 4 + 4;

const BEGIN: u8 = 1;
const MORE: u8 = 2;
const HEARTBEAT: u8 = 3;
const GOODBYE: u8 = 4;
const ABORT: u8 = 5;

/// The name under which a message is sent and claimed. It may be used again once its message has
/// been claimed.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub struct Tag {
    /// The kind of message. Traffic is counted by lane.
    pub lane: u16,
    /// The step that the message belongs to.
    pub step: u64,
    /// Its place among that step's messages in the lane.
    pub chunk: u32,
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "message {} of step {} in lane {}",
            self.chunk, self.step, self.lane
        )
    }
}

/// A frame that is not part of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Signal {
    Heartbeat { timeout: Duration },
    Goodbye,
    Abort(Reason),
}

/// What frames add up to.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Received {
    Message(Tag, Vec<u8>),
    Signal(Signal),
}

/// Appends frames to `bytes`.
#[derive(Default)]
pub(super) struct FrameEncoder {
    sequence: u16,
    pub(super) bytes: Vec<u8>,
}

impl FrameEncoder {
    /// Appends the frame of `message` that starts at `offset`, and returns where the next one
    /// starts.
    pub(super) fn part(&mut self, tag: Tag, message: &[u8], offset: usize) -> usize {
        let end = message.len().min(offset + MAX_BODY - MESSAGE_HEADER);
        let part = &message[offset..end];
        if offset == 0 {
            let Tag { lane, step, chunk } = tag;
            let total = message.len() as u32;
            self.frame(
                BEGIN,
                &[
                    &lane.to_le_bytes(),
                    &step.to_le_bytes(),
                    &chunk.to_le_bytes(),
                    &total.to_le_bytes(),
                    part,
                ],
            );
        } else {
            self.frame(MORE, &[part]);
        }
        end
    }

    pub(super) fn signal(&mut self, signal: Signal) {
        match signal {
            Signal::Heartbeat { timeout } => {
                let millis = u32::try_from(timeout.as_millis()).unwrap_or(u32::MAX);
                self.frame(HEARTBEAT, &[&millis.to_le_bytes()]);
            }
            Signal::Goodbye => self.frame(GOODBYE, &[]),
            Signal::Abort(reason) => self.frame(ABORT, &[&[reason as u8]]),
        }
    }

    fn frame(&mut self, kind: u8, fields: &[&[u8]]) {
        let length: usize = fields.iter().map(|field| field.len()).sum();
        self.bytes.push(kind);
        self.bytes.extend(self.sequence.to_le_bytes());
        self.bytes.extend((length as u32).to_le_bytes());
        for field in fields {
            self.bytes.extend_from_slice(field);
        }
        self.sequence = self.sequence.wrapping_add(1);
    }
}

/// Checks frames and rejoins messages.
#[derive(Default)]
pub(super) struct FrameDecoder {
    sequence: u16,
    partial: Option<PartialMessage>,
    said_goodbye: bool,
}

/// A message that has begun, and is to have `total` bytes.
struct PartialMessage {
    tag: Tag,
    bytes: Vec<u8>,
    total: usize,
}

impl FrameDecoder {
    /// Removes the whole frames from the front of `bytes`, and appends what they complete to
    /// `received`.
    pub(super) fn decode(
        &mut self,
        bytes: &mut Vec<u8>,
        received: &mut Vec<Received>,
    ) -> Result<(), FrameViolation> {
        let mut rest = bytes.as_slice();
        while let Some((header, after)) = rest.split_first_chunk::<HEADER>() {
            let header = &mut header.as_slice();
            let [kind] = take(header)?;
            if u16::from_le_bytes(take(header)?) != self.sequence {
                return Err(FrameViolation::OutOfOrder);
            }
            let length = take_length(header, MAX_BODY)?;
            let Some((body, after)) = after.split_at_checked(length) else {
                break;
            };
            self.sequence = self.sequence.wrapping_add(1);
            received.extend(self.frame(kind, body)?);
            rest = after;
        }
        bytes.drain(..bytes.len() - rest.len());
        Ok(())
    }

    fn frame(&mut self, kind: u8, mut body: &[u8]) -> Result<Option<Received>, FrameViolation> {
        let signal = match (kind, body) {
            (BEGIN | GOODBYE, _) if self.partial.is_some() || self.said_goodbye => {
                return Err(FrameViolation::OutOfOrder);
            }
            (BEGIN, _) => {
                let lane = u16::from_le_bytes(take(&mut body)?);
                let step = u64::from_le_bytes(take(&mut body)?);
                let chunk = u32::from_le_bytes(take(&mut body)?);
                let total = take_length(&mut body, MAX_MESSAGE)?;
                self.partial = Some(PartialMessage {
                    tag: Tag { lane, step, chunk },
                    bytes: Vec::with_capacity(total),
                    total,
                });
                return self.extend(body);
            }
            (MORE, _) => return self.extend(body),
            (HEARTBEAT, &[a, b, c, d]) => Signal::Heartbeat {
                timeout: Duration::from_millis(u32::from_le_bytes([a, b, c, d]).into()),
            },
            (GOODBYE, []) => {
                self.said_goodbye = true;
                Signal::Goodbye
            }
            (ABORT, &[code]) => Signal::Abort(Reason::from_code(code)),
            _ => return Err(FrameViolation::Malformed),
        };
        Ok(Some(Received::Signal(signal)))
    }

    fn extend(&mut self, part: &[u8]) -> Result<Option<Received>, FrameViolation> {
        let mut partial = self.partial.take().ok_or(FrameViolation::OutOfOrder)?;
        if part.len() > partial.total - partial.bytes.len() {
            return Err(FrameViolation::Malformed);
        }
        partial.bytes.extend_from_slice(part);
        if partial.bytes.len() == partial.total {
            return Ok(Some(Received::Message(partial.tag, partial.bytes)));
        }
        self.partial = Some(partial);
        Ok(None)
    }
}

/// Removes a field from the front of `bytes`.
fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], FrameViolation> {
    let (field, rest) = bytes.split_first_chunk().ok_or(FrameViolation::Malformed)?;
    *bytes = rest;
    Ok(*field)
}

fn take_length(bytes: &mut &[u8], limit: usize) -> Result<usize, FrameViolation> {
    let length = u32::from_le_bytes(take(bytes)?) as usize;
    if length > limit {
        Err(FrameViolation::Oversized(length))
    } else {
        Ok(length)
    }
}
