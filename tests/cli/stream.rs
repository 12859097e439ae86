//! `caesar stream`.

use std::fs::{self, File};
use std::io::Write;
use std::ops::Range;
use std::process::Stdio;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rustix::process::Signal;
use serde_json::Value;

use crate::relay::Relay;
use crate::support::{Outcome, Process, Scratch, all_succeed, free_address, wait_for, wait_until};

pub(crate) const A: &str = "stream --data a.csv --id id --out a --threads 1 --status-every 0";
pub(crate) const B: &str = "stream --data b.csv --id id --label y --out b --threads 1 \
    --status-every 0 --warmup 64 --batch-size 32";
pub(crate) const HEADERS: [&str; 2] = ["id,x\n", "id,y,noise\n"];

/// A's lines and B's. The label follows A's column, the other way round if `slope` is negative.
pub(crate) fn rows(ids: Range<u64>, slope: f64) -> [String; 2] {
    let mut lines = [String::new(), String::new()];
    for id in ids {
        let mut rng = ChaCha8Rng::seed_from_u64(id);
        let x = rng.random_range(-2.0..2.0);
        let noise = rng.random::<f64>();
        let label = u8::from(rng.random_bool(1.0 / (1.0 + f64::exp(-slope * x))));
        lines[0] += &format!("r{id},{x:.3}\n");
        lines[1] += &format!("r{id},{label},{noise:.3}\n");
    }
    lines
}

pub(crate) fn with_files() -> Scratch {
    let scratch = Scratch::new();
    append(&scratch, HEADERS.map(String::from));
    scratch
}

pub(crate) fn append(scratch: &Scratch, lines: [String; 2]) {
    for (name, lines) in ["a.csv", "b.csv"].into_iter().zip(lines) {
        let path = scratch.path(name);
        let mut file = File::options()
            .create(true)
            .append(true)
            .open(path)
            .unwrap();
        file.write_all(lines.as_bytes()).unwrap();
    }
}

pub(crate) fn start(scratch: &Scratch, a_args: &str, b_args: &str) -> [Process; 2] {
    let address = free_address();
    let a = scratch.start(&format!("{a_args} {}", scratch.as_a(address)));
    let b = scratch.start(&format!("{b_args} {}", scratch.as_b(address)));
    [a, b]
}

fn json(scratch: &Scratch, name: &str) -> Value {
    match fs::read(scratch.path(name)) {
        Ok(bytes) => serde_json::from_slice(&bytes).unwrap(),
        Err(_) => Value::Null,
    }
}

fn status(scratch: &Scratch, party: &str) -> Value {
    json(scratch, &format!("{party}/summary.json"))["stream"].take()
}

/// Waits until B's status has `count` or more for `name`.
pub(crate) fn wait_for_status(scratch: &Scratch, name: &str, count: u64) {
    wait_until(name, || status(scratch, "b")[name].as_u64() >= Some(count));
}

/// Every row was read once and trained on once.
#[track_caller]
pub(crate) fn assert_trained_once(scratch: &Scratch, rows: u64) {
    for status in ["a", "b"].map(|party| status(scratch, party)) {
        assert!(
            status["received"] == rows && status["trained"] == rows,
            "{status}"
        );
    }
}

fn scores_rise(scratch: &Scratch) -> bool {
    scratch.write("new-a.csv", "id,x\nlow,-1.5\nhigh,1.5\n");
    scratch.write("new-b.csv", "id,noise\nlow,0.5\nhigh,0.5\nstranger,0.5\n");
    let [a, b] = ["a", "b"]
        .map(|party| format!("predict --data new-{party}.csv --model {party} --threads 1"));
    let [_, b] = scratch.run_pair(&a, &b).map(Outcome::succeeds);
    let scores: Vec<f64> = b
        .stdout
        .lines()
        .filter_map(|line| line.split_once(',')?.1.parse().ok())
        .collect();
    assert!((scores[0] - scores[1]).abs() > 0.7, "{scores:?}");
    scores[0] < scores[1]
}

