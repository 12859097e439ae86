//! Limits on runs that are resumed, and on streams.

use serde_json::{Value, json};

use crate::audit::{log_of, logged};
use crate::checkpoints::resumed_from;
use crate::parties::{Parties, SHORT};
use crate::stream::{A, B, append, assert_trained_once, rows, with_files};
use crate::support::{Outcome, Scratch, all_succeed};

const RISK: &str = "warning: the peer's plain weights may tell it much about the labels";

fn stream(scratch: &Scratch, a_flags: &str, b_flags: &str) -> [Outcome; 2] {
    scratch.run_pair(&format!("{A} {a_flags}"), &format!("{B} {b_flags}"))
}

fn stream_of(count: u64) -> Scratch {
    let scratch = with_files();
    append(&scratch, rows(0..count, 1.0));
    scratch
}

#[track_caller]
fn assert_refused(outcomes: [Outcome; 2], flag: &str) {
    for outcome in outcomes {
        outcome.fails(14, flag);
    }
}

#[test]
fn a_resumed_run_is_held_to_the_limits_as_they_are_now_and_a_refusal_costs_no_work() {
    let parties = Parties::unfinished();
    let refused = parties.train("--min-shared-rows 129", SHORT);
    assert_refused(refused, "--min-shared-rows");
    let refused = parties.train("", &format!("{SHORT} --protect-labels"));
    assert_refused(refused, "--protect-labels");
    let resumed = parties.train("--min-shared-rows 128", SHORT);
    assert!(resumed.map(resumed_from)[0] >= 2);
    parties.assert_undisturbed_model();
}

#[test]
fn a_stream_that_runs_out_of_budget_keeps_its_work_and_goes_on_with_more() {
    let scratch = stream_of(400);
    let b_flags = "--holdout 0.25 --checkpoint-every 1h";
    let a_flags = |budget| format!("{b_flags} --score-step 0.5 --max-scored-rows {budget}");
    assert_refused(stream(&scratch, &a_flags(5), b_flags), "--max-scored-rows");
    let scores = |party| logged(&log_of(&scratch, party), "ended", "scores");
    assert_eq!(scores("b"), json!([0]));

    append(&scratch, rows(400..800, 1.0));
    let [_, b] = stream(&scratch, &a_flags(1000), b_flags).map(Outcome::succeeds);
    assert!(b.stderr.contains("resuming with") && !b.stderr.contains("with 0 rows"));
    assert!(
        b.stdout.contains("trained on 600 matched rows"),
        "{}",
        b.stdout
    );
    let summary: Value = serde_json::from_str(&scratch.read("b/summary.json")).unwrap();
    let evaluated = &summary["stream"]["quality"]["rows"];
    assert!(evaluated.as_u64() >= Some(100) && scores("a")[1] == *evaluated);
    assert!(
        summary["disclosed"]
            .to_string()
            .contains("a multiple of 0.5")
    );
}

#[test]
fn a_stream_makes_no_model_of_too_few_rows() {
    let scratch = stream_of(40);
    let [a, _] = stream(&scratch, "--min-shared-rows 65", "");
    a.fails(14, "--warmup 65");
    // The input ends within the warm-up.
    assert_refused(
        stream(&scratch, "--min-shared-rows 64", ""),
        "--min-shared-rows",
    );
    assert!(!scratch.path("b/model.json").exists());

    append(&scratch, rows(40..64, 1.0));
    all_succeed(stream(&scratch, "--min-shared-rows 64", ""));
    assert_trained_once(&scratch, 64);
}

#[test]
fn plain_publications_are_judged_by_the_rows_between_them() {
    let plain = |scratch: &Scratch, b_flags: &str| {
        stream(scratch, "--plain", &format!("--plain {b_flags}"))
    };
    let scratch = stream_of(512);
    let refused = plain(&scratch, "--publish-every 64 --protect-labels");
    assert_refused(refused, "--protect-labels");
    assert_eq!(
        logged(&log_of(&scratch, "a"), "releasing", "run"),
        json!([])
    );
    let [a, b] = plain(&scratch, "--publish-every 64").map(Outcome::succeeds);
    assert!(b.stderr.matches(RISK).count() == 1 && !a.stderr.contains(RISK));
    assert_trained_once(&scratch, 512);

    // The last model would follow the one before by only eight rows.
    let scratch = stream_of(520);
    let [_, b] = plain(&scratch, "--publish-every 256 --protect-labels");
    b.fails(14, " 8 rows with ");
    let releases = logged(&log_of(&scratch, "a"), "releasing", "weights_of");
    assert_eq!(releases, json!([["A", "B"], ["A", "B"]]));
    append(&scratch, rows(520..768, 1.0));
    all_succeed(plain(&scratch, "--publish-every 256 --protect-labels"));
}

#[test]
fn a_restart_does_not_count_the_rows_of_the_last_plain_model_again() {
    let scratch = stream_of(400);
    let plain = || {
        stream(
            &scratch,
            "--plain",
            "--plain --publish-every 9999 --protect-labels",
        )
    };
    all_succeed(plain());
    all_succeed(plain());
    append(&scratch, rows(400..401, 1.0));
    let [_, b] = plain();
    b.fails(14, " 1 rows with ");
}

#[test]
fn the_release_of_a_stream_is_judged_by_all_its_rows_over_its_restarts() {
    let scratch = stream_of(100);
    let release = |flags: &str| {
        let command = |party| format!("release --model {party} --out {party}-plain --overwrite");
        scratch.run_pair(&command("a"), &format!("{} {flags}", command("b")))
    };
    all_succeed(stream(&scratch, "", ""));
    assert_refused(release("--protect-labels"), "--protect-labels");
    all_succeed(release("--protect-labels --seal-partner"));

    append(&scratch, rows(100..200, 1.0));
    all_succeed(stream(&scratch, "", ""));
    let [_, b] = release("--protect-labels").map(Outcome::succeeds);
    assert!(!b.stderr.contains(RISK));
}
