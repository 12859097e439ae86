//! What earlier releases stored must stay usable. `tests/fixtures/1` was written by the first, and
//! `2` to `7` have the formats that came later, on the same data. None ever changes.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use caesar_dataflow::Summary;
use serde_json::Value;

use crate::support::{Outcome, Scratch, free_address};

/// The first release's fixtures with the later ones in `2` to `7`, as private to their owner as
/// when they were written.
fn fixtures() -> Scratch {
    fn copy(from: &Path, to: &Path) {
        fs::create_dir_all(to).unwrap();
        for entry in fs::read_dir(from).unwrap().flatten() {
            let to = to.join(entry.file_name());
            if entry.path().is_dir() {
                copy(&entry.path(), &to);
            } else {
                fs::copy(entry.path(), &to).unwrap();
                fs::set_permissions(to, PermissionsExt::from_mode(0o600)).unwrap();
            }
        }
    }
    let scratch = Scratch::new();
    let fixtures = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    copy(&fixtures.join("1"), &scratch.path("."));
    for later in ["2", "3", "4", "5", "6", "7"] {
        copy(&fixtures.join(later), &scratch.path(later));
    }
    scratch
}

/// Runs `args` as both parties, with `{}` standing for `a` or `b`, and more flags for B. Returns
/// B's outcome.
fn run(scratch: &Scratch, args: &str, b_flags: &str) -> Outcome {
    let [a, b] = scratch.run_pair(
        &args.replace("{}", "a"),
        &format!("{} {b_flags}", args.replace("{}", "b")),
    );
    a.succeeds();
    b.succeeds()
}

/// The model in the folder `model` gives the scores that are recorded in the folder
/// `expected`.
#[track_caller]
fn assert_scores(scratch: &Scratch, model: &str, expected: &str, tolerance: f64) {
    let scores = |csv: &str| -> Vec<f64> {
        csv.lines()
            .filter_map(|line| line.split_once(',')?.1.parse().ok())
            .collect()
    };
    let args = format!("predict --data {{}}.csv --id id --model {model}/{{}}");
    let found = scores(&run(scratch, &args, "").stdout);
    let expected = scores(&scratch.read(&format!("{expected}/scores.csv")));
    assert!(found.len() == expected.len() && found.len() > 50);
    assert!(
        found
            .iter()
            .zip(&expected)
            .all(|(a, b)| (a - b).abs() < tolerance),
        "{found:?} against {expected:?}"
    );
}

#[test]
fn a_plain_model_scores_as_it_did() {
    let scratch = fixtures();
    assert_scores(&scratch, "plain", "plain", 1e-9);
    let summary: Summary = serde_json::from_str(&scratch.read("plain/b/summary.json")).unwrap();
    assert_eq!((summary.training_rows, summary.steps), (64, 16));
}

#[test]
fn a_model_that_does_not_say_how_its_rows_were_matched_warns_of_matching_by_position() {
    let scratch = fixtures();
    for party in ["a", "b"] {
        let first_rows: String = scratch
            .read(&format!("{party}.csv"))
            .split_inclusive('\n')
            .take(9)
            .collect();
        scratch.write(&format!("{party}.csv"), first_rows);
    }
    let said = run(&scratch, "predict --data {}.csv --model plain/{}", "").stderr;
    assert!(
        said.contains("warning: rows are matched by position, although the model does not say"),
        "{said}"
    );
}

#[test]
fn a_sealed_model_scores_and_is_released() {
    let scratch = fixtures();
    assert_scores(&scratch, "sealed", "sealed", 1e-6);
    let said = run(&scratch, "release --model sealed/{} --out released/{}", "").stderr;
    assert!(
        said.contains("warning: this model does not record its rows"),
        "{said}"
    );
    assert_scores(&scratch, "released", "sealed", 1e-3);
}

#[test]
fn unfinished_runs_of_both_protocols_resume() {
    let scratch = fixtures();
    // The first release applied L2 too strongly, which shows in its `resident` scores. Those in
    // `2/resumed` come from a separate simulation in floating point: the fixture's eight steps as
    // that release took them, and eight as today.
    for (protocol, expected) in [("resident", "2/resumed/resident"), ("paper", "paper")] {
        let args = format!(
            "train --data {{}}.csv --id id --out {protocol}/{{}} --protocol {protocol} --epochs 8"
        );
        let said = run(&scratch, &args, "--label y").stderr;
        assert!(
            said.contains("resuming from step") && !said.contains("from step 0"),
            "{said}"
        );
        assert_scores(&scratch, protocol, expected, 0.005);
    }
}

/// The expected scores are scikit-learn's. With no flags, a new run on this table would be
/// `lattice`.
#[test]
fn checkpoints_of_version_2_resume_with_the_protocol_that_they_had() {
    for (protocol, b_flags, tolerance) in [
        ("lattice", "--protocol lattice --batch-size 24", 0.005),
        ("resident", "", 0.02),
    ] {
        let scratch = fixtures();
        let args = format!("train --data {{}}.csv --id id --out 3/{protocol}/{{}}");
        let said = run(&scratch, &args, &format!("--label y {b_flags}")).stderr;
        assert!(said.contains("resuming from step 1"), "{said}");
        assert!(said.contains(&format!("protocol {protocol}")), "{said}");
        assert_scores(&scratch, &format!("3/{protocol}"), "3", tolerance);
    }
}

/// The expected scores are again scikit-learn's.
#[test]
fn a_checkpoint_of_version_3_resumes() {
    let scratch = fixtures();
    let args = "train --data {}.csv --id id --out 4/resident/{}";
    let said = run(&scratch, args, "--label y").stderr;
    assert!(said.contains("resuming from step"), "{said}");
    assert_scores(&scratch, "4/resident", "3", 0.02);
}

