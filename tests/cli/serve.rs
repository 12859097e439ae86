//! `caesar serve`, against `caesar predict` on the same rows.

mod access;
mod client;
mod monitoring;
mod refusals;
mod services;

use std::fs;
use std::net::TcpStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use rustix::process::Signal;
use serde_json::{Value, json};

use crate::stream;
use crate::support::{Outcome, Scratch, free_address, wait_until};
use client::Client;
use services::{A, B, ROWS, Services, assert_close, batch_scores, id, row, rows, trained};

fn assert_online_scores_are_batch_scores(training: &str, serving: &str) {
    let scratch = trained(training);
    let expected = batch_scores(&scratch);
    assert!(expected[0].is_none() && expected[ROWS - 1].is_some());
    let services = Services::start(&scratch, serving, serving);

    let answer = services.client.score(&rows(0..ROWS));
    assert_close(&answer.scores(), &expected);
    assert_eq!(answer.json()["scores"][17]["id"], id(17));
    // Requests that come together share round trips, and each must get its own rows back.
    thread::scope(|scope| {
        for first in (0..ROWS).step_by(10) {
            let expected = &expected[first..first + 2];
            let client = services.client;
            scope.spawn(move || {
                assert_close(&client.score(&rows(first..first + 2)).scores(), expected);
            });
        }
    });
}

#[test]
fn a_plain_model_scores_as_in_a_batch() {
    assert_online_scores_are_batch_scores("", "");
}

#[test]
fn a_model_with_a_sealed_partner_scores_as_in_a_batch() {
    assert_online_scores_are_batch_scores("--seal-partner", "");
}

#[test]
fn a_sealed_model_scores_as_in_a_batch() {
    assert_online_scores_are_batch_scores("--sealed", "--reveal-ids");
}

#[test]
fn points_and_reasons_come_only_when_asked_for_and_are_those_of_a_batch() {
    let scratch = trained("--holdout 0.3 --seal-partner --binning round --special income=1000");
    let asked = "--points --reasons 1 --pdo 30";
    let outcomes = scratch.run_pair(
        "predict --model a --data a.csv --threads 1",
        &format!("predict --model b --data b.csv --threads 1 {asked}"),
    );
    let [_, batch] = outcomes.map(Outcome::succeeds);
    let services = Services::start(&scratch, "", asked);
    let answer = services.client.score(&rows(0..ROWS)).json();
    let lacking = json!({ "id": id(0), "score": null, "points": null, "reasons": [] });
    assert_eq!(answer["scores"][0], lacking);
    for (number, line) in batch.stdout.lines().skip(1).enumerate() {
        let fields: Vec<_> = line.split(',').collect();
        let online = &answer["scores"][number];
        let reason = &online["reasons"][0];
        assert_eq!(reason["reason"].as_str().unwrap_or(""), fields[3]);
        for (found, expected) in [
            (&online["points"], fields[2]),
            (&reason["points_lost"], fields[4]),
        ] {
            let difference = found.as_f64().unwrap_or(0.0) - expected.parse().unwrap_or(0.0);
            assert!(difference.abs() < 1e-3, "{online} and {line}");
        }
    }
    assert!(batch.stdout.contains(",(partner),") && batch.stdout.contains(",income,"));

    drop(services);
    let unasked = Services::start(&scratch, "", "").client.score(&rows(0..1));
    assert_eq!(
        unasked.json()["scores"],
        json!([{ "id": id(0), "score": null }])
    );
}

#[test]
fn a_value_may_be_text_or_missing_as_in_a_file() {
    let scratch = trained("");
    let [first, second, third] = [20, 21, 22].map(id);
    scratch.write(
        "b.csv",
        format!("id,income,job\n{first},1200.5,cook\n{second},,\n{third},-3,juggler\n"),
    );
    let expected = batch_scores(&scratch);
    let services = Services::start(&scratch, "", "");
    let answer = services.client.score(&[
        json!({ "id": first, "income": "1200.5", "job": "cook" }),
        json!({ "id": second, "income": null, "job": "" }),
        json!({ "id": third, "income": -3, "job": "juggler" }),
    ]);
    assert_close(&answer.scores(), &expected);
    assert_eq!(services.client.score(&[]).scores(), []);
}

