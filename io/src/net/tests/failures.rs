//! Every way of losing the peer is an error, never a hang.

use std::thread;

use super::*;
use crate::net::frame::{FrameEncoder, Signal};

#[test]
fn a_cut_fails_both_sides_and_keeps_what_had_arrived() {
    let (a, b, relay) = relayed(None);
    let a = start(a, LONG);
    let b = start(b, LONG);
    for step in 0..2 {
        a.send(tag(step), vec![9]).unwrap();
    }
    b.receive(tag(1)).unwrap();
    relay.cut();
    for link in [&a, &b] {
        let error = link.receive(tag(2)).unwrap_err();
        assert!(
            matches!(error, NetError::Lost(_)) && error.is_transient(),
            "{error}"
        );
        assert_eq!(link.close(), Err(error.clone()));
        assert_eq!(link.send(tag(2), Vec::new()), Err(error));
    }
    assert_eq!(b.receive(tag(0)), Ok(vec![9]));
}

#[test]
fn silence_fails_both_sides() {
    let timeout = Duration::from_millis(200);
    let (a, b, relay) = relayed(None);
    relay.silence();
    let a = start(a, timeout);
    let b = start(b, timeout);
    assert_eq!(a.receive_any(), Err(NetError::Silent(timeout)));
    assert_eq!(b.close(), Err(NetError::Silent(timeout)));
}

#[test]
fn a_peer_that_stops_reading_cannot_hold_a_writer() {
    let timeout = Duration::from_millis(200);
    let (a, _frozen) = loopback_connections(Ok).unwrap();
    let a = start(a, timeout);
    a.send(tag(0), vec![0; 64 << 20]).unwrap();
    assert_eq!(a.close(), Err(NetError::Silent(timeout)));
}

#[test]
fn an_abort_overtakes_the_queue() {
    let (a, b, _relay) = relayed(Some(80.0));
    let a = start(a, LONG);
    let b = start(b, LONG);
    // Ten seconds of sending.
    for step in 0..100 {
        a.send(tag(step), vec![0; 1 << 20]).unwrap();
    }
    b.receive(tag(0)).unwrap();
    a.abort(Reason::Storage);
    a.abort(Reason::Internal);
    assert_eq!(a.failure(), Some(NetError::Aborted(Reason::Storage)));
    let error = b.receive(tag(99)).unwrap_err();
    assert_eq!(error, NetError::PeerStopped(Reason::Storage));
    assert!(!error.is_transient());
}

#[test]
fn cancellation_frees_a_waiter_and_tells_the_peer() {
    let cancel = Cancel::default();
    let (a, b) = loopback_connections(Ok).unwrap();
    let a = Link::start(a, LONG, cancel.clone());
    let b = start(b, LONG);
    let waiter = thread::spawn(move || a.receive(tag(0)));
    cancel.cancel();
    assert_eq!(waiter.join().unwrap(), Err(NetError::Cancelled));
    assert_eq!(
        b.receive(tag(0)),
        Err(NetError::PeerStopped(Reason::Interrupted))
    );
}

#[test]
fn unwinding_past_a_link_is_no_goodbye() {
    let (a, b) = Link::loopback_pair().unwrap();
    let unwound = thread::spawn(move || {
        let _held = a;
        std::panic::resume_unwind(Box::new(()))
    });
    assert_eq!(
        b.receive(tag(0)),
        Err(NetError::PeerStopped(Reason::Internal))
    );
    assert!(unwound.join().is_err());
}

/// Appends a message of two bytes, in one frame.
fn message(encoder: &mut FrameEncoder) {
    encoder.part(tag(0), b"ab", 0);
}

fn goodbye(encoder: &mut FrameEncoder) {
    encoder.signal(Signal::Goodbye);
}

fn frames(writers: &[fn(&mut FrameEncoder)]) -> Vec<u8> {
    let mut encoder = FrameEncoder::default();
    for write in writers {
        write(&mut encoder);
    }
    encoder.bytes
}

fn patched(mut bytes: Vec<u8>, at: usize, patch: &[u8]) -> Vec<u8> {
    bytes[at..][..patch.len()].copy_from_slice(patch);
    bytes
}

#[test]
fn invalid_frames_are_refused() {
    // Where the fields of a message's first frame are.
    const KIND: usize = 0;
    const SEQUENCE: usize = 1;
    const LENGTH: usize = 3;
    const TOTAL: usize = 21;
    let with = |at, patch: &[u8]| patched(frames(&[message]), at, patch);
    let twice = frames(&[message, message]);
    for (bytes, violation) in [
        (with(KIND, &[9]), FrameViolation::Malformed),
        (with(KIND, &[2]), FrameViolation::OutOfOrder),
        (with(SEQUENCE, &[1]), FrameViolation::OutOfOrder),
        (
            with(LENGTH, &65_537u32.to_le_bytes()),
            FrameViolation::Oversized(65_537),
        ),
        (with(LENGTH, &[17]), FrameViolation::Malformed),
        (with(TOTAL, &[1]), FrameViolation::Malformed),
        (
            with(TOTAL, &[255; 4]),
            FrameViolation::Oversized(u32::MAX as usize),
        ),
        (
            patched(twice.clone(), TOTAL, &[3]),
            FrameViolation::OutOfOrder,
        ),
        (frames(&[goodbye, message]), FrameViolation::OutOfOrder),
        (twice, FrameViolation::Duplicate(tag(0))),
    ] {
        let (mut faulty, b) = loopback_connections(Ok).unwrap();
        send_raw(&mut faulty, &bytes);
        let b = start(b, LONG);
        assert_eq!(b.receive(tag(1)), Err(violation.into()), "{bytes:?}");
        assert_eq!(
            start(faulty, LONG).receive_any(),
            Err(NetError::PeerStopped(Reason::Protocol))
        );
    }
}

#[test]
fn a_truncated_message_is_never_delivered() {
    let (mut faulty, b) = loopback_connections(Ok).unwrap();
    let whole = frames(&[message]);
    send_raw(&mut faulty, &whole[..whole.len() - 1]);
    drop(faulty);
    assert!(matches!(
        start(b, LONG).receive_any(),
        Err(NetError::Lost(_))
    ));
}

#[test]
fn bytes_from_outside_tls_end_the_link() {
    let (mut faulty, b) = loopback_connections(Ok).unwrap();
    // A TLS record of application data, whose 32 bytes no key has encrypted.
    let record = [[23, 3, 3, 0, 32].as_slice(), &[0; 32]].concat();
    faulty.socket.write_all(&record).unwrap();
    let error = start(b, LONG).receive_any().unwrap_err();
    assert!(matches!(error, NetError::Lost(cause) if cause.contains("decrypt")));
}
