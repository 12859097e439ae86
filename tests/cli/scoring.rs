//! `caesar predict` scores the right person, and harms nothing.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::parties::{Parties, SHORT};
use crate::support::{Outcome, all_succeed, free_address};

const BY_POSITION: &str = "warning: rows are matched by position";

/// Two parties with a model, trained with `--id id` and these flags of B's.
fn trained(flags: &str) -> Parties {
    let parties = Parties::new();
    parties.train_successfully("", &format!("{SHORT} {flags}"));
    parties
}

/// Runs `predict` with more flags for each party.
fn predict(parties: &Parties, a: &str, b: &str) -> [Outcome; 2] {
    parties.run_pair(
        &format!("predict --model a {a}"),
        &format!("predict --model b {b}"),
    )
}

/// Each id's score, for the ids that have one.
fn scores(outcome: &Outcome) -> BTreeMap<String, f64> {
    let mut scores = BTreeMap::new();
    for line in outcome.stdout.lines() {
        if let Some((id, score)) = line.split_once(',')
            && let Ok(score) = score.parse()
        {
            scores.insert(id.to_owned(), score);
        }
    }
    scores
}

/// The score of one person, from the plain models' files.
fn score_by_hand(parties: &Parties, a: &[(&str, f64)], b: &[(&str, f64)]) -> f64 {
    let part = |party: &str, cells: &[(&str, f64)]| {
        let model: Value =
            serde_json::from_str(&parties.read(&format!("{party}/model.json"))).unwrap();
        let term = |&(name, value): &(&str, f64)| {
            value * model["plain"]["weights"][name].as_f64().unwrap()
        };
        model["plain"]["intercept"].as_f64().unwrap() + cells.iter().map(term).sum::<f64>()
    };
    1.0 / (1.0 + (-part("a", a) - part("b", b)).exp())
}

#[test]
fn a_model_remembers_its_id_columns() {
    let parties = trained("");
    parties.write("new-a.csv", "p,q,r,ID\n1,0,0,ann\n-1,0,0,bo\n");
    parties.write("new-b.csv", "id,s\nbo,0.5\nann,-0.25\n");
    let a = "--data new-a.csv";
    let b = "--data new-b.csv";
    let ann = score_by_hand(&parties, &[("p", 1.0)], &[("s", -0.25)]);
    for b in [b, "--data new-b.csv --id id"] {
        let [a, b] = predict(&parties, a, b).map(Outcome::succeeds);
        assert!((scores(&b)["ann"] - ann).abs() < 1e-6, "{}", b.stdout);
        assert!(
            a.stderr.contains("taking --id id from the model") && !a.stderr.contains("warning"),
            "{}",
            a.stderr
        );
    }

    let second_row = score_by_hand(&parties, &[("p", -1.0)], &[("s", -0.25)]);
    let [_, asked] = predict(&parties, a, &format!("{b} --by-position")).map(Outcome::succeeds);
    assert!(
        (scores(&asked)["2"] - second_row).abs() < 1e-6,
        "{}",
        asked.stdout
    );

    parties.write("new-a.csv", "p,q,r\n1,0,0\n-1,0,0\n");
    for party in predict(&parties, a, b).map(Outcome::succeeds) {
        assert!(party.stderr.contains(BY_POSITION), "{}", party.stderr);
    }
    for party in predict(&parties, a, &format!("{b} --id id")) {
        party.fails(4, "passes --id");
    }

    parties.write("new-b.csv", "id,s\nbo,0.5\nbo,-0.25\n");
    parties
        .run(&format!(
            "predict --model b {b} {}",
            parties.as_b(free_address())
        ))
        .fails(3, "--by-position");
}

#[test]
fn sealed_and_released_models_remember_them_too() {
    let parties = trained("--sealed");
    let [_, expected] =
        predict(&parties, "--data a.csv --id id", "--data b.csv --id id").map(Outcome::succeeds);
    let release = ["a", "b"].map(|party| format!("release --model {party} --out plain-{party}"));
    all_succeed(parties.run_pair(&release[0], &release[1]));
    for prefix in ["", "plain-"] {
        let [a, b] =
            ["a", "b"].map(|party| format!("predict --data {party}.csv --model {prefix}{party}"));
        let [_, found] = parties.run_pair(&a, &b).map(Outcome::succeeds);
        let found = scores(&found);
        let expected = scores(&expected);
        assert!(
            found.len() == 128
                && found
                    .iter()
                    .all(|(id, score)| (score - expected[id]).abs() < 1e-3)
        );
    }
}

