//! Requests that are wrong, too large, too slow or too many.

use std::io::{ErrorKind, Write};
use std::thread;

use rustix::process::{Pid, Signal, WaitOptions, waitpid};
use serde_json::json;

use super::client::HANG;
use super::services::{Services, assert_close, b_alone, batch_scores, row, rows, trained};
use crate::support::{Process, wait_for, wait_until};

/// Returns once the process has stopped running.
fn freeze(process: &Process) {
    process.signal(Signal::STOP);
    waitpid(Some(Pid::from_child(&process.child)), WaitOptions::UNTRACED).unwrap();
}

#[test]
fn a_bad_request_is_told_its_row_and_column() {
    let scratch = trained("");
    let services = Services::start(&scratch, "", "");
    let client = services.client;
    for body in [
        "",
        "{",
        "[]",
        r#"{"rows": 1}"#,
        r#"{"rows": []} x"#,
        r#"{"rows": [], "rows": []}"#,
        r#"{"rows": [], "more": 1}"#,
    ] {
        client.post(body).assert_refused(400, "bad_request");
    }
    for (bad, column) in [
        ("7", None),
        (r#"{"income": 1, "job": "cook"}"#, Some("id")),
        (
            r#"{"id": "x", "income": "plenty", "job": "cook"}"#,
            Some("income"),
        ),
        (
            r#"{"id": "x", "income": 1e999, "job": "cook"}"#,
            Some("income"),
        ),
        (r#"{"id": "x", "income": 1, "job": {"a": 1}}"#, Some("job")),
        (r#"{"id": "x", "income": 1, "job": "\ud800"}"#, Some("job")),
        (
            r#"{"id": "x", "income": 1, "job": "", "j\u006fb": ""}"#,
            Some("job"),
        ),
    ] {
        let answer = client.post(&format!(r#"{{"rows": [{}, {bad}]}}"#, row(20)));
        answer.assert_refused(400, "bad_row");
        let error = &answer.json()["error"];
        assert_eq!(error["row"], 1, "{bad}");
        assert_eq!(error["column"].as_str(), column, "{bad}");
    }
    let incomplete = client.score(&[json!({ "id": "x", "job": "cook" })]);
    incomplete.assert_refused(400, "bad_row");
    assert!(incomplete.body.contains("income"), "{}", incomplete.body);
    assert_eq!(client.get("/v1/status").json()["scored_rows"], 0);

    let odd_id = "<b>\u{1b}[2J\u{202e}\"x";
    let answer = client.score(&[json!({ "id": odd_id, "income": 1, "job": "cook" })]);
    assert_eq!(answer.json()["scores"][0]["id"], odd_id);
    assert!(answer.body.is_ascii() && !answer.body.contains('\u{1b}'));
}

#[test]
fn a_request_must_keep_to_the_routes_and_the_sizes() {
    let scratch = trained("");
    let (_b, client) = b_alone(&scratch, "--max-body 1000 --max-request-rows 2");
    client.get("/v2/score").assert_refused(404, "not_found");
    let wrong_method = client.get("/v1/score");
    wrong_method.assert_refused(405, "wrong_method");
    assert_eq!(wrong_method.header("allow"), Some("POST"));
    client
        .request("POST /v1/score", "Content-Encoding: gzip\r\n", "{}")
        .assert_refused(415, "compressed");

    client.score(&rows(0..2)).assert_refused(503, "unavailable");
    client.score(&rows(0..3)).assert_refused(413, "too_large");
    let body = json!({ "rows": [row(0)] }).to_string();
    let padded = |bytes: usize| client.post(&format!("{body:bytes$}"));
    padded(1000).assert_refused(503, "unavailable");
    padded(1001).assert_refused(413, "too_large");

    // The refusal does not wait for a body that is announced, and reaches a client that sends one.
    let mut announcing = client.connect();
    announcing.send("POST /v1/score HTTP/1.1\r\nContent-Length: 9999999999\r\n\r\n");
    announcing.answer().assert_refused(413, "too_large");
    let flood = " ".repeat(1 << 20);
    client.post(&flood).assert_refused(413, "too_large");
    let mut chunked = client.connect();
    chunked.send("POST /v1/score HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\n");
    chunked.send(format!("258\r\n{:600}\r\n", "").repeat(2));
    chunked.answer().assert_refused(413, "too_large");

    let long_header = format!("X-Long: {}\r\n", &flood[..200_000].replace(' ', "x"));
    assert_eq!(client.request("GET /healthz", &long_header, "").status, 431);
}

#[test]
fn a_slow_client_is_cut_off() {
    let scratch = trained("");
    let (_b, client) = b_alone(&scratch, "--body-timeout 50ms");
    let mut slow_body = client.connect();
    slow_body.send("POST /v1/score HTTP/1.1\r\nContent-Length: 100\r\n\r\n{");
    slow_body.answer().assert_refused(408, "slow_body");
    slow_body.assert_closed();

    let (_b, client) = b_alone(&scratch, "--header-timeout 50ms --body-timeout 1h");
    client.connect().assert_closed();
    let mut slow_headers = client.connect();
    slow_headers.send("GET /healthz HTTP/1.1\r\n");
    slow_headers.assert_closed();
}

#[test]
fn a_client_that_reads_no_answers_is_cut_off() {
    let scratch = trained("");
    let limits = "--header-timeout 2s --body-timeout 1ms --deadline 1ms";
    let (_b, client) = b_alone(&scratch, limits);
    let mut socket = client.socket();
    socket.set_write_timeout(Some(HANG)).unwrap();
    let requests = "GET /openapi.json HTTP/1.1\r\n\r\n".repeat(1000);
    let failure = wait_for("the end of the connection", || {
        socket.write_all(requests.as_bytes()).err()
    });
    assert_ne!(failure.kind(), ErrorKind::WouldBlock);
}

#[test]
fn a_connection_beyond_the_limit_is_refused_scores_but_not_probes() {
    let scratch = trained("");
    let (b, client) = b_alone(&scratch, "--max-connections 1 --header-timeout 1h");
    let mut first = client.connect();
    for _ in 0..2 {
        assert_eq!(first.request("GET /healthz", "", "").status, 200);
    }
    let refusal = client.score(&rows(0..1));
    refusal.assert_refused(503, "busy");
    assert_eq!(refusal.header("connection"), Some("close"));
    assert_eq!(client.get("/healthz").status, 200);

    // A burst that is accepted all at once is answered too, however large.
    freeze(&b);
    let mut burst: Vec<_> = (0..100).map(|_| client.connect()).collect();
    for connection in &mut burst {
        connection.send("POST /v1/score HTTP/1.1\r\nContent-Length: 0\r\n\r\n");
    }
    b.signal(Signal::CONT);
    for mut connection in burst {
        connection.answer().assert_refused(503, "busy");
    }

    drop(first);
    wait_until("the connection to be free", || {
        client.score(&rows(0..1)).json()["error"]["code"] == "unavailable"
    });
}

#[test]
fn a_frozen_partner_costs_a_request_its_deadline() {
    let scratch = trained("");
    let services = Services::start(&scratch, "", "--deadline 50ms");
    freeze(&services.a);
    let answer = services.client.score(&rows(20..21));
    answer.assert_refused(503, "deadline");
}

#[test]
fn a_full_queue_refuses_at_once_and_loses_nothing() {
    let scratch = trained("");
    let expected = batch_scores(&scratch);
    let services = Services::start(&scratch, "", "--max-queued-rows 3");
    let client = services.client;
    client.score(&rows(20..24)).assert_refused(413, "too_large");

    freeze(&services.a);
    thread::scope(|scope| {
        let waiting = scope.spawn(|| client.score(&rows(20..22)));
        wait_until("two rows in the queue", || {
            client.get("/v1/status").json()["queued_rows"] == 2
        });
        let refusal = client.score(&rows(22..24));
        services.a.signal(Signal::CONT);
        refusal.assert_refused(503, "busy");
        assert_close(&waiting.join().unwrap().scores(), &expected[20..22]);
    });
}
