//! `caesar stream`.

use std::fs::{self, File};
use std::io::Write;
use std::ops::Range;
use std::process::Stdio;

use caesar_io::net::Relay;
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rustix::process::Signal;
use serde_json::Value;

use crate::support::{Process, Scratch, free_address, wait_for};

pub(crate) const A: &str = "stream --data a.csv --id id --out a --threads 1 --status-every 0";
pub(crate) const B: &str = "stream --data b.csv --id id --label y --out b --threads 1 --status-every 0 --warmup 64 --batch-size 32";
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
        File::options()
            .create(true)
            .append(true)
            .open(scratch.path(name))
            .unwrap()
            .write_all(lines.as_bytes())
            .unwrap();
    }
}

pub(crate) fn start(scratch: &Scratch, a_words: &str, b_words: &str) -> [Process; 2] {
    let address = free_address();
    [
        format!("{a_words} {}", scratch.as_a(address)),
        format!("{b_words} {}", scratch.as_b(address)),
    ]
    .map(|words| scratch.start(&words))
}

fn json(scratch: &Scratch, name: &str) -> Value {
    fs::read(scratch.path(name))
        .map_or(Value::Null, |bytes| serde_json::from_slice(&bytes).unwrap())
}

fn status(scratch: &Scratch, party: &str) -> Value {
    json(scratch, &format!("{party}/summary.json"))["stream"].take()
}

/// Waits until B's status has `count` or more for `name`.
pub(crate) fn reaches(scratch: &Scratch, name: &str, count: u64) {
    wait_for(name, || {
        (status(scratch, "b")[name].as_u64() >= Some(count)).then_some(())
    });
}

/// Every row was read once and trained on once.
#[track_caller]
pub(crate) fn assert_exactly(scratch: &Scratch, rows: u64) {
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
    let [_, b] = scratch.run_pair(&a, &b).map(|outcome| outcome.succeeds());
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
    // No batch goes out before it is full, so every run takes the same steps and publishes the same models.
    let b_words =
        format!("{B} {shared} --metrics-window 100 --max-wait 1day --publish-every 32 --l2 1000");
    let [a, b] = start(&scratch, &format!("{A} {shared}"), &b_words);
    append(&scratch, rows(0..1000, 3.0));
    reaches(&scratch, "trained", 800);
    assert!(
        wait_for("an AUC", || status(&scratch, "b")["quality"]["auc"]
            .as_f64())
            > 0.85
    );
    assert!(scores_rise(&scratch));
    // Models are published all the while that this scores, and each of them passes.
    append(&scratch, rows(1000..4000, 3.0));
    assert!(scores_rise(&scratch));

    append(&scratch, rows(4000..7000, -3.0));
    reaches(&scratch, "trained", 5600);
    a.signal(Signal::TERM);
    assert!(
        a.finish()
            .succeeds()
            .stdout
            .contains("trained on 5600 matched rows; the sealed model")
    );
    assert!(
        b.finish()
            .succeeds()
            .stderr
            .contains("on the latest 100 held-out rows")
    );
    assert!(status(&scratch, "b")["quality"]["auc"].as_f64().unwrap() > 0.85);
    assert!(status(&scratch, "a")["quality"].is_null());
    assert!(!scores_rise(&scratch));
}

