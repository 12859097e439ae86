//! Tokens, TLS, and keeping web pages out.

use std::sync::Arc;

use serde_json::json;
use tokio_rustls::rustls::crypto::aws_lc_rs::default_provider;
use tokio_rustls::rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use super::client::{Client, Connection};
use super::services::{B, Services, assert_close, b_alone, batch_scores, row, trained};
use crate::stream;
use crate::support::free_address;

const TOKEN: &str = "correct-horse-battery-staple";

#[test]
fn a_token_guards_everything_but_the_probes() {
    let scratch = trained("");
    let expected = batch_scores(&scratch);
    scratch.write("token", format!("{TOKEN}\n"));
    let services = Services::start(&scratch, "", "--token-file token");
    let client = services.client;
    let body = json!({ "rows": [row(20)] }).to_string();
    let wrong = format!("Authorization: Bearer {TOKEN}s\r\n");
    for line in [
        "POST /v1/score",
        "GET /v1/status",
        "GET /metrics",
        "GET /openapi.json",
        "GET /other",
    ] {
        for headers in ["", &wrong] {
            let refusal = client.request(line, headers, &body);
            refusal.assert_refused(401, "unauthorized");
            assert_eq!(refusal.header("www-authenticate"), Some("Bearer"));
            assert_eq!(refusal.header("connection"), Some("close"));
        }
    }
    assert_eq!(client.get("/healthz").status, 200);
    // With a token, a proxy may pass on any name.
    let right = format!("Authorization: Bearer {TOKEN}\r\nHost: scores.example\r\n");
    let answer = client.request("POST /v1/score", &right, &body);
    assert_close(&answer.scores(), &expected[20..21]);
    assert!(!services.b.stderr().contains(TOKEN));
}

#[test]
fn a_token_may_come_from_the_environment_and_must_be_usable() {
    let scratch = trained("");
    let client = Client {
        address: free_address(),
    };
    let peer = scratch.as_b(free_address());
    let start = |token: &str| {
        let mut command = scratch.command(&format!("{B} --http {} {peer}", client.address));
        scratch.spawn(command.env("CAESAR_TOKEN", token))
    };
    for unusable in ["", "hunter2"] {
        let outcome = start(unusable).finish().fails(2, "cannot use CAESAR_TOKEN");
        assert!(!outcome.stderr.contains("hunter2"));
    }
    let mut b = start(TOKEN);
    b.wait_for_stderr("answering on");
    assert_eq!(client.get("/metrics").status, 401);
    let shown = format!("Authorization: Bearer {TOKEN}\r\n");
    assert_eq!(client.request("GET /metrics", &shown, "").status, 200);
}

#[test]
fn an_address_beyond_loopback_is_refused_without_a_token() {
    let scratch = trained("");
    let peer = scratch.as_b(free_address());
    for command in [B, stream::B] {
        for address in ["0.0.0.0:0", "[::]:0"] {
            let mut command = scratch.command(&format!("{command} --http {address} {peer}"));
            let process = scratch.spawn(command.env_remove("CAESAR_TOKEN"));
            process.finish().fails(2, "so it needs a token");
        }
    }
}

#[test]
fn without_a_token_a_web_page_gets_nothing() {
    let scratch = trained("");
    let (_b, client) = b_alone(&scratch, "");
    for header in ["Origin: https://pages.example", "Host: pages.example:8080"] {
        for line in ["POST /v1/score", "GET /v1/status"] {
            let answer = client.request(line, &format!("{header}\r\n"), r#"{"rows": []}"#);
            answer.assert_refused(403, "forbidden");
        }
    }
    let answer = client.request("GET /v1/status", "Host: localhost:8080\r\n", "");
    assert_eq!(answer.status, 200);
}

#[test]
fn a_client_can_check_the_services_certificate() {
    let scratch = trained("");
    let certify = || rcgen::generate_simple_self_signed(["localhost".to_owned()]).unwrap();
    let certified = certify();
    scratch.write("cert.pem", certified.cert.pem());
    scratch.write("key.pem", certified.signing_key.serialize_pem());
    scratch.write("other.pem", certify().signing_key.serialize_pem());

    let (_b, client) = b_alone(&scratch, "--tls-cert cert.pem --tls-key key.pem");
    let mut roots = RootCertStore::empty();
    roots.add(certified.cert.der().clone()).unwrap();
    let config = ClientConfig::builder_with_provider(Arc::new(default_provider()))
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_root_certificates(roots)
        .with_no_client_auth();
    let tls = ClientConnection::new(Arc::new(config), "localhost".try_into().unwrap()).unwrap();
    let mut connection = Connection::over(StreamOwned::new(tls, client.socket()));
    assert_eq!(connection.request("GET /healthz", "", "").status, 200);
    let body = json!({ "rows": [row(20)] }).to_string();
    let answer = connection.request("POST /v1/score", "", &body);
    answer.assert_refused(503, "unavailable");

    let peer = scratch.as_b(free_address());
    for (flags, mistake) in [
        ("--tls-cert key.pem --tls-key key.pem", "no certificate"),
        ("--tls-cert cert.pem --tls-key cert.pem", "private key"),
        (
            "--tls-cert cert.pem --tls-key other.pem",
            "does not go with",
        ),
        ("--tls-cert cert.pem", "--tls-key"),
        ("", "cannot listen on"),
    ] {
        let args = format!("{B} {flags} --http {} {peer}", client.address);
        scratch.run(&args).fails(2, mistake);
    }
}
