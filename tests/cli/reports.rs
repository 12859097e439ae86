//! The pages and tables that a run leaves for its analyst.

mod browser;
mod by_hand;
mod data;

use std::fs;

use serde_json::Value;

use crate::stream;
use crate::support::{Outcome, Scratch, all_succeed, free_address};
use data::{A, B, parse, predict, trained, with_data};

const FIXTURES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures");

fn json(scratch: &Scratch, name: &str) -> Value {
    serde_json::from_str(&scratch.read(name)).unwrap()
}

/// A page's words, each after one blank, without its markup.
fn words(scratch: &Scratch, name: &str) -> String {
    let page = scratch.read(name);
    let texts = page.split('<').filter_map(|piece| piece.split_once('>'));
    let words = texts.flat_map(|(_, text)| text.split_whitespace());
    words.collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in {text}");
    }
}

/// The figure that follows `label` on a page.
#[track_caller]
fn figure_after(words: &str, label: &str) -> f64 {
    let (_, rest) = words.split_once(&format!("{label} ")).unwrap();
    rest.split(' ').next().unwrap().parse().unwrap()
}

/// The share of all pairs of a positive and a negative row in which the positive scores higher.
fn auc(rows: &[data::Line], column: &str) -> f64 {
    let scores_of = |label: &str| -> Vec<f64> {
        let of_class = rows.iter().filter(|row| row["label"] == label);
        of_class.map(|row| row[column].parse().unwrap()).collect()
    };
    let [positives, negatives] = ["1", "0"].map(scores_of);
    let mut wins = 0.0;
    for positive in &positives {
        for negative in &negatives {
            wins += f64::from(positive > negative) + f64::from(positive == negative) / 2.0;
        }
    }
    wins / (positives.len() * negatives.len()) as f64
}

fn release(scratch: &Scratch, flags: &str) {
    let args = |party| format!("release --threads 1 {}", flags.replace("{}", party));
    all_succeed(scratch.run_pair(&args("a"), &args("b")));
}

#[test]
fn a_run_can_be_traced_and_its_figures_found_again() {
    let scratch = with_data();
    let unused_key = "f".repeat(64);
    let flags = format!("--holdout 0.3 --holdout-scores b/held.csv --peer {unused_key}");
    all_succeed(scratch.run_pair(A, &format!("{B} {flags}")));

    let inspection =
        scratch.run("inspect --data b.csv --id id --label y --missing-in age=-1 --json");
    let inspection: Value = serde_json::from_str(&inspection.succeeds().stdout).unwrap();
    let hash = inspection["hash"].as_str().unwrap();
    let peer = scratch.fingerprint("a").to_string();
    let summary = json(&scratch, "b/summary.json");
    let provenance = &summary["provenance"];
    assert_eq!(provenance["data_hash"], hash);
    assert_eq!(provenance["peer_fingerprint"], peer);
    let date = provenance["date"].as_str().unwrap();
    let age = humantime::parse_rfc3339(date).unwrap().elapsed().unwrap();
    assert!(age.as_secs() < 3600);
    let page = words(&scratch, "b/report.html");
    assert_has(&page, &[hash, &peer, date, "Group 10", "two intercepts"]);
    assert!(!scratch.read("a/summary.json").contains(hash));

    let held_out = parse(&scratch.read("b/held.csv"));
    let rows = parse(&scratch.read("b.csv"));
    let scored = predict(&scratch, "", "--points");
    assert_eq!(held_out.len(), data::ROWS * 3 / 10);
    for row in &held_out {
        let id: usize = row["id"].parse().unwrap();
        assert_eq!(row["label"], rows[id]["y"]);
        for column in ["score", "points"] {
            let [found, expected] = [row, &scored[id]].map(|line| data::number(line, column));
            assert!((found - expected).abs() < 1e-4 * expected, "{row:?}");
        }
    }
    let joint = auc(&held_out, "score");
    let uplift = joint - auc(&held_out, "alone_score");
    let intervals = &summary["evaluation"]["intervals"];
    for (name, expected) in [
        ("auc", joint),
        ("gini", 2.0 * joint - 1.0),
        ("uplift", uplift),
    ] {
        let [low, value, high] =
            ["low", "value", "high"].map(|end| intervals[name][end].as_f64().unwrap());
        assert!((value - expected).abs() < 1e-9 && low < value && value < high);
        assert_has(&page, &[&format!("{low:.4} to {high:.4}")]);
    }
}

