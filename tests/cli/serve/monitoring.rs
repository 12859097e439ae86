//! The health, status, metrics and OpenAPI routes, and the status in the log.

use rustix::process::Signal;
use serde_json::Value;

use super::client::Client;
use super::services::{ROWS, Services, rows, trained};
use crate::stream;
use crate::support::{free_address, wait_until};

fn last_status(log: &str) -> Value {
    let mut lines = log.lines().map(|line| serde_json::from_str(line).unwrap());
    let status = lines.rfind(|line: &Value| line["event"] == "status");
    let status = status.expect("the log has a status");
    assert!(status["time"].is_string() && status["message"].is_string());
    status
}

/// The paths in the server's OpenAPI document, each of which must answer as it is described.
fn described_routes(client: Client) -> Vec<String> {
    let document = client.get("/openapi.json").json();
    assert_eq!(document["info"]["version"], env!("CARGO_PKG_VERSION"));
    let paths = document["paths"].as_object().unwrap();
    for (path, operations) in paths {
        for (method, operation) in operations.as_object().unwrap() {
            let line = format!("{} {path}", method.to_uppercase());
            let status = client.request(&line, "", "").status.to_string();
            assert!(
                operation["responses"][&status].is_object(),
                "{line}: {status}"
            );
        }
    }
    let mut paths: Vec<_> = paths.keys().cloned().collect();
    paths.sort();
    paths
}

#[test]
fn both_parties_describe_their_routes_and_count_their_work() {
    let scratch = trained("");
    let of_a = Client {
        address: free_address(),
    };
    let a_flags = format!("--http {}", of_a.address);
    let mut services = Services::start(&scratch, &a_flags, "--log-format json");
    let of_b = services.client;
    of_a.wait_until_ready(&mut services.a);
    of_b.score(&rows(20..25)).scores();
    of_b.post("{").assert_refused(400, "bad_request");
    of_a.score(&rows(20..25)).assert_refused(404, "not_found");

    let status = of_b.get("/v1/status").json();
    assert_eq!(status["scored_rows"], 5);
    assert_eq!(of_a.get("/v1/status").json()["table_rows"], ROWS - 10);
    for (series, value) in [
        ("caesar_ready", 1.0),
        ("caesar_scored_rows_total", 5.0),
        (
            r#"caesar_http_requests_total{outcome="ok",route="/v1/score"}"#,
            1.0,
        ),
        (
            r#"caesar_http_requests_total{outcome="bad_request",route="/v1/score"}"#,
            1.0,
        ),
        (
            r#"caesar_http_request_duration_seconds_bucket{route="/v1/score",le="+Inf"}"#,
            2.0,
        ),
    ] {
        assert_eq!(of_b.metric(series), Some(value), "{series}");
    }

    let monitoring = ["/healthz", "/metrics", "/openapi.json", "/readyz"];
    assert_eq!(
        described_routes(of_a),
        [&monitoring[..], &["/v1/status"]].concat()
    );
    assert_eq!(
        described_routes(of_b),
        [&monitoring[..], &["/v1/score", "/v1/status"]].concat()
    );
    let document = of_b.get("/openapi.json").json();
    let described = &document["components"]["schemas"]["ServiceStatus"]["properties"];
    for field in status.as_object().unwrap().keys() {
        assert!(described[field].is_object(), "{field} is not described");
    }

    services.b.signal(Signal::TERM);
    let log = services.b.finish().succeeds().stderr;
    assert_eq!(last_status(&log)["scored_rows"], 5);
}

#[test]
fn a_stream_has_the_same_routes_and_its_counts_as_fields() {
    let scratch = stream::with_files();
    let link = free_address();
    let address = free_address();
    let client = Client { address };
    let mut b = scratch.start(&format!(
        "{} --follow --retry --log-format json --http {address} {}",
        stream::B,
        scratch.as_b(link)
    ));
    b.wait_for_stderr("answering on");
    assert_eq!(client.get("/healthz").status, 200);
    client.get("/readyz").assert_refused(503, "unavailable");
    client.score(&[]).assert_refused(404, "not_found");

    let a = scratch.start(&format!("{} --follow {}", stream::A, scratch.as_a(link)));
    client.wait_until_ready(&mut b);
    stream::append(&scratch, stream::rows(0..96, 3.0));
    wait_until("96 rows", || {
        client.get("/v1/status").json()["trained"] == 96
    });
    let trained = client.metric(r#"caesar_stream_rows{state="trained"}"#);
    assert_eq!(trained, Some(96.0));
    let document = client.get("/openapi.json").json();
    let described = &document["components"]["schemas"]["StreamStatus"]["properties"];
    for field in client.get("/v1/status").json().as_object().unwrap().keys() {
        assert!(described[field].is_object(), "{field} is not described");
    }

    a.signal(Signal::KILL);
    wait_until("B to miss A", || client.get("/readyz").status == 503);
    assert_eq!(client.metric("caesar_ready"), Some(0.0));
    b.signal(Signal::TERM);
    let status = last_status(&b.finish().succeeds().stderr);
    assert_eq!(status["trained"], 96);
    assert!(
        status["message"]
            .as_str()
            .unwrap()
            .contains("96 trained on")
    );
}