#[test]
fn either_party_may_be_killed_and_started_again() {
    let scratch = trained("");
    let expected = batch_scores(&scratch);
    let mut services = Services::start(&scratch, "", "");
    let client = services.client;

    services.a.signal(Signal::KILL);
    wait_until("B to miss A", || client.get("/readyz").status == 503);
    let refusal = client.score(&rows(20..21));
    refusal.assert_refused(503, "unavailable");
    assert_eq!(refusal.header("retry-after"), Some("1"));
    assert_eq!(client.get("/healthz").status, 200);
    services.restart_a();
    assert_close(&client.score(&rows(0..ROWS)).scores(), &expected);

    services.b.signal(Signal::KILL);
    services.restart_b();
    assert_close(&client.score(&rows(0..ROWS)).scores(), &expected);
}

#[test]
fn a_change_to_the_feature_partys_file_reaches_the_scores() {
    let scratch = trained("");
    let before = batch_scores(&scratch);
    let services = Services::start(&scratch, "", "");
    // One row is new, one has changed, and the others are gone.
    let file = format!(
        "id,spend,region\n{},9.5,north\n{},-9.5,south\n",
        id(0),
        id(20)
    );
    scratch.write("next.csv", file);
    fs::rename(scratch.path("next.csv"), scratch.path("a.csv")).unwrap();
    let after = batch_scores(&scratch);
    assert_ne!(before[20], after[20]);

    let scores = || services.client.score(&rows(0..ROWS)).scores();
    wait_until("the new row", || scores()[0].is_some());
    assert_close(&scores(), &after);
}

#[test]
fn a_budget_gives_429_and_outlives_a_restart() {
    let scratch = trained("");
    let mut services = Services::start(&scratch, "--max-scored-rows 10", "");
    let client = services.client;
    assert_eq!(client.score(&rows(20..28)).status, 200);
    let refusal = client.score(&rows(30..33));
    refusal.assert_refused(429, "limit");
    assert!(refusal.body.contains("--max-scored-rows"));

    services.a.signal(Signal::KILL);
    wait_until("B to miss A", || client.get("/readyz").status == 503);
    services.restart_a();
    client.score(&rows(30..33)).assert_refused(429, "limit");
}

#[test]
fn a_signal_closes_the_port_and_answers_what_is_in_flight() {
    let scratch = trained("");
    let expected = batch_scores(&scratch);
    let Services {
        mut a, b, client, ..
    } = Services::start(&scratch, "", "");
    let mut idle = client.connect();
    idle.send("GET /healthz HTTP/1.1\r\n\r\n");
    assert_eq!(idle.answer().status, 200);
    let body = json!({ "rows": [row(20)] }).to_string();
    let mut busy = client.connect();
    busy.send(format!(
        "POST /v1/score HTTP/1.1\r\nExpect: 100-continue\r\nContent-Length: {}\r\n\r\n",
        body.len()
    ));
    assert_eq!(busy.answer().status, 100);

    b.signal(Signal::TERM);
    wait_until("the port to close", || {
        TcpStream::connect(client.address).is_err()
    });
    idle.assert_closed();
    busy.send(body);
    assert_close(&busy.answer().scores(), &expected[20..21]);
    b.finish().succeeds();

    // A has no reason to end with B.
    wait_until("A to wait again", || {
        assert!(a.is_running());
        a.stderr().matches("waiting for the peer").count() > 1
    });
    a.signal(Signal::INT);
    a.finish().succeeds();
}