#[test]
fn ids_that_were_given_by_position_are_remembered_by_name_if_they_have_one() {
    let parties = Parties::new();
    parties.write("a.svm", "ann 1:1\nbo 2:1\ncy 1:1\ndi 2:1\n");
    parties.write("b.csv", "who,s,y\ndi,1,0\ncy,2,1\nbo,3,0\nann,4,1\n");
    let train = [
        "train --data a.svm --id 1 --out a",
        "train --data b.csv --id 1 --label y --epochs 20 --out b",
    ];
    all_succeed(parties.run_pair(train[0], train[1]));

    parties.write("new-b.csv", "s,who\n2,bo\n2,ann\n");
    let [_, b] = predict(&parties, "--data a.svm", "--data new-b.csv").map(Outcome::succeeds);
    assert!(
        (scores(&b)["ann"] - score_by_hand(&parties, &[("1", 1.0)], &[("s", 2.0)])).abs() < 1e-6,
        "{}",
        b.stdout
    );
}

#[test]
fn a_model_that_was_trained_by_position_scores_so_without_a_warning() {
    let parties = Parties::new();
    parties.write("a.csv", "p\n1\n2\n3\n4\n");
    parties.write("b.csv", "s,y\n1,0\n3,0\n2,1\n4,1\n");
    let train = [
        "train --data a.csv --out a",
        "train --data b.csv --label y --epochs 2 --out b",
    ];
    all_succeed(parties.run_pair(train[0], train[1]));
    let [a, b] = predict(&parties, "--data a.csv", "--data b.csv").map(Outcome::succeeds);
    assert!(
        scores(&b).len() == 4 && !a.stderr.contains(BY_POSITION) && !b.stderr.contains(BY_POSITION)
    );
}

#[test]
fn rows_of_which_the_partner_has_none_get_empty_scores() {
    for flags in ["", "--sealed"] {
        let parties = trained(flags);
        parties.write("new-b.csv", "id,s,y\nann,0.5,1\nbo,0.1,0\n");
        let [a, b] = predict(&parties, "--data a.csv", "--data new-b.csv").map(Outcome::succeeds);
        assert_eq!(b.stdout, "id,score\nann,\nbo,\n");
        assert!(
            [a, b]
                .iter()
                .all(|party| party.stderr.contains("warning: no row is scored"))
        );
        let [_, b] =
            predict(&parties, "--data a.csv", "--data new-b.csv --label y").map(Outcome::succeeds);
        assert_eq!(b.stdout, "");
    }
}

#[test]
fn no_result_replaces_a_model_a_key_or_an_input() {
    let parties = trained("--sealed");
    let sealed = std::fs::read_dir(parties.path("b"))
        .unwrap()
        .flatten()
        .map(|entry| entry.path());
    let sealed = sealed
        .map(|folder| folder.join("step-0000000000.checkpoint"))
        .find(|file| file.exists())
        .unwrap();
    parties.write("flags.toml", "timeout = '5s'");
    std::os::unix::fs::symlink("b", parties.path("link")).unwrap();
    let peer = parties.as_b(free_address());

    let kept = [
        "b/model.json",
        "link/../b/model.json",
        "b/summary.json",
        "a/model.json",
        "a.pem",
        "flags.toml",
    ];
    for file in kept.into_iter().chain(sealed.to_str()) {
        let before = std::fs::read(parties.path(file)).unwrap();
        for command in ["predict --model b", "align"] {
            let args =
                format!("{command} --data b.csv --id id --config flags.toml --out {file} {peer}");
            parties.run(&args).fails(2, "would replace");
        }
        assert_eq!(std::fs::read(parties.path(file)).unwrap(), before);
    }
    parties.write("b/coefficients.csv", parties.read("b.csv"));
    parties
        .run(&format!(
            "train --data b/coefficients.csv --label y --out b --overwrite {peer}"
        ))
        .fails(2, "the input");

    // Scores may lie beside their model, and replace earlier ones.
    for _ in 0..2 {
        all_succeed(predict(
            &parties,
            "--data a.csv",
            "--data b.csv --out b/scores.csv",
        ));
    }
    assert!(parties.read("b/scores.csv").starts_with("id,score\n"));
}