#[test]
fn the_model_follows_drift_and_scores_while_the_stream_runs() {
    let scratch = with_files();
    let shared = "--follow --holdout 0.2";
    // No batch goes out before it is full, so every run takes the same steps and publishes the same
    // models.
    let b_args =
        format!("{B} {shared} --metrics-window 100 --max-wait 1day --publish-every 32 --l2 1000");
    let [a, b] = start(&scratch, &format!("{A} {shared}"), &b_args);
    append(&scratch, rows(0..1000, 3.0));
    wait_for_status(&scratch, "trained", 800);
    let auc = wait_for("an AUC", || {
        status(&scratch, "b")["quality"]["auc"].as_f64()
    });
    assert!(auc > 0.85);
    assert!(scores_rise(&scratch));
    // Models are published all the while that this scores, and each of them passes.
    append(&scratch, rows(1000..4000, 3.0));
    assert!(scores_rise(&scratch));

    append(&scratch, rows(4000..7000, -3.0));
    wait_for_status(&scratch, "trained", 5600);
    a.signal(Signal::TERM);
    let a = a.finish().succeeds();
    let b = b.finish().succeeds();
    assert!(
        a.stdout
            .contains("trained on 5600 matched rows; the sealed model")
    );
    assert!(b.stderr.contains("on the latest 100 held-out rows"));
    assert!(status(&scratch, "b")["quality"]["auc"].as_f64().unwrap() > 0.85);
    assert!(status(&scratch, "a")["quality"].is_null());
    assert!(!scores_rise(&scratch));
}

#[test]
fn killing_either_party_loses_and_repeats_no_row() {
    let scratch = with_files();
    let args = [A, B].map(|args| format!("{args} --checkpoint-every 0 --max-pending 300"));
    for (round, killed) in [0, 1].into_iter().enumerate() {
        let first = 1500 * round as u64;
        // B's rows come in another order, so that there are always some waiting.
        let [a_lines, b_lines] = rows(first..first + 1500, 3.0);
        let mut b_lines: Vec<_> = b_lines.split_inclusive('\n').collect();
        for block in b_lines.chunks_mut(100) {
            block.reverse();
        }
        append(&scratch, [a_lines, b_lines.concat()]);
        let mut parties = Vec::from(start(
            &scratch,
            &format!("{} --follow", args[0]),
            &format!("{} --follow", args[1]),
        ));
        wait_for_status(&scratch, "trained", first + 600);
        drop(parties.remove(killed));
        parties.remove(0).finish().fails(6, "peer");
    }
    let [a, _] = scratch.run_pair(&args[0], &args[1]).map(Outcome::succeeds);
    assert!(
        a.stderr.contains("resuming with") && !a.stderr.contains("resuming with 0 "),
        "{}",
        a.stderr
    );
    assert_trained_once(&scratch, 3000);
    assert!(scores_rise(&scratch));
}

#[test]
fn a_retry_loses_nothing_of_standard_input() {
    let scratch = with_files();
    let address = free_address();
    let relay = Relay::start(address, None, Default::default()).unwrap();
    let [first, second] = [0..320, 320..500].map(|ids| rows(ids, 3.0));
    append(&scratch, [String::new(), first[1].clone() + &second[1]]);
    let b = scratch.start(&format!("{B} --retry {}", scratch.as_b(address)));
    let a_args = format!(
        "{} --retry {}",
        A.replace("a.csv", "-"),
        scratch.as_a(relay.local_addr())
    );
    let mut a = scratch.spawn(scratch.command(&a_args).stdin(Stdio::piped()));
    let mut input = a.child.stdin.take().unwrap();
    write!(input, "{}{}", HEADERS[0], first[0]).unwrap();
    wait_for_status(&scratch, "trained", 320);
    relay.cut();
    a.wait_for_stderr("trying again");
    write!(input, "{}", second[0]).unwrap();
    drop(input);
    a.finish().succeeds();
    b.finish().succeeds();
    assert_trained_once(&scratch, 500);
}

