//! Several keys for one peer, their rotation, warnings about keys, and proxies.

use std::fs;
use std::net::SocketAddr;
use std::os::unix::fs::PermissionsExt;

use caesar_dataflow::{Fingerprint, Identity};

use crate::checkpoints::resumed_from;
use crate::mock_proxy::{ESCAPED_PASSWORD, MockProxy, USER};
use crate::parties::{A, B, Parties, SHORT};
use crate::stream;
use crate::support::{Outcome, Scratch, all_succeed, free_address, wait_until};

/// Gives `party` a new key under the same name, and returns the old fingerprint.
fn rotate(scratch: &Scratch, party: &str) -> Fingerprint {
    let old = scratch.fingerprint(party);
    let path = scratch.path(&format!("{party}.pem"));
    fs::remove_file(&path).unwrap();
    Identity::generate().unwrap().save(&path).unwrap();
    old
}

fn stranger() -> Fingerprint {
    Identity::generate().unwrap().fingerprint()
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "no {part:?} in:\n{text}");
}

#[test]
fn either_side_accepts_any_listed_key_and_names_the_one_shown() {
    let scratch = Scratch::new();
    let [of_a, of_b] = ["a", "b"].map(|party| scratch.fingerprint(party));
    let other = stranger();
    let address = free_address();
    scratch.write("b.toml", format!("peer = ['{other}', '{of_a}']"));
    let b = scratch.start(&format!(
        "ping --listen {address} --identity b.pem --config b.toml"
    ));
    let a = scratch.run(&format!(
        "ping --connect {address} --identity a.pem --peer {other} --peer {other},{of_b}"
    ));
    for (outcome, shown) in [(a, of_b), (b.finish(), of_a)] {
        let outcome = outcome.succeeds();
        assert_has(&outcome.stdout, &shown.to_string());
        assert!(!outcome.stderr.contains("warning"), "{}", outcome.stderr);
    }
}

#[test]
fn a_peer_on_the_command_line_displaces_the_file_of_a_config() {
    let scratch = Scratch::new();
    scratch.write("peers", stranger().to_string());
    scratch.write("b.toml", "peer-file = 'peers'\nproxy = 'http://127.0.0.1'");
    let flags = scratch.as_b(free_address());
    let only_a = format!("for the peer {}", scratch.fingerprint("a"));
    scratch
        .run(&format!("ping {flags} --config b.toml --wait 0"))
        .fails(6, &only_a);
}

#[test]
fn a_waiting_listener_follows_its_file() {
    let scratch = Scratch::new();
    let address = free_address();
    let call = || scratch.run(&format!("ping {}", scratch.as_a(address)));
    let of_a = scratch.fingerprint("a");
    scratch.write("peers", format!("# The shop\n{of_a}\n"));
    let mut b = scratch.start(&format!(
        "ping --listen {address} --identity b.pem --peer-file peers"
    ));
    b.wait_for_stderr("waiting on");

    scratch.write("peers", format!("# {of_a}\n"));
    call().fails(5, "does not accept");
    b.wait_for_stderr("nobody is accepted for now");

    let next = scratch.run("keygen --out next.pem").succeeds().stdout;
    scratch.write("peers", format!("{} # new\n", next.trim()));
    call().fails(5, "does not accept");

    scratch.write("peers", "\nhalf a li");
    fs::rename(scratch.path("next.pem"), scratch.path("a.pem")).unwrap();
    call().succeeds();
    let b = b.finish().succeeds();
    assert_has(&b.stderr, "stay as they were: line 2 of --peer-file");
    assert_has(&b.stdout, next.trim());
}

#[test]
fn a_waiting_caller_follows_its_file() {
    let scratch = Scratch::new();
    let address = free_address();
    scratch.write("peers", stranger().to_string());
    let mut a = scratch.start(&format!(
        "ping --connect {address} --identity a.pem --peer-file peers"
    ));
    a.wait_for_stderr("waiting for");
    scratch.write("peers", scratch.fingerprint("b").to_string());
    let b = scratch.run(&format!("ping {}", scratch.as_b(address)));
    all_succeed([a.finish(), b]);
}

#[test]
fn a_bad_list_is_refused_at_the_start_and_a_good_one_is_never_replaced() {
    let parties = Parties::new();
    let side = format!("--listen {} --identity b.pem", free_address());
    let ping = |flags: &str| parties.run(&format!("ping {side} {flags}"));
    ping("").fails(2, "--peer-file");
    ping("--peer=").fails(2, "64 hexadecimal digits");
    ping("--peer-file peers").fails(2, "cannot read --peer-file peers");
    ping("--peer-file b.pem").fails(2, "line 1 of --peer-file b.pem");
    parties.write("peers", "# nobody\n");
    ping("--peer-file peers").fails(2, "lists no fingerprint");

    parties.write("peers", stranger().to_string());
    let align = "align --data b.csv --id id --peer-file peers --out peers";
    parties.run(&format!("{align} {side}")).fails(2, "an input");
}

#[test]
fn a_run_resumes_after_both_keys_have_rotated_but_not_with_a_stranger() {
    let parties = Parties::unfinished();
    let files = parties.checkpoint_files("b");
    rotate(&parties, "a");
    rotate(&parties, "b");

    let without_checkpoints = A.replace("--out a", "--out other");
    let [_, b] = parties.run_pair(&without_checkpoints, &format!("{B} {SHORT}"));
    b.fails(4, "no checkpoint of the run in b in common");
    assert_eq!(parties.checkpoint_files("b"), files);

    assert!(parties.train("", SHORT).map(resumed_from)[0] >= 2);
    parties.assert_undisturbed_model();
}

