//! `caesar ping`, and with it how two parties find and check each other.

use std::time::Duration;

use crate::relay::Relay;
use crate::support::{Scratch, free_address};

/// The number on the line of `report` that starts with `name`.
fn figure(report: &str, name: &str) -> f64 {
    let line = report
        .lines()
        .find_map(|line| line.strip_prefix(name))
        .unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
fn ping_sees_a_slow_and_distant_link_whoever_starts_first() {
    let scratch = Scratch::new();
    let address = free_address();
    let relay = Relay::start(address, Some(0.25), Duration::from_millis(20)).unwrap();
    let mut a = scratch.start(&format!("ping {}", scratch.as_a(relay.local_addr())));
    a.wait_for_stderr("waiting for the peer");
    let b = scratch
        .run(&format!("ping {}", scratch.as_b(address)))
        .succeeds()
        .stdout;
    let a = a.finish().succeeds().stdout;

    assert!(a.contains(&scratch.fingerprint("b").to_string()));
    assert!(figure(&a, "round trip") >= 20.0, "{a}");
    assert!((0.1..0.5).contains(&figure(&a, "sending")), "{a}");
    assert_eq!(figure(&a, "sending"), figure(&b, "receiving"));
}

#[test]
fn a_wrong_fingerprint_fails_the_caller_and_not_the_listener() {
    let scratch = Scratch::new();
    let address = free_address();
    let mut b = scratch.start(&format!("ping {}", scratch.as_b(address)));
    let stranger = scratch.run("keygen --out stranger.pem").succeeds().stdout;
    let stranger = stranger.trim();
    let real = scratch.fingerprint("b");

    scratch
        .run(&format!(
            "ping --connect {address} --identity stranger.pem --peer {real}"
        ))
        .fails(5, "does not accept");
    b.wait_for_stderr(&format!(
        "its fingerprint, {stranger}, is not the one given"
    ));
    scratch
        .run(&format!(
            "ping --connect {address} --identity a.pem --peer {stranger}"
        ))
        .fails(5, &real.to_string());
    b.wait_for_stderr("it expects a fingerprint other than this side's");

    scratch
        .run(&format!("ping {}", scratch.as_a(address)))
        .succeeds();
    b.finish().succeeds();
}

#[test]
fn wrong_peer_flags_are_refused_at_once() {
    let scratch = Scratch::new();
    let address = free_address();
    let trust = format!("--identity a.pem --peer {}", scratch.fingerprint("b"));
    scratch.run(&format!("ping {trust}")).fails(2, "--listen");
    scratch
        .run(&format!(
            "ping {trust} --listen {address} --connect {address}"
        ))
        .fails(2, "cannot be used with");
    scratch
        .run(&format!("ping {trust} --connect 127.0.0.1"))
        .fails(2, "HOST:PORT");
    scratch
        .run(&format!("ping {trust} --listen {address} --timeout 0"))
        .fails(2, "the least is 100ms");
    scratch
        .run(&format!(
            "ping --identity a.pem --peer b.pem --listen {address}"
        ))
        .fails(2, "64 hexadecimal digits that `caesar keygen` prints");
    let _taken = std::net::TcpListener::bind(address).unwrap();
    scratch
        .run(&format!("ping {trust} --listen {address}"))
        .fails(6, "cannot listen");
}
