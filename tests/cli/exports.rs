//! Data as it comes: several rows to an id, unfinished cases, codes, and ids in another spelling.

use std::fmt::Write;

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::{Outcome, Scratch, all_succeed};

const CUSTOMERS: usize = 400;
const STATES: &str = "--label state --positive lost --positive late --negative repaid";

/// The shop writes its ids in small letters. The bank has two loans for every other customer, some
/// of which are still open, and a code for those whom the bureau does not know.
fn exports() -> Scratch {
    let mut rng = StdRng::seed_from_u64(1);
    let mut shop = "id,share\n".to_owned();
    let mut bank = "id,bureau score,state\n".to_owned();
    for customer in 0..CUSTOMERS {
        let share: f64 = rng.random();
        let letter = if customer % 10 == 0 { "X" } else { "" };
        writeln!(shop, "{customer}{},{share:.3}", letter.to_lowercase()).unwrap();
        for loan in 0..1 + customer % 2 {
            let score = rng.random_range(500..800);
            let risk = 3.0 * (share - 0.5) - f64::from(score - 650) / 50.0;
            let state = match rng.random_bool(1.0 / (1.0 + (-risk).exp())) {
                _ if customer % 25 == 3 => "open",
                true => ["lost", "late"][loan],
                false => "repaid",
            };
            let score = if customer % 30 == 4 { 9_999_999 } else { score };
            writeln!(bank, "{customer}{letter},{score},{state}").unwrap();
        }
    }
    let scratch = Scratch::new();
    scratch.write("shop.csv", shop);
    scratch.write("bank.csv", bank);
    scratch
}

fn train(scratch: &Scratch, both: &str, b: &str) -> [Outcome; 2] {
    let common = format!("train --id id --overwrite {both}");
    scratch.run_pair(
        &format!("{common} --data shop.csv --out a"),
        &format!("{common} --data bank.csv --out b --duplicates keep {STATES} {b}"),
    )
}

fn predict(scratch: &Scratch, a: &str, b: &str) -> [Outcome; 2] {
    let b = format!("predict --model b --data bank.csv --duplicates keep {b}");
    let outcomes = scratch.run_pair(&format!("predict --model a {a}"), &b);
    outcomes.map(Outcome::succeeds)
}

fn auc(scratch: &Scratch) -> f64 {
    let [_, b] = predict(scratch, "--data shop.csv", &format!("{STATES} --json"));
    let metrics: Value = serde_json::from_str(&b.stdout).unwrap();
    metrics["auc"].as_f64().unwrap()
}

#[track_caller]
fn assert_said(outcome: &Outcome, text: &str) {
    assert!(outcome.stderr.contains(text), "{}", outcome.stderr);
}

#[test]
fn following_the_warnings_mends_the_model_and_scoring_remembers_how() {
    let scratch = exports();
    let [a, b] = train(&scratch, "", "").map(Outcome::succeeds);
    assert_said(&b, "left out 24 rows with a label of neither class");
    assert_said(&b, "use --missing-in 'bureau score=9999999'");
    assert_said(&a, "both pass --fold-ids case");
    assert_said(&b, "both pass --fold-ids case");
    let ruined = auc(&scratch);

    let mended = train(
        &scratch,
        "--fold-ids case",
        "--missing-in bureau_score=9999999",
    );
    for party in mended.map(Outcome::succeeds) {
        assert!(!party.stderr.contains("--fold-ids") && !party.stderr.contains("ruin"));
    }
    assert!(ruined < 0.75 && auc(&scratch) > 0.85, "{ruined}");

    let [_, b] = predict(
        &scratch,
        "--data shop.csv",
        &format!("{STATES} --out s.csv"),
    );
    assert_said(&b, "the metrics leave out 24 of the scored rows");
    assert!(!b.stderr.contains("unlike the training data"));
    let scores = scratch.read("s.csv");
    let loans = scratch.read("bank.csv");
    assert_eq!(scores.lines().count(), loans.lines().count());
    for (scored, loan) in scores.lines().zip(loans.lines()).skip(1) {
        let (id, score) = scored.split_once(',').unwrap();
        assert!(loan.starts_with(&format!("{id},")) && !score.is_empty());
    }
}

#[test]
fn ids_are_folded_only_if_both_ask() {
    let scratch = exports();
    for party in train(&scratch, "", "--fold-ids zeros,case") {
        party.fails(4, "both pass --fold-ids case,zeros");
    }
}

#[test]
fn drift_is_told_to_its_owner_and_to_the_peer_only_with_leave() {
    let scratch = exports();
    all_succeed(train(&scratch, "", ""));
    scratch.write("percent.csv", scratch.read("shop.csv").replace(",0.", ","));
    let of_peer = "the peer says that its data is unlike what it trained on";
    for (flags, has_drifted, is_told) in [
        ("--data percent.csv", true, false),
        ("--data percent.csv --share-drift", true, true),
        ("--data shop.csv --share-drift", false, false),
    ] {
        let [a, b] = predict(&scratch, flags, "");
        let is_warned = a.stderr.contains("\"share\": unlike the training data");
        assert_eq!(is_warned, has_drifted, "{}", a.stderr);
        assert_eq!(b.stderr.contains(of_peer), is_told, "{}", b.stderr);
        assert!(!b.stderr.contains("\"share\""));
    }
}

#[test]
fn a_part_of_the_data_is_not_replaced_by_a_result() {
    let scratch = exports();
    std::fs::create_dir(scratch.path("parts")).unwrap();
    scratch.write("parts/0.csv", "id\n1\n");
    let as_b = scratch.as_b(crate::support::free_address());
    scratch
        .run(&format!(
            "align --data parts --id id --out parts/0.csv {as_b}"
        ))
        .fails(2, "a part of an input");
}

#[test]
fn a_stream_takes_states_codes_and_folded_ids_too() {
    let scratch = exports();
    let mut bank = scratch.read("bank.csv");
    bank += ",700,lost\n";
    scratch.write("bank.csv", bank);
    let common = "stream --id id --fold-ids case --plain --warmup 128 --max-wait 100ms";
    let of_b = format!("{STATES} --skip-incomplete --missing-in bureau_score=9999999");
    let [_, b] = scratch
        .run_pair(
            &format!("{common} --data shop.csv --out a --clip share=0.1..0.9"),
            &format!("{common} --data bank.csv --out b {of_b}"),
        )
        .map(Outcome::succeeds);
    assert_said(&b, "rows without an id are left out");
    // Every customer but the 16 whose loans are open.
    assert!(
        b.stdout.contains("trained on 384 matched rows"),
        "{}",
        b.stdout
    );

    scratch.write("new-a.csv", "id,share\nax,0.9\nbx,7\n");
    scratch.write("bank.csv", "id,bureau score\nAX,\nBX,9999999\n");
    let [_, b] = predict(&scratch, "--data new-a.csv", "");
    let rows = b.stdout.lines().skip(1);
    let scores: Vec<_> = rows.map(|row| row.split_once(',').unwrap().1).collect();
    assert!(
        scores[0] == scores[1] && !scores[0].is_empty(),
        "{scores:?}"
    );
}
