//! A link that works.

use std::sync::{Arc, mpsc};
use std::thread;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::*;

#[test]
fn messages_of_any_size_cross_both_ways_at_once_and_are_claimed_in_any_order() {
    let mut rng = StdRng::seed_from_u64(1);
    // A frame carries 65,518 bytes of a message.
    let sizes = [0, 1, 65_517, 65_518, 65_519, 131_036, 5_000_000, 0];
    let messages = sizes.map(|size| (0..size).map(|_| rng.random()).collect::<Vec<u8>>());
    let (a, b) = Link::loopback_pair().unwrap();
    for link in [&a, &b] {
        for (step, message) in (0..).zip(&messages) {
            link.send(tag(step), message.clone()).unwrap();
        }
    }
    for (step, message) in messages.iter().enumerate().rev() {
        assert!(a.receive(tag(step as u64)).unwrap() == *message);
    }
    for (step, message) in (0..).zip(&messages) {
        assert!(b.receive_any().unwrap() == (tag(step), message.clone()));
    }
}

#[test]
fn traffic_agrees_with_the_wire_and_small_messages_share_records() {
    let (a, b, relay) = relayed(None);
    let handshake = relay.bytes();
    let a = start(a, LONG);
    let b = start(b, LONG);
    // More frames than there are sequence numbers.
    let count = 70_000;
    for step in 0..count {
        a.send(tag(step), vec![7; 100]).unwrap();
    }
    thread::scope(|scope| {
        scope.spawn(|| a.close().unwrap());
        b.close().unwrap();
    });
    let a = a.traffic();
    let b = b.traffic();
    assert_eq!(
        a.lanes[&1],
        LaneTraffic {
            messages_sent: count,
            bytes_sent: 100 * count,
            bytes_received: 0
        }
    );
    assert_eq!(b.lanes[&1].bytes_received, 100 * count);
    assert_eq!(
        [b.received, a.received],
        [
            relay.bytes().to_target - handshake.to_target,
            relay.bytes().from_target - handshake.from_target
        ]
    );
    assert_eq!(a.sent, b.received);
    // 25 bytes of framing each; a record each would add 22 more.
    assert!(a.sent < (125 + 20) * count, "{}", a.sent);
}

#[test]
fn a_waker_is_called_when_its_message_comes_or_never_can() {
    let (a, b) = Link::loopback_pair().unwrap();
    let (wake, woken) = mpsc::channel();
    let waker: Waker = Arc::new(move || wake.send(()).unwrap());
    for step in [0, 0, 1] {
        assert_eq!(b.poll(tag(step), &waker), Ok(None));
    }

    a.send(tag(0), vec![5]).unwrap();
    woken.recv_timeout(LONG).unwrap();
    assert_eq!(b.poll(tag(0), &waker), Ok(Some(vec![5])));
    assert!(woken.try_recv().is_err());

    drop(a);
    woken.recv_timeout(LONG).unwrap();
    assert_eq!(b.poll(tag(1), &waker), Err(NetError::Closed));
}

#[test]
fn a_value_must_fill_its_message_exactly() {
    let (a, b) = Link::loopback_pair().unwrap();
    for step in 0..3 {
        a.send_message(tag(step), &(1u8, 2u8)).unwrap();
    }
    assert_eq!(b.receive_message(tag(0)), Ok((1u8, 2u8)));
    assert_eq!(
        b.receive_message::<u8>(tag(1)),
        Err(FrameViolation::Undecodable(tag(1)).into())
    );
    assert_eq!(
        b.receive_message::<[u8; 3]>(tag(2)),
        Err(FrameViolation::Undecodable(tag(2)).into())
    );
    assert_eq!(
        a.send(tag(3), vec![0; MAX_MESSAGE + 1]),
        Err(NetError::TooLong(MAX_MESSAGE + 1))
    );
}

#[test]
fn a_goodbye_loses_nothing_in_either_direction() {
    let (a, b) = Link::loopback_pair().unwrap();
    thread::scope(|scope| {
        scope.spawn(|| {
            a.send(tag(0), vec![1; 3_000_000]).unwrap();
            a.close().unwrap();
        });
        assert_eq!(b.receive(tag(9)), Err(NetError::Closed));
        b.send(tag(1), vec![2; 3_000_000]).unwrap();
        b.close().unwrap();
    });
    assert_eq!(b.receive(tag(0)).unwrap().len(), 3_000_000);
    assert_eq!(a.receive(tag(1)).unwrap().len(), 3_000_000);
    assert_eq!(a.send(tag(2), Vec::new()), Err(NetError::Closed));
    assert_eq!(a.failure(), None);
    assert_eq!(b.failure(), None);
}

#[test]
fn an_idle_peer_and_a_slow_link_are_not_silent_whatever_the_other_timeout() {
    let timeout = Duration::from_millis(800);
    let (a, b, _relay) = relayed(Some(4.0));
    let a = start(a, LONG);
    let b = start(b, timeout);
    thread::sleep(2 * timeout);
    // Twice the timeout on the wire.
    a.send(tag(0), vec![0; 800_000]).unwrap();
    assert_eq!(b.receive(tag(0)).map(|message| message.len()), Ok(800_000));
}
