//! Parties whose processes are placed by hand.

use std::time::Duration;

use rustix::process::Signal;

use crate::parties::{A, B, ENDLESS, Parties, SHORT};
use crate::relay::Relay;
use crate::support::{Outcome, Process, free_address, wait_until};

const LEAD: &str = "--hosts hosts --process 0 --threads 1";

/// Writes A's hosts file, in which process 1 shares the lead's identity and process 2 has its own.
fn with_hosts() -> Parties {
    let parties = Parties::new();
    let own = parties.run("keygen --out third.pem").succeeds().stdout;
    let addresses = [(); 3].map(|()| free_address());
    let lead = parties.fingerprint("a");
    parties.write(
        "hosts",
        format!(
            "{} {lead} # lead\n{}  {lead}\n\n{} {own}",
            addresses[0], addresses[1], addresses[2]
        ),
    );
    parties
}

fn followers(parties: &Parties, args: &str) -> [Process; 2] {
    [(1, "a"), (2, "third")].map(|(process, key)| {
        parties.start(&format!(
            "{args} --hosts hosts --process {process} --identity {key}.pem"
        ))
    })
}

#[test]
fn followers_need_no_data_and_ignore_the_leads_flags() {
    let parties = with_hosts();
    let training = followers(&parties, "train");
    parties.train_successfully(LEAD, SHORT);
    for follower in training {
        follower.finish().succeeds();
    }
    parties.assert_undisturbed_model();

    parties.write(
        "shared.toml",
        "data = 'absent.csv'\nconnect = '127.0.0.1:1'\n[predict]\nmodel = 'absent'",
    );
    let scoring = followers(&parties, "predict --config shared.toml");
    let a = format!("predict --data a.csv --id id --model a {LEAD}");
    let b = "predict --data b.csv --id id --model b";
    let [_, scores] = parties.run_pair(&a, b).map(Outcome::succeeds);
    for follower in scoring {
        follower.finish().succeeds();
    }
    let rows = scores.stdout.lines().skip(1);
    assert_eq!(rows.filter(|row| !row.ends_with(',')).count(), 128);
}

#[test]
fn followers_hear_why_the_lead_stopped() {
    let parties = with_hosts();
    let followers = followers(&parties, "train");
    let (a, b, _relay) = parties.start_slowly(LEAD, ENDLESS);
    b.signal(Signal::KILL);
    a.finish().fails(6, "the link to the peer was lost");
    for follower in followers {
        follower.finish().fails(11, "it lost the other party");
    }
}

#[test]
fn followers_outlive_the_peer_wherever_in_a_step_it_dies() {
    let parties = with_hosts();
    let mut followers = followers(&parties, "train --retry");
    let address = free_address();
    // With no checkpoint between two steps, there is always a step under way.
    let [a, b] = [A, B].map(|args| args.replace("--checkpoint-every 0", "--checkpoint-every 1day"));
    let mut lead = parties.start(&format!("{a} {LEAD} --retry {}", parties.as_a(address)));
    for attempt in 1..=6 {
        let mut peer = parties.start(&format!(
            "{b} {ENDLESS} --threads 1 {}",
            parties.as_b(address)
        ));
        peer.wait_for_stderr("training: 8,000 steps");
        std::thread::sleep(Duration::from_millis(100 + 7 * attempt as u64));
        drop(peer);
        for process in followers.iter_mut().chain([&mut lead]) {
            wait_until("another attempt", || {
                assert!(process.is_running(), "{}", process.stderr());
                process.stderr().matches("trying again").count() >= attempt
            });
        }
    }
}

#[test]
fn a_process_can_listen_at_another_address_than_the_others_call() {
    let parties = Parties::new();
    let inside = [free_address(), free_address()];
    // Each relay stands for a NAT in front of one process, and holds the address that is on its
    // line.
    let outside = inside.map(|address| Relay::start(address, None, Duration::ZERO).unwrap());
    let third = free_address();
    parties.write(
        "hosts",
        format!(
            "{}\n{}\n{third}\n",
            outside[0].local_addr(),
            outside[1].local_addr()
        ),
    );
    let follower =
        |process: usize| format!("train --hosts hosts --process {process} --identity a.pem");
    parties.run(&follower(1)).fails(11, "pass --bind");
    parties
        .run(&format!("{} --bind 7401", follower(1)))
        .fails(2, "--bind must be HOST:PORT");

    let followers = [format!("{} --bind {}", follower(1), inside[1]), follower(2)]
        .map(|args| parties.start(&args));
    parties.train_successfully(&format!("{LEAD} --bind {}", inside[0]), SHORT);
    for follower in followers {
        follower.finish().succeeds();
    }
    parties.assert_undisturbed_model();
}

#[test]
fn with_retry_a_cluster_waits_for_a_process_to_be_replaced() {
    let parties = with_hosts();
    let [first, second] = followers(&parties, "train --retry");
    let (mut a, b, _relay) =
        parties.start_slowly(&format!("{LEAD} --retry"), &format!("{SHORT} --retry"));
    drop(first);
    a.wait_for_stderr("trying again");
    let first = parties.start("train --hosts hosts --process 1 --identity a.pem");
    for process in [a, b, first, second] {
        process.finish().succeeds();
    }
    parties.assert_undisturbed_model();
}

#[test]
fn a_process_that_dies_before_the_peer_comes_ends_the_others() {
    let parties = with_hosts();
    let [first, second] = followers(&parties, "train");
    let mut lead = parties.start(&format!("{A} {LEAD} {}", parties.as_a(free_address())));
    lead.wait_for_stderr("waiting for the peer");
    drop(first);
    for process in [lead, second] {
        process.finish().fails(11, "of this party's cluster");
    }
}

#[test]
fn a_lead_outlives_processes_that_are_not_its_own() {
    let parties = with_hosts();
    let mut lead = parties.start(&format!("{A} {LEAD} {}", parties.as_a(free_address())));
    parties
        .run("train --hosts hosts --process 1 --identity b.pem")
        .fails(11, "do not know each other's keys");
    parties
        .run("train --hosts hosts --process 1 --identity third.pem")
        .fails(11, "the settings do not fit");
    lead.wait_for_stderr("turned away process 1");
    lead.signal(Signal::TERM);
    lead.finish().fails(12, "interrupted");
}

#[test]
fn wrong_cluster_flags_are_refused() {
    let parties = with_hosts();
    let lead = format!("{A} {}", parties.as_a(free_address()));
    parties
        .run(&format!("{lead} --processes 33"))
        .fails(2, "--processes");
    parties
        .run(&format!("{lead} --threads 0"))
        .fails(2, "--threads");
    parties
        .run(&format!("{lead} --hosts hosts"))
        .fails(2, "--process");
    parties
        .run(&format!("{lead} {LEAD} --processes 2"))
        .fails(2, "cannot be used with");
    parties
        .run(&format!("{lead} --hosts a.csv --process 0"))
        .fails(2, "--hosts a.csv: line 1");
    parties
        .run("train --hosts hosts --process 1")
        .fails(2, "--identity");
    parties
        .run("train --hosts hosts --process 3 --identity a.pem")
        .fails(2, "--process must be");
    parties
        .run("train --hosts hosts --process 1 --identity a.pem --wait 0")
        .fails(11, "process 0 of this party's cluster did not appear");
}