#[test]
fn a_further_output_replaces_nothing_that_is_needed() {
    let scratch = trained("");
    let peer = scratch.as_b(free_address());
    let train = |flags: &str| {
        let command = B.replace("--out b", "--out new");
        scratch.run(&format!("{command} {peer} --holdout-scores {flags}"))
    };
    train("held.csv").fails(2, "--holdout-scores needs");
    train("- --holdout 0.2").fails(2, "not standard output");
    train("nowhere/held.csv --holdout 0.2").fails(8, "cannot write");
    for path in [
        "b.csv",
        "b.pem",
        "b/model.json",
        "new/report.html",
        "new/../new/checkpoints",
    ] {
        let said = format!("--holdout-scores {path} would replace");
        train(&format!("{path} --holdout 0.2")).fails(2, &said);
    }

    let predict = |flags: &str| {
        scratch.run(&format!(
            "predict --data b.csv --model b {peer} --report {flags}"
        ))
    };
    predict("b.csv").fails(2, "--report b.csv would replace an input");
    predict("b/report.html").fails(2, "would replace part of a model");
    predict("./same --out same").fails(2, "name the same file");
}

#[test]
fn scoring_with_labels_writes_a_report_and_never_fails_for_it() {
    let scratch = trained("--holdout 0.3");
    let training_report = scratch.read("b/report.html");
    let report = "b/scoring-report.html";
    let score = |b_flags: &str| {
        let [_, b] = scratch
            .run_pair(
                "predict --data a.csv --threads 1 --model a",
                &format!("predict --data b.csv --threads 1 --model b {b_flags}"),
            )
            .map(Outcome::succeeds);
        b
    };
    score("");
    assert!(!scratch.path(report).exists());
    for _ in 0..2 {
        let outcome = score("--label y --json");
        let metrics: Value = serde_json::from_str(&outcome.stdout).unwrap();
        let auc = format!("AUC {:.4}", metrics["auc"].as_f64().unwrap());
        assert_has(
            &words(&scratch, report),
            &[&auc, "Deciles", "The score: PSI"],
        );
        assert!(!outcome.stderr.contains("no report"));
    }
    assert_eq!(scratch.read("b/report.html"), training_report);
    assert!(!scratch.path("a/scoring-report.html").exists());

    all_succeed(scratch.run_pair(&format!("{A} --overwrite"), &format!("{B} --overwrite")));
    assert!(!scratch.path(report).exists());
    scratch.write(report, "my own notes");
    assert_has(
        &score("--label y").stderr,
        &["warning: no report was written"],
    );
    assert_eq!(scratch.read(report), "my own notes");
}

#[test]
fn each_party_finds_the_shift_in_its_own_columns() {
    let scratch = trained("");
    // Every fourth row is from the west, and is now from the south.
    scratch.write("a.csv", scratch.read("a.csv").replace("west", "south"));
    all_succeed(scratch.run_pair(
        "predict --data a.csv --threads 1 --model a --report a.html",
        "predict --data b.csv --threads 1 --model b --report b.html",
    ));
    let of_a = words(&scratch, "a.html");
    let half_a_row = 0.5 / data::ROWS as f64;
    let expected = 0.25 * 2f64.ln() + (0.25 - half_a_row) * (0.25 / half_a_row).ln();
    assert!((figure_after(&of_a, "region : PSI") - expected).abs() < 1e-4);
    assert_has(&of_a, &["large shift", "have shifted 1 of 5"]);
    assert!(!of_a.contains("AUC") && !of_a.contains("job") && !of_a.contains("the score: PSI"));

    let of_b = words(&scratch, "b.html");
    assert_has(
        &of_b,
        &[
            "Your part of the score: PSI 0.0000",
            "have shifted 0 of 4",
            "no labels",
        ],
    );
    assert!(!of_b.contains("region"));
}