#[test]
fn no_log_holds_an_id_or_a_value() {
    let scratch = trained("");
    let flags = "--status-every 0 --log-format json --reveal-ids";
    let Services { a, b, client, .. } = Services::start(&scratch, flags, flags);
    client.score(&rows(0..ROWS)).scores();
    for bad in [
        json!({ "id": id(20), "income": "classified", "job": "cook" }),
        json!({ "id": id(20), "income": 7654321.5, "job": ["classified"] }),
    ] {
        client.score(&[bad]).assert_refused(400, "bad_row");
    }
    client.get("/classified").assert_refused(404, "not_found");
    let mut written = vec![client.get("/metrics").body, client.get("/v1/status").body];
    for party in [b, a] {
        party.signal(Signal::TERM);
        let Outcome { stdout, stderr, .. } = party.finish().succeeds();
        written.extend([stdout, stderr]);
    }
    written.extend(["a.audit.jsonl", "b.audit.jsonl"].map(|log| scratch.read(log)));
    for text in written {
        for secret in ["customer-", "classified", "7654321", "cook", "north"] {
            assert!(!text.contains(secret), "{secret} is in {text}");
        }
    }
}

/// The version of the model that scored two rows of a stream's, which must both have scores.
fn version_used(client: Client) -> u64 {
    let answer = client.score(&["r1", "r2"].map(|id| json!({ "id": id, "noise": 0.5 })));
    assert!(answer.scores().iter().all(Option::is_some));
    answer.json()["model_version"].as_u64().unwrap()
}

fn published_version(scratch: &Scratch) -> u64 {
    let summary: Value = serde_json::from_str(&scratch.read("b/summary.json")).unwrap();
    summary["stream"]["version"].as_u64().unwrap()
}

#[test]
fn a_running_streams_versions_come_into_use_without_a_dropped_request() {
    let scratch = stream::with_files();
    let _streams = stream::start(
        &scratch,
        &format!("{} --follow", stream::A),
        &format!("{} --follow --max-wait 1day --publish-every 128", stream::B),
    );
    stream::append(&scratch, stream::rows(0..128, 3.0));
    stream::wait_for_status(&scratch, "version", 1);
    wait_until("A's model", || scratch.path("a/model.json").exists());
    let first = published_version(&scratch);
    let following = Services::start(&scratch, "--reveal-ids", "--reveal-ids");
    let pin = format!("--reveal-ids --model-version {first}");
    let pinned = Services::start(&scratch, &pin, &pin);
    let probe = [json!({ "id": "r1", "noise": 0.5 })];
    let at_first = pinned.client.score(&probe).scores();

    let is_over = AtomicBool::new(false);
    thread::scope(|scope| {
        let asking = scope.spawn(|| {
            let mut latest = first;
            while !is_over.load(Ordering::Relaxed) {
                let version = version_used(following.client);
                assert!(version >= latest);
                latest = version;
            }
        });
        for round in 1..=2 {
            let ids = 128 * round..128 * (round + 1);
            stream::append(&scratch, stream::rows(ids, -3.0));
            wait_until("the next version", || {
                asking.is_finished() || version_used(following.client) >= first + round
            });
        }
        is_over.store(true, Ordering::Relaxed);
    });

    assert_eq!(version_used(pinned.client), first);
    assert_close(&pinned.client.score(&probe).scores(), &at_first);
    // `predict` takes the newest version too.
    scratch.write("new-b.csv", "id,noise\nr1,0.5\n");
    let newest = services::predict(&scratch, "a.csv", "new-b.csv");
    assert_close(&following.client.score(&probe).scores(), &newest);
    assert!((newest[0].unwrap() - at_first[0].unwrap()).abs() > 0.01);
}

#[test]
fn each_party_must_have_the_flags_of_its_role() {
    let scratch = trained("");
    let as_a = scratch.as_a(free_address());
    scratch
        .run(&format!("serve --model a {as_a}"))
        .fails(2, "--data");
    scratch
        .run(&format!(
            "{B} --data b.csv --http {} {as_a}",
            free_address()
        ))
        .fails(2, "--data");
    scratch
        .run(&format!("{A} --label y {as_a}"))
        .fails(2, "unexpected argument '--label'");
}
