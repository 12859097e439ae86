//! The frames of a link. What they decode to must not depend on how the network cut the bytes.
#![no_main]
#![allow(
    dead_code,
    reason = "the decoder is private, so its source is compiled in, with more than this uses"
)]

#[path = "../../../io/src/net/error.rs"]
mod error;
#[path = "../../../io/src/net/frame.rs"]
mod frame;

use caesar_io::net::{Fingerprint, IdentityError};
use error::{Reason, Violation};
use frame::{Arrival, Decoder, MAX_MESSAGE, Tag};

fn decode(wire: &[u8], read: usize) -> (Vec<Arrival>, bool) {
    let mut decoder = Decoder::default();
    let mut buffer = Vec::new();
    let mut arrivals = Vec::new();
    let sound = wire.chunks(read).all(|bytes| {
        buffer.extend(bytes);
        decoder.decode(&mut buffer, &mut arrivals).is_ok()
    });
    (arrivals, sound)
}

libfuzzer_sys::fuzz_target!(|wire: &[u8]| assert_eq!(decode(wire, 3), decode(wire, usize::MAX)));