#[test]
fn a_bad_line_ends_the_stream_before_it_unless_it_is_skipped() {
    let scratch = with_files();
    append(&scratch, rows(0..20, 3.0));
    append(&scratch, ["r20,1,2\n".into(), String::new()]);
    let [a, b] = scratch.run_pair(A, B);
    a.fails(3, "a.csv, line 22");
    b.fails(7, "peer");
    // The warm-up was cut short, so this model is provisional and its rows are trained on again
    // below.
    assert!(scratch.path("b/model.json").exists());

    append(&scratch, rows(21..101, 3.0));
    let [a, _] = scratch
        .run_pair(&format!("{A} --skip-bad-lines"), B)
        .map(Outcome::succeeds);
    assert!(
        a.stderr
            .contains("skipped a line (1 so far): a.csv, line 22"),
        "{}",
        a.stderr
    );
    assert_trained_once(&scratch, 100);

    append(&scratch, ["r101,much\n".into(), String::new()]);
    let [a, _] = scratch.run_pair(A, B);
    a.fails(3, "a.csv, line 103");
    scratch
        .run(&format!("{A} --ignore x {}", scratch.as_a(free_address())))
        .fails(4, "--ignore differs");
}

#[test]
fn a_stream_starts_from_a_batch_model_and_publishes_plain_weights_if_both_ask() {
    let scratch = with_files();
    append(&scratch, rows(0..300, 3.0));
    let train = [
        "train --data a.csv --id id --out old-a",
        "train --data b.csv --id id --label y --epochs 3 --out old-b",
    ];
    all_succeed(scratch.run_pair(train[0], train[1]));
    let [a, b] = [(A, "a"), (B, "b")]
        .map(|(args, party)| format!("{args} --warm-start old-{party} --learning-rate 0.001"));
    for outcome in scratch.run_pair(&format!("{a} --plain"), &b) {
        outcome.fails(4, "passes --plain");
    }
    for outcome in scratch.run_pair(&a, &format!("{b} --holdout 0.1")) {
        outcome.fails(4, "passes --holdout");
    }

    for _ in 0..2 {
        all_succeed(scratch.run_pair(&format!("{a} --plain"), &format!("{b} --plain")));
    }
    let [before, after] = ["old-a", "a"].map(|model| {
        json(&scratch, &format!("{model}/model.json"))["plain"]["weights"]["x"]
            .as_f64()
            .unwrap()
    });
    assert!(
        before > 2.0 && (before - after).abs() < 0.01,
        "{before} became {after}"
    );
    assert_trained_once(&scratch, 300);
    assert!(scores_rise(&scratch));
}

#[test]
fn delayed_rows_are_held_back_until_the_input_ends() {
    let scratch = with_files();
    append(&scratch, rows(0..100, 3.0));
    let args = format!("{B} --label-delay 1day");
    let [a, b] = start(&scratch, A, &format!("{args} --follow"));
    wait_for_status(&scratch, "peer_waiting", 100);
    b.signal(Signal::TERM);
    all_succeed([a.finish(), b.finish()]);
    assert!(status(&scratch, "b")["waiting"] == 100 && status(&scratch, "a")["peer_waiting"] == 0);

    all_succeed(scratch.run_pair(A, &args));
    assert_trained_once(&scratch, 100);
}

#[test]
fn unmatched_rows_expire_and_mistakes_are_named() {
    let scratch = with_files();
    append(
        &scratch,
        [rows(0..10, 3.0)[0].clone(), rows(10..15, 3.0)[1].clone()],
    );
    let alone = |args: String| scratch.run(&format!("{args} {}", scratch.as_a(free_address())));
    alone(A.replace("--id id", "--id key")).fails(2, "--id");
    alone(A.replace("a.csv", "absent.csv")).fails(3, "absent.csv");
    alone(format!("{A} --labels b.csv")).fails(2, "--labels needs --label");
    alone(format!("{A} --max-pending 0")).fails(2, "--max-pending");

    let [a, b] = scratch.run_pair(
        &format!("{A} --match-window 200ms"),
        &format!("{B} --follow"),
    );
    a.fails(3, "none of this side's 10 rows matched one of the peer's 5");
    b.fails(3, "check that --id");
    assert_eq!(status(&scratch, "a")["expired"], 10);
}
