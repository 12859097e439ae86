//! The identity file and the wire, against fixtures that must keep opening.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::net::connection::{check_greeting, greeting};
use crate::net::frame::{FrameDecoder, FrameEncoder, Received, Signal};

/// A key that guards nothing: its seed is the bytes 0 to 31.
const IDENTITY: &str = include_str!("identity-1.txt");

/// The bytes of a wire fixture, which has them in hexadecimal with comments.
fn wire(fixture: &str) -> Vec<u8> {
    let words = fixture
        .lines()
        .flat_map(|line| line.split('#').next())
        .flat_map(str::split_whitespace);
    hex::decode(words.collect::<String>()).unwrap()
}

#[test]
fn an_identity_of_format_1_keeps_its_fingerprint() {
    let fingerprint = "0af3d9166132932cf22056d410f797dd7121de119e74a698025d4c062c4864ab";
    for text in [IDENTITY, &IDENTITY.replace('\n', "\r\n")] {
        let identity = Identity::from_pem(text).unwrap();
        assert_eq!(identity.fingerprint().to_string(), fingerprint);
        assert_eq!(
            format!("{identity:?}"),
            format!("Identity {{ fingerprint: {fingerprint}, .. }}")
        );
    }
    let parsed: Fingerprint = fingerprint.to_uppercase().parse().unwrap();
    assert_eq!(serde_json::to_value(parsed).unwrap(), fingerprint);
    assert_eq!(
        fingerprint[2..].parse::<Fingerprint>(),
        Err(IdentityError::Fingerprint)
    );
}

#[test]
fn newer_and_damaged_identities_are_told_apart() {
    assert_eq!(
        Identity::from_pem(&IDENTITY.replace("format 1", "format 2")).unwrap_err(),
        IdentityError::Newer(2)
    );
    for end in 0..IDENTITY.len() - 12 {
        assert_eq!(
            Identity::from_pem(&IDENTITY[..end]).unwrap_err(),
            IdentityError::Malformed,
            "{end}"
        );
    }
}

#[test]
fn a_peer_of_an_earlier_wire_version_is_told_to_upgrade() {
    let fixtures = [
        include_str!("wire-1.txt"),
        include_str!("wire-2.txt"),
        include_str!("wire-3.txt"),
        include_str!("wire-4.txt"),
        include_str!("wire-5.txt"),
        include_str!("wire-6.txt"),
    ];
    for (theirs, fixture) in (1..).zip(fixtures) {
        let refusal = check_greeting(&wire(fixture)[..greeting().len()]).unwrap_err();
        assert_eq!(refusal, NetError::Version { ours: 7, theirs });
        let advice = "install the same release on both sides";
        assert!(refusal.to_string().contains(advice));
    }
}

#[test]
fn the_wire_of_version_6_is_unchanged() {
    let fixture = wire(include_str!("wire-7.txt"));
    let tag = Tag {
        lane: 2,
        step: 3,
        chunk: 4,
    };
    let signals = [
        Signal::Heartbeat { timeout: LONG },
        Signal::Goodbye,
        Signal::Abort(Reason::Storage),
    ];

    let mut encoder = FrameEncoder::default();
    encoder.part(tag, b"hi", 0);
    for signal in signals {
        encoder.signal(signal);
    }
    assert_eq!([greeting(), encoder.bytes].concat(), fixture);

    let mut received = Vec::new();
    FrameDecoder::default()
        .decode(&mut fixture[greeting().len()..].to_vec(), &mut received)
        .unwrap();
    assert_eq!(received[0], Received::Message(tag, b"hi".into()));
    assert_eq!(received[1..], signals.map(Received::Signal));
}

fn encode(messages: &[Vec<u8>]) -> Vec<u8> {
    let mut encoder = FrameEncoder::default();
    for (step, message) in (0..).zip(messages) {
        let mut offset = encoder.part(tag(step), message, 0);
        while offset < message.len() {
            offset = encoder.part(tag(step), message, offset);
        }
    }
    encoder.bytes
}

fn decode(wire: &[u8], read: usize) -> Result<Vec<Received>, FrameViolation> {
    let mut decoder = FrameDecoder::default();
    let mut pending = Vec::new();
    let mut received = Vec::new();
    for piece in wire.chunks(read) {
        pending.extend(piece);
        decoder.decode(&mut pending, &mut received)?;
    }
    Ok(received)
}

/// The same cases on every run, so that a failure comes again.
fn config() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(200)
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn messages_survive_any_splitting(
        sizes in prop::collection::vec(0..200_000usize, 0..4),
        read in 1..90_000usize,
    ) {
        let message = |size| (0..size).map(|index| (index % 251) as u8).collect();
        let messages: Vec<Vec<u8>> = sizes.into_iter().map(message).collect();
        let received = decode(&encode(&messages), read).unwrap();
        let sent = (0..).zip(messages).map(|(step, bytes)| Received::Message(tag(step), bytes));
        prop_assert!(received.into_iter().eq(sent));
    }

    #[test]
    fn damage_has_the_same_outcome_however_it_is_split(
        at in 0..100usize,
        byte: u8,
        read in 1..40usize,
    ) {
        let mut wire = encode(&[vec![1; 5], vec![], vec![2; 20]]);
        wire[at] = byte;
        prop_assert_eq!(decode(&wire, read), decode(&wire, wire.len()));
    }
}