/// It was cut off on its way to a model in which only A's weights are sealed.
#[test]
fn a_checkpoint_of_version_4_resumes() {
    let scratch = fixtures();
    let args = "train --data {}.csv --id id --out 5/lattice/{}";
    let b_flags = "--label y --protocol lattice --batch-size 24 --seal-partner";
    let said = run(&scratch, args, b_flags).stderr;
    assert!(said.contains("resuming from step"), "{said}");
    assert_scores(&scratch, "5/lattice", "3", 0.005);
}

/// A's file has a column of each type that is now spelt otherwise. `scores.csv` is from the earlier
/// release, and its finished model.
#[test]
fn a_checkpoint_and_a_model_that_were_made_of_parquet_stay_usable() {
    let scratch = fixtures();
    let typed = fs::read(scratch.path("5/parquet/a.parquet")).unwrap();
    fs::write(scratch.path("a.csv"), typed).unwrap();
    assert_scores(&scratch, "5/parquet/finished", "5/parquet", 1e-6);

    let args = "train --data {}.csv --id id --out 5/parquet/unfinished/{}";
    let said = run(
        &scratch,
        args,
        "--label y --protocol lattice --batch-size 24",
    )
    .stderr;
    assert!(said.contains("resuming from step"), "{said}");
    // Each model is blurred anew, so that two by the earlier release differ by up to 0.008.
    assert_scores(&scratch, "5/parquet/unfinished", "5/parquet", 0.02);
}

#[test]
fn a_changed_parquet_file_does_not_pass_for_an_earlier_spelling() {
    let scratch = fixtures();
    let args = "train --data 5/parquet/changed.parquet --id id --out 5/parquet/unfinished/a";
    let as_a = scratch.as_a(free_address());
    scratch
        .run(&format!("{args} {as_a}"))
        .fails(4, "the data differs");
}

#[test]
fn a_model_of_format_3_scores_and_is_released_with_its_warning() {
    let scratch = fixtures();
    assert_scores(&scratch, "5/partner", "3", 0.005);
    let said = run(
        &scratch,
        "release --model 5/partner/{} --out released/{}",
        "",
    )
    .stderr;
    assert!(said.contains("up to 16 columns, and 64 rows"), "{said}");
    assert_scores(&scratch, "released", "3", 0.005);
}

/// It folds letter case, clips `age` at its percentiles and takes one value of it for a gap.
#[test]
fn a_model_of_format_4_scores_with_its_folding_and_its_bounds() {
    let scratch = fixtures();
    scratch.write("a.csv", scratch.read("a.csv").replace("\nr", "\nR"));
    assert_scores(&scratch, "6/plain", "6/plain", 1e-9);
}

/// It has bins, a special code and a scale of its own, and was evaluated on held-out rows.
#[test]
fn a_model_of_format_5_keeps_its_scores_and_its_scorecard() {
    let scratch = fixtures();
    assert_scores(&scratch, "7/plain", "7/plain", 1e-9);
    let card = scratch.run("scorecard --model 7/plain/b").succeeds().stdout;
    assert_eq!(card, scratch.read("7/plain/b/scorecard.csv"));
}

/// Its rows are weighed, and its rate had been halved. The expected scores are scikit-learn's.
#[test]
fn a_checkpoint_of_version_5_resumes() {
    let scratch = fixtures();
    scratch.write("b.csv", scratch.read("7/lattice/b.csv"));
    let args = "train --data {}.csv --id id --out 7/lattice/{}";
    let b_flags = "--label y --weight w --protocol lattice --learning-rate 20";
    let said = run(&scratch, args, b_flags).stderr;
    assert!(said.contains("resuming from step"), "{said}");
    assert_scores(&scratch, "7/lattice", "7/lattice", 0.005);
}

#[test]
fn a_stream_goes_on_with_its_waiting_rows() {
    for (folder, b_flags) in [
        ("stream", ""),
        ("2/stream", "--batch-size 8"),
        ("5/stream", "--batch-size 8"),
    ] {
        let scratch = fixtures();
        // The stream stopped with this row waiting on B's side, and with 64 others matched.
        scratch.write("a.csv", scratch.read("a.csv") + "late,0.5,red\n");
        let args = format!("stream --data {{}}.csv --id id --holdout 0.25 --out {folder}/{{}}");
        run(&scratch, &args, &format!("--label y --warmup 32 {b_flags}"));
        let summary = scratch.read(&format!("{folder}/b/summary.json"));
        let status = serde_json::from_str::<Value>(&summary).unwrap()["stream"].take();
        assert!(
            status["received"] == 65 && status["trained"] == 49 && status["quality"]["rows"] == 16,
            "{status}"
        );
    }
}

#[test]
fn a_model_of_format_2_scores_by_its_id_columns() {
    let scratch = fixtures();
    assert_scores(&scratch, "2/plain", "2/plain", 1e-9);
    let scores = run(&scratch, "predict --data {}.csv --model 2/plain/{}", "").stdout;
    assert!(
        scores.starts_with("id,score\nr0,") && scores.ends_with("late,\n"),
        "{scores}"
    );
}

#[test]
fn a_stream_that_never_met_its_peer_finds_the_file_that_it_started_with() {
    let scratch = fixtures();
    fs::rename(scratch.path("b.csv"), scratch.path("b.csv.1")).unwrap();
    scratch.write("b.csv", "id,y,age\n");
    let args = "stream --data {}.csv --id id --out 2/waiting/{}";
    let said = run(&scratch, args, "--label y --follow --warmup 32").stdout;
    assert!(said.contains("trained on 64 matched rows"), "{said}");
}