#[test]
fn killing_either_party_loses_and_repeats_no_row() {
    let scratch = with_files();
    let words = [A, B].map(|words| format!("{words} --checkpoint-every 0 --max-pending 300"));
    for (round, killed) in [0, 1].into_iter().enumerate() {
        let first = 1500 * round as u64;
        // B's rows come in another order, so that there are always some waiting.
        let [a_lines, b_lines] = rows(first..first + 1500, 3.0);
        let b_lines: Vec<_> = b_lines.split_inclusive('\n').collect();
        append(
            &scratch,
            [
                a_lines,
                b_lines
                    .chunks(100)
                    .flat_map(|block| block.iter().rev().copied())
                    .collect(),
            ],
        );
        let mut parties = Vec::from(start(
            &scratch,
            &format!("{} --follow", words[0]),
            &format!("{} --follow", words[1]),
        ));
        reaches(&scratch, "trained", first + 600);
        drop(parties.remove(killed));
        parties.remove(0).finish().fails(6, "peer");
    }
    let [a, _] = scratch
        .run_pair(&words[0], &words[1])
        .map(|outcome| outcome.succeeds());
    assert!(
        a.stderr.contains("resuming with") && !a.stderr.contains("resuming with 0 "),
        "{}",
        a.stderr
    );
    assert_exactly(&scratch, 3000);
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
    let a_words = format!(
        "{} --retry {}",
        A.replace("a.csv", "-"),
        scratch.as_a(relay.local_addr())
    );
    let mut a = scratch.spawn(scratch.command(&a_words).stdin(Stdio::piped()));
    let mut input = a.child.stdin.take().unwrap();
    write!(input, "{}{}", HEADERS[0], first[0]).unwrap();
    reaches(&scratch, "trained", 320);
    relay.cut();
    a.says("trying again");
    write!(input, "{}", second[0]).unwrap();
    drop(input);
    a.finish().succeeds();
    b.finish().succeeds();
    assert_exactly(&scratch, 500);
}

#[test]
fn a_bad_line_ends_the_stream_before_it_unless_it_is_skipped() {
    let scratch = with_files();
    append(&scratch, rows(0..20, 3.0));
    append(&scratch, ["r20,1,2\n".into(), String::new()]);
    let [a, b] = scratch.run_pair(A, B);
    a.fails(3, "a.csv, line 22");
    b.fails(7, "peer");
    // The warm-up was cut short, so this model is provisional and its rows are trained on again below.
    assert!(scratch.path("b/model.json").exists());

    append(&scratch, rows(21..101, 3.0));
    let [a, _] = scratch
        .run_pair(&format!("{A} --skip-bad-lines"), B)
        .map(|outcome| outcome.succeeds());
    assert!(
        a.stderr
            .contains("skipped a line (1 so far): a.csv, line 22"),
        "{}",
        a.stderr
    );
    assert_exactly(&scratch, 100);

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
    let _ = scratch
        .run_pair(train[0], train[1])
        .map(|outcome| outcome.succeeds());
    let [a, b] = [(A, "a"), (B, "b")]
        .map(|(words, party)| format!("{words} --warm-start old-{party} --learning-rate 0.001"));
    let _ = scratch
        .run_pair(&format!("{a} --plain"), &b)
        .map(|outcome| outcome.fails(4, "passes --plain"));
    let _ = scratch
        .run_pair(&a, &format!("{b} --holdout 0.1"))
        .map(|outcome| outcome.fails(4, "passes --holdout"));

    for _ in 0..2 {
        let _ = scratch
            .run_pair(&format!("{a} --plain"), &format!("{b} --plain"))
            .map(|outcome| outcome.succeeds());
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
    assert_exactly(&scratch, 300);
    assert!(scores_rise(&scratch));
}

#[test]
fn delayed_rows_are_held_back_until_the_input_ends() {
    let scratch = with_files();
    append(&scratch, rows(0..100, 3.0));
    let words = format!("{B} --label-delay 1day");
    let [a, b] = start(&scratch, A, &format!("{words} --follow"));
    reaches(&scratch, "peer_waiting", 100);
    b.signal(Signal::TERM);
    let _ = [a, b].map(|party| party.finish().succeeds());
    assert!(status(&scratch, "b")["waiting"] == 100 && status(&scratch, "a")["peer_waiting"] == 0);

    let _ = scratch
        .run_pair(A, &words)
        .map(|outcome| outcome.succeeds());
    assert_exactly(&scratch, 100);
}

#[test]
fn unmatched_rows_expire_and_mistakes_are_named() {
    let scratch = with_files();
    append(
        &scratch,
        [rows(0..10, 3.0)[0].clone(), rows(10..15, 3.0)[1].clone()],
    );
    let alone = |words: String| scratch.run(&format!("{words} {}", scratch.as_a(free_address())));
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