#[test]
fn a_stream_resumes_after_a_key_has_rotated() {
    let scratch = stream::with_files();
    stream::append(&scratch, stream::rows(0..96, 1.0));
    all_succeed(scratch.run_pair(stream::A, stream::B));
    rotate(&scratch, "a");
    stream::append(&scratch, stream::rows(96..128, 1.0));
    for outcome in scratch.run_pair(stream::A, stream::B) {
        assert_has(&outcome.succeeds().stderr, "resuming with 96 rows");
    }
    stream::assert_trained_once(&scratch, 128);
}

#[test]
fn a_new_key_inherits_what_a_listed_one_has_used_of_a_budget() {
    let parties = Parties::new();
    parties.train_successfully("", "--epochs 1");
    let predict = |a_flags: &str| {
        let a = format!("predict --data a.csv --model a --max-scorings 1 {a_flags}");
        parties.run_pair(&a, "predict --data b.csv --model b")
    };
    all_succeed(predict(""));
    let old = rotate(&parties, "b");
    for outcome in predict(&format!("--peer {old}")) {
        outcome.fails(14, "--max-scorings");
    }
    let log = parties.read("a.audit.jsonl");
    let shown = parties.fingerprint("b").to_string();
    assert_has(log.lines().last().unwrap(), &shown);
}

#[test]
fn an_exposed_key_and_a_shared_one_draw_warnings_and_still_work() {
    let scratch = Scratch::new();
    fs::copy(scratch.path("a.pem"), scratch.path("b.pem")).unwrap();
    fs::set_permissions(scratch.path("b.pem"), PermissionsExt::from_mode(0o640)).unwrap();
    let [a, b] = scratch.run_pair("ping", "ping").map(Outcome::succeeds);
    assert_has(&b.stderr, "b.pem (mode 640); run `chmod 600`");
    assert!(!a.stderr.contains("chmod"), "{}", a.stderr);
    for said in [a.stderr, b.stderr] {
        assert_has(&said, "given with --peer, is this party's own fingerprint");
    }
}

fn proxy_url(scheme: &str, proxy: SocketAddr) -> String {
    format!("{scheme}://{USER}:{ESCAPED_PASSWORD}@{proxy}")
}

#[test]
fn a_caller_waits_for_its_proxy_and_then_for_the_peer() {
    for (scheme, host, asked_for) in [
        ("http", "localhost", "localhost"),
        ("socks5h", "localhost", "localhost"),
        ("socks5", "localhost", "[127, 0, 0, 1]"),
    ] {
        let scratch = Scratch::new();
        let address = free_address();
        let proxy_address = free_address();
        let flags = scratch.as_a(address).replace("127.0.0.1", host);
        let mut command = scratch.command(&format!("ping {flags}"));
        let mut a = scratch.spawn(command.env("CAESAR_PROXY", proxy_url(scheme, proxy_address)));
        a.wait_for_stderr(&format!("through the proxy {proxy_address}"));

        let proxy = MockProxy::start(proxy_address, address);
        wait_until("a request", || {
            assert!(a.is_running());
            proxy.hosts().iter().any(|host| host == asked_for)
        });
        scratch
            .run(&format!("ping {}", scratch.as_b(address)))
            .succeeds();
        let said = a.finish().succeeds().stderr;
        assert!(!said.contains("sesame"), "{said}");
    }
}

#[test]
fn a_refusal_is_an_error_at_once_that_shows_no_password() {
    let parties = Parties::new();
    let proxy = free_address();
    MockProxy::start(proxy, free_address());
    let flags = parties.as_a(free_address());
    let refused = |flags: &str, url: String, code, text| {
        let outcome = parties.run(&format!("{A} --retry {flags} --proxy {url}"));
        let said = outcome.fails(code, text).stderr;
        assert!(!said.contains("sesame"), "{said}");
    };
    for scheme in ["http", "socks5h"] {
        refused(
            &flags,
            format!("{scheme}://{proxy}"),
            6,
            "asks for credentials",
        );
        let wrong = format!("{scheme}://{USER}:wrong-sesame@{proxy}");
        refused(&flags, wrong, 6, "does not accept the credentials");
        refused(
            &flags,
            proxy_url(scheme, proxy),
            6,
            "refuses to connect to the peer",
        );
    }
    refused(&flags, proxy_url("https", proxy), 2, "no known scheme");
    refused(&flags, "http://ann:sesame".into(), 2, "no valid address");
    let listening = parties.as_b(free_address());
    refused(
        &listening,
        proxy_url("http", proxy),
        2,
        "cannot be used with",
    );
}

#[test]
fn only_the_call_to_the_peer_uses_a_proxy_and_only_if_caesar_is_told_to() {
    let parties = Parties::new();
    let address = free_address();
    let proxy_address = free_address();
    let proxy = MockProxy::start(proxy_address, address);
    let url = proxy_url("http", proxy_address);
    let align = |a_flags: &str| {
        let mut a = parties.command(&format!(
            "align --data a.csv --id id {a_flags} {}",
            parties.as_a(address)
        ));
        let mut b = parties.command(&format!(
            "align --data b.csv --id id {}",
            parties.as_b(address)
        ));
        let mut b = parties.spawn(b.env("CAESAR_PROXY", &url));
        b.wait_for_stderr("waiting on");
        let a = parties.spawn(a.env("HTTPS_PROXY", &url).env("ALL_PROXY", &url));
        all_succeed([a.finish(), b.finish()]);
    };
    align("");
    assert!(proxy.hosts().is_empty());
    parties.write("a.toml", format!("proxy = '{url}'"));
    align("--config a.toml --processes 2");
    assert_eq!(proxy.hosts(), ["127.0.0.1"]);
}