#[test]
fn a_release_has_the_report_and_the_coefficients_that_its_training_could_not() {
    let scratch = trained("--sealed --holdout 0.3");
    assert!(!scratch.path("b/coefficients.csv").exists());
    release(&scratch, "--model {} --out {}-plain");
    by_hand::assert_reproduced(&scratch, "-plain");
    let training = json(&scratch, "b/summary.json");
    let auc = training["evaluation"]["joint"]["auc"].as_f64().unwrap();
    let sealed_run = training["run"].as_str().unwrap();
    let page = words(&scratch, "b-plain/report.html");
    assert_has(
        &page,
        &[
            &format!("AUC {auc:.4}"),
            sealed_run,
            "Record of the release",
            "reference",
        ],
    );
    let run = &json(&scratch, "b-plain/model.json")["run"];
    assert_eq!(&json(&scratch, "b-plain/summary.json")["run"], run);
    predict(&scratch, "-plain", "--report b.html");
    assert_has(&words(&scratch, "b.html"), &["The score: PSI"]);

    // A third of the rows are pilots', so a holdout leaves their flag about this deviation.
    let lines = parse(&scratch.read("b-plain/coefficients.csv"));
    let pilot = lines
        .iter()
        .find(|line| line["feature"] == "job=pilot")
        .unwrap();
    let deviation = data::number(pilot, "influence") / data::number(pilot, "weight").abs();
    assert!((deviation - (2f64 / 9.0).sqrt()).abs() < 0.03);

    fs::remove_file(scratch.path("a/summary.json")).unwrap();
    release(
        &scratch,
        "--model {} --out {}-plain --overwrite --seal-partner",
    );
    for stale in ["coefficients.csv", "scorecard.csv"] {
        assert!(!scratch.path("a-plain").join(stale).exists());
    }
    let page = words(&scratch, "a-plain/report.html");
    assert_has(
        &page,
        &["No summary of that run", "Your weights are sealed"],
    );
    assert!(!page.contains("Rows trained on"));
}

#[test]
fn a_streams_model_is_released_with_a_report() {
    let scratch = stream::with_files();
    stream::append(&scratch, stream::rows(0..300, 2.0));
    let flags = "--holdout 0.2";
    let [a, b] = [stream::A, stream::B].map(|command| format!("{command} {flags}"));
    all_succeed(scratch.run_pair(&a, &b));
    release(&scratch, "--model {} --out {}-plain");
    by_hand::assert_reproduced(&scratch, "-plain");
    let page = words(&scratch, "b-plain/report.html");
    assert_has(
        &page,
        &[
            "of a stream",
            "held-out rows",
            "keeps no counts",
            "approximate",
        ],
    );
}

#[test]
fn a_model_of_the_first_release_gets_reports_that_say_what_it_lacks() {
    let scratch = Scratch::new();
    let copied = std::process::Command::new("cp")
        .args(["-r", "a.csv", "b.csv", "sealed"])
        .arg(scratch.path("."))
        .current_dir(format!("{FIXTURES}/1"))
        .status();
    assert!(copied.unwrap().success());
    release(&scratch, "--model sealed/{} --out {}");
    by_hand::assert_reproduced(&scratch, "");
    assert_has(&words(&scratch, "b/report.html"), &["keeps no counts"]);
    predict(&scratch, "", "--report b.html");
    assert_has(
        &words(&scratch, "b.html"),
        &["keeps no scores", "keeps no distributions"],
    );
}
