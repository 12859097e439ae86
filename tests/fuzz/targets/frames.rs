//! The frames of a link. What they decode to must not depend on how the network cut the bytes.
#![no_main]
#![allow(
    dead_code,
    reason = "the decoder is private, so its source is compiled in, with more than this uses"
)]

#[path = "../../../io/src/net/frame.rs"]
mod frame;
#[path = "../../../io/src/net/reason.rs"]
mod reason;
#[path = "../../../io/src/net/violation.rs"]
mod violation;

use frame::{FrameDecoder, Received, Tag};
use reason::Reason;
use violation::FrameViolation;

/// What `wire` decodes to when it comes `read` bytes at a time, and whether all of it is sound.
fn decode(wire: &[u8], read: usize) -> (Vec<Received>, bool) {
    let mut decoder = FrameDecoder::default();
    let mut buffer = Vec::new();
    let mut received = Vec::new();
    for bytes in wire.chunks(read) {
        buffer.extend(bytes);
        if decoder.decode(&mut buffer, &mut received).is_err() {
            return (received, false);
        }
    }
    (received, true)
}

libfuzzer_sys::fuzz_target!(|wire: &[u8]| assert_eq!(decode(wire, 3), decode(wire, usize::MAX)));
