//! The audit log, and the budgets that are counted from it.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::{Value, json};

use crate::parties::{Parties, SHORT};
use crate::support::{Outcome, Scratch, all_succeed, free_address};

const PREDICT_A: &str = "predict --data a.csv --model a";
const PREDICT_B: &str = "predict --data b.csv --model b";

/// The lines of a party's default log.
pub(crate) fn log_of(scratch: &Scratch, party: &str) -> Vec<Value> {
    let text = scratch.read(&format!("{party}.audit.jsonl"));
    let parse = |line| serde_json::from_str(line).unwrap();
    text.lines().map(parse).collect()
}

/// One `field` of each line about an `event`.
pub(crate) fn logged(log: &[Value], event: &str, field: &str) -> Value {
    let lines = log.iter().filter(|line| line["event"] == event);
    lines.map(|line| line[field].clone()).collect()
}

#[test]
fn each_party_logs_who_asked_for_what_and_its_budget_spans_the_runs() {
    let parties = Parties::new();
    let budget = "--max-scored-rows 287 --score-step 0.25";
    parties.train_successfully(budget, &format!("{SHORT} --holdout 0.25 --seal-partner"));
    let after_training = parties.read("a.audit.jsonl");
    let predict = || parties.run_pair(&format!("{PREDICT_A} {budget}"), PREDICT_B);
    all_succeed(predict());
    let [a, b] = predict();
    a.fails(14, "128 more scored rows, after 160 for this peer");
    let b = b.fails(14, "the peer's --max-scored-rows");
    assert!(b.stdout.is_empty() && !b.stderr.contains("287"));
    assert!(parties.read("a.audit.jsonl").starts_with(&after_training));

    for (party, peer) in [("a", "b"), ("b", "a")] {
        let log = log_of(&parties, party);
        let of = |event, field| logged(&log, event, field);
        assert_eq!(
            of("started", "command"),
            json!(["train", "predict", "predict"])
        );
        assert_eq!(of("agreed", "settings")[0]["holdout"], "0.25");
        assert_eq!(of("matched", "shared_rows"), json!([128, 128, 128]));
        assert_eq!(of("scoring", "rows"), json!([32, 128]));
        assert_eq!(of("scoring", "step"), json!([0.25, 0.25]));
        assert_eq!(of("releasing", "weights_of"), json!([["B"]]));
        assert_eq!(
            of("ended", "outcome"),
            json!(["success", "success", "limit"])
        );
        assert_eq!(of("ended", "limit")[2], "max-scored-rows");
        let peer = parties.fingerprint(peer).to_string();
        for line in &log {
            assert_eq!(line["peer"], peer);
            assert!(humantime::parse_rfc3339(line["time"].as_str().unwrap()).is_ok());
        }
        let file = parties.path(&format!("{party}.audit.jsonl"));
        assert_eq!(file.metadata().unwrap().permissions().mode() & 0o777, 0o600);
    }
    let limits = logged(&log_of(&parties, "a"), "started", "limits");
    assert_eq!(
        limits[0],
        json!({"max-scored-rows": "287", "score-step": "0.25"})
    );

    let recent = format!("{PREDICT_A} {budget} --budget-period 1ms");
    all_succeed(parties.run_pair(&recent, PREDICT_B));
    // With no scoring left, the peer does not learn the shared ids either.
    let [a, _] = parties.run_pair(&format!("{PREDICT_A} --max-scorings 3"), PREDICT_B);
    a.fails(14, "--max-scorings 3");
    let matchings = logged(&log_of(&parties, "b"), "matched", "shared_rows");
    assert_eq!(matchings.as_array().unwrap().len(), 4);
}

#[test]
fn a_log_neither_spoils_another_file_nor_is_replaced_by_a_result() {
    let parties = Parties::new();
    let align = |party: &str, flags: &str| format!("align --data {party}.csv --id id {flags}");
    let alone =
        |flags: &str| parties.run(&(align("b", flags) + " " + &parties.as_b(free_address())));
    for file in ["b.csv", "b.pem"] {
        let before = parties.read(file);
        alone(&format!("--audit-log {file}")).fails(8, "is not an audit log");
        assert_eq!(parties.read(file), before);
    }
    alone("--audit-log .").fails(8, "is a folder");

    let [_, b] = parties.run_pair(&align("a", ""), &align("b", "--audit-log log --out log"));
    b.fails(2, "would replace an audit log");
    alone("--out a.audit.jsonl").fails(2, "would replace an audit log");
    assert_eq!(parties.read("log").lines().count(), 3);
}

#[test]
fn a_default_log_that_cannot_be_written_stops_only_a_party_with_a_budget() {
    let parties = Parties::new();
    fs::create_dir(parties.path("a.audit.jsonl")).unwrap();
    let [a, _] = parties.train("", SHORT).map(Outcome::succeeds);
    assert!(a.stderr.contains("warning: this run is in no audit log"));

    let as_a = parties.as_a(free_address());
    let with_budget = format!("{PREDICT_A} --max-scorings 1");
    let refusal = parties.run(&format!("{with_budget} {as_a}"));
    refusal.fails(8, "--audit-log");
    let remedied = format!("{with_budget} --audit-log logs/a.jsonl");
    all_succeed(parties.run_pair(&remedied, PREDICT_B));
}

#[test]
fn a_log_that_fails_during_a_run_stops_only_a_party_that_depends_on_it() {
    let parties = Parties::new();
    let log = parties.path("b.audit.jsonl");
    let align = |b_flags: &str| {
        let address = free_address();
        let as_b = parties.as_b(address);
        let mut b = parties.start(&format!("align --data b.csv --id id {b_flags} {as_b}"));
        b.wait_for_stderr("waiting on");
        fs::remove_file(&log).unwrap();
        fs::create_dir(&log).unwrap();
        parties.run(&format!(
            "align --data a.csv --id id {}",
            parties.as_a(address)
        ));
        let outcome = b.finish();
        fs::remove_dir(&log).unwrap();
        outcome
    };
    let said = align("").succeeds().stderr;
    assert_eq!(said.matches("warning: the audit log lacks").count(), 1);
    for b_flags in ["--max-scorings 1", "--audit-log b.audit.jsonl"] {
        align(b_flags).fails(8, "b.audit.jsonl is a folder");
    }
}
