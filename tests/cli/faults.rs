//! Each fault ends every process, with one message and its exit code.

use std::thread;
use std::time::Duration;

use caesar_io::net::{Cancel, Link, Listener, Reason, Wait, connect};
use caesar_operators::Lane;
use rustix::process::{Pid, Resource, Rlimit, Signal, kill_process, kill_process_group, prlimit};

use crate::parties::{A, B, ENDLESS, Parties, SHORT};
use crate::support::{Outcome, free_address, wait_until};

const CLUSTER: &str = "--processes 3 --threads 1";

#[test]
fn a_killed_lead_ends_its_peer_and_leaves_no_orphan() {
    let parties = Parties::new();
    let (a, b, _relay) = parties.start_slowly(CLUSTER, &format!("{ENDLESS} --processes 2"));
    assert_eq!(a.workers().len(), 2);
    a.signal(Signal::KILL);
    b.finish().fails(6, "the link to the peer was lost");
    wait_until("the killed lead's workers to end", || {
        a.workers().is_empty()
    });
}

#[test]
fn a_killed_worker_process_ends_both_parties() {
    let parties = Parties::new();
    let (a, b, _relay) = parties.start_slowly(CLUSTER, ENDLESS);
    kill_process(a.workers()[0], Signal::KILL).unwrap();
    a.finish().fails(11, "of this party's cluster");
    b.finish().fails(7, "one of its processes failed");
}

#[test]
fn a_frozen_worker_process_ends_both_parties() {
    let parties = Parties::new();
    let (a, b, _relay) = parties.start_slowly("--processes 2 --timeout 2s", ENDLESS);
    kill_process(a.workers()[0], Signal::STOP).unwrap();
    a.finish().fails(
        11,
        "process 1 of this party's cluster has been silent for 2s",
    );
    b.finish().fails(7, "one of its processes failed");
}

#[test]
fn a_silent_link_ends_both_parties() {
    let parties = Parties::new();
    let (a, b, relay) = parties.start_slowly(
        "--timeout 2s --processes 2",
        &format!("{ENDLESS} --timeout 2s"),
    );
    relay.silence();
    for party in [a, b] {
        party.finish().fails(6, "silent for 2s");
    }
}

#[test]
fn ctrl_c_ends_every_process_and_tells_the_peer() {
    let parties = Parties::new();
    let (a, b, _relay) = parties.start_slowly(CLUSTER, ENDLESS);
    kill_process_group(Pid::from_child(&a.child), Signal::INT).unwrap();
    a.finish()
        .fails(12, "interrupted; run the same command again");
    b.finish().fails(7, "it was interrupted");
}

#[test]
fn ctrl_c_speaks_of_resuming_only_if_this_run_has_a_checkpoint() {
    let parties = Parties::unfinished();
    // Without the flags of the unfinished run, its checkpoints are another run's.
    for (flags, resumes) in [(SHORT, true), ("--overwrite", false)] {
        let peer = parties.as_b(free_address());
        let mut b = parties.start(&format!("{B} {flags} {peer}"));
        b.wait_for_stderr("waiting");
        b.signal(Signal::INT);
        let said = b.finish().fails(12, "interrupted").stderr;
        assert_eq!(said.contains("resume"), resumes, "{said}");
    }
}

#[test]
fn a_disk_that_fills_ends_both_parties_and_loses_nothing() {
    let parties = Parties::new();
    let (a, b, _relay) = parties.start_slowly("--quiet", SHORT);
    // Room for the message, and not for a checkpoint.
    let room = Rlimit {
        current: Some(1024),
        maximum: Some(1024),
    };
    prlimit(Some(Pid::from_child(&a.child)), Resource::Fsize, room).unwrap();
    a.finish().fails(8, "no room to write a/checkpoints/");
    let told = b
        .finish()
        .fails(7, "it could not write or read its files")
        .stderr;
    assert!(!told.contains("a/checkpoints"), "{told}");
    assert_eq!(
        parties.checkpoint_files("a").len(),
        parties.steps("a").len()
    );

    for party in parties.train("", SHORT) {
        assert!(party.succeeds().stderr.contains("resuming from step"));
    }
    parties.assert_undisturbed_model();
}

#[test]
fn retry_outlasts_a_cut_and_a_killed_worker() {
    let parties = Parties::new();
    let (mut a, b, relay) =
        parties.start_slowly("--retry --processes 2", &format!("{SHORT} --retry"));
    relay.cut();
    a.wait_for_stderr("resuming from step");
    kill_process(a.workers()[0], Signal::KILL).unwrap();
    for party in [a, b] {
        let said = party.finish().succeeds().stderr;
        assert_eq!(said.matches("trying again").count(), 2);
    }
    parties.assert_undisturbed_model();
}

#[test]
fn a_party_that_meets_ping_says_so() {
    let [ping, train] = Parties::new().run_pair("ping", B);
    ping.fails(4, "run `caesar ping` on both sides");
    train.fails(4, "the peer `ping`");
}

/// Trains through a go-between that has both parties' keys, and spoils the first message that A
/// sends in `lane`.
fn train_spoiling(lane: Lane, spoil: fn(&mut Vec<u8>)) -> Outcome {
    let parties = Parties::new();
    let address = free_address();
    let listener = Listener::bind("127.0.0.1:0").unwrap();
    let _a = parties.start(&format!("{A} {}", parties.as_a(listener.local_addr())));
    let b = parties.start(&format!("{B} {SHORT} {}", parties.as_b(address)));
    let a_key = parties.identity("a");
    let b_key = parties.identity("b");
    let long = Duration::from_secs(60);
    let wait = Wait::quietly(Some(long), Cancel::default());
    let to_a = listener
        .accept(&b_key, &[a_key.fingerprint()], &wait)
        .unwrap();
    let to_b = connect(&address.to_string(), &a_key, b_key.fingerprint(), &wait).unwrap();
    let [to_a, to_b] =
        [to_a, to_b].map(|connection| Link::start(connection, long, Cancel::default()));

    let forward = |from: &Link, to: &Link, mut spoil: Option<fn(&mut Vec<u8>)>| {
        while let Ok((tag, mut message)) = from.receive_any() {
            if tag.lane == lane.number()
                && let Some(spoil) = spoil.take()
            {
                spoil(&mut message);
            }
            let _ = to.send(tag, message);
        }
        to.abort(Reason::Internal);
    };
    thread::scope(|scope| {
        scope.spawn(|| forward(&to_a, &to_b, Some(spoil)));
        forward(&to_b, &to_a, None);
    });
    assert!(!parties.has_model("b"));
    b.finish()
}

#[test]
fn invalid_keys_points_ciphertexts_and_lengths_are_refused() {
    train_spoiling(Lane::Control, |greeting| greeting.push(0)).fails(13, "could not be decoded");
    // The modulus starts after its kind and its length, and this makes it even.
    train_spoiling(Lane::Setup, |key| key[4] ^= 1).fails(13, "an invalid encryption key");
    train_spoiling(Lane::Blinded, |points| points[8..].fill(0xff))
        .fails(13, "an invalid curve point");
    train_spoiling(Lane::Residuals, |ciphertexts| ciphertexts.fill(0xff))
        .fails(13, "an invalid ciphertext");
    train_spoiling(Lane::Logits, |ciphertexts| ciphertexts.fill(0))
        .fails(13, "an invalid ciphertext");
    train_spoiling(Lane::Sigmoid(1), |transfers| transfers.truncate(1))
        .fails(13, "the wrong length");
}
