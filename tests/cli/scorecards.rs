//! The two parties' scorecards add up to `predict`'s points, and reasons follow from them.
//!
//! The cards are read here as `docs/scorecards.md` says, with nothing of the library.

use std::collections::BTreeMap;
use std::f64::consts::LN_2;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

use crate::support::{Outcome, Scratch, all_succeed, free_address};

const ROWS: usize = 400;
/// Features are 32-bit floats, and sealed weights are in fixed point.
const TOLERANCE: f64 = 0.02;

const A: &str = "train --data a.csv --id id --out a --threads 1 --bins-file a-bins.csv \
                 --special spend=-9 --clip spend=..1.5";
const B: &str = "train --data b.csv --id id --out b --threads 1 --label y \
                 --binning monotone --special age=999 --missing-in age=-1";

/// A line of a CSV file, by the names in its header.
type Line = BTreeMap<String, String>;

fn parse(csv: &str) -> Vec<Line> {
    // Only the words for a bin are quoted here, for the comma in them.
    let csv = csv.replace(", ", " ");
    let mut lines = csv.lines().map(|line| line.split(',').map(String::from));
    let header = lines.next().unwrap();
    lines
        .map(|line| header.clone().zip(line).collect())
        .collect()
}

fn number(line: &Line, field: &str) -> f64 {
    line[field].parse().unwrap()
}

/// `a.csv` and `b.csv`, with gaps and special codes, and the bins that A has chosen.
fn with_data() -> Scratch {
    let mut rng = ChaCha8Rng::seed_from_u64(18);
    let mut a = String::from("id,spend,visits,region\n");
    let mut b = String::from("id,age,job,owner,y\n");
    for id in 0..ROWS {
        let spend: f64 = rng.random_range(-2.0..3.0);
        let age = rng.random_range(18..70);
        let logit = spend - f64::from(age) / 15.0 + (id % 3) as f64;
        let label = u8::from(logit > rng.random_range(-3.0..3.0));
        let spend = match id % 11 {
            0 => String::new(),
            1 => "-9".to_owned(),
            _ => format!("{spend:.2}"),
        };
        let age = match id % 13 {
            0 => 999,
            1 => -1,
            _ => age,
        };
        let region = ["north", "south", "east", "west"][id % 4];
        let job = ["cook", "clerk", "pilot"][id % 3];
        a += &format!("{id},{spend},{},{region}\n", id % 7);
        b += &format!("{id},{age},{job},{},{label}\n", id % 5 / 4);
    }
    let scratch = Scratch::new();
    scratch.write("a.csv", a);
    scratch.write("b.csv", b);
    let bins = "column,kind,values\nvisits,edges,0,3\nregion,group,north,east\n";
    scratch.write("a-bins.csv", bins);
    scratch
}

fn trained(b_flags: &str) -> Scratch {
    let scratch = with_data();
    all_succeed(scratch.run_pair(A, &format!("{B} {b_flags}")));
    scratch
}

fn predict(scratch: &Scratch, folder: &str, b_flags: &str) -> Vec<Line> {
    let outcomes = scratch.run_pair(
        &format!("predict --data a.csv --threads 1 --model a{folder}"),
        &format!("predict --data b.csv --threads 1 --model b{folder} {b_flags}"),
    );
    let [_, b] = outcomes.map(Outcome::succeeds);
    parse(&b.stdout)
}

/// The points that a `cell` gets from the `lines` of its column.
fn points_of(lines: &[&Line], cell: &str) -> f64 {
    let of_kind = |kind: &'static str| lines.iter().filter(move |line| line["kind"] == kind);
    let named = ["missing", "special", "category", "base"].into_iter();
    if let Some(line) = named.flat_map(of_kind).find(|line| line["value"] == cell) {
        return number(line, "points");
    }
    let Ok(value) = cell.parse::<f64>() else {
        return 0.0;
    };
    let low = |line: &Line| line["low"].parse().unwrap_or(f64::NEG_INFINITY);
    let high = |line: &Line| line["high"].parse().unwrap_or(f64::INFINITY);
    if let Some(line) = of_kind("number").next() {
        return number(line, "points") * value.clamp(low(line), high(line));
    }
    let bin = of_kind("bin").find(|line| low(line) < value && value <= high(line));
    number(bin.unwrap(), "points")
}

/// For each of a party's rows, its points by column.
fn points_by_card(card: &str, data: &str) -> Vec<BTreeMap<String, f64>> {
    let card = parse(card);
    let mut by_column: BTreeMap<&String, Vec<&Line>> = BTreeMap::new();
    for line in &card {
        by_column.entry(&line["column"]).or_default().push(line);
    }
    let of_row = |row: &Line| {
        let of_column = |(&column, lines): (&&String, &Vec<&Line>)| {
            let cell = row.get(column).map_or("", String::as_str);
            (column.clone(), points_of(lines, cell))
        };
        by_column.iter().map(of_column).collect()
    };
    parse(data).iter().map(of_row).collect()
}

/// For each row, B's points by column, and the sum of A's as those of `(partner)`.
fn joint_points(scratch: &Scratch, [of_a, of_b]: [String; 2]) -> Vec<BTreeMap<String, f64>> {
    let mut rows = points_by_card(&of_b, &scratch.read("b.csv"));
    let rows_of_a = points_by_card(&of_a, &scratch.read("a.csv"));
    for (row, of_a) in rows.iter_mut().zip(rows_of_a) {
        row.insert("(partner)".into(), of_a.values().sum());
    }
    rows
}

fn cards(scratch: &Scratch, folder: &str) -> [String; 2] {
    ["a", "b"].map(|party| scratch.read(&format!("{party}{folder}/scorecard.csv")))
}

#[track_caller]
fn assert_adds_up(
    rows: &[BTreeMap<String, f64>],
    predicted: &[Line],
    [score, odds, pdo]: [f64; 3],
) {
    assert_eq!(predicted.len(), ROWS);
    for (row, line) in rows.iter().zip(predicted) {
        let odds_against = 1.0 / number(line, "score") - 1.0;
        let expected = score + pdo / LN_2 * (odds_against / odds).ln();
        assert!((number(line, "points") - expected).abs() < 1e-6, "{line:?}");
        let sum: f64 = row.values().sum();
        assert!((sum - expected).abs() < TOLERANCE, "{row:?} {line:?}");
    }
}

/// Each row's two reasons are its largest losses against the mean of all the `rows`.
#[track_caller]
fn assert_reasons(rows: &[BTreeMap<String, f64>], predicted: &[Line]) {
    let mean = |column: &String| rows.iter().map(|row| row[column]).sum::<f64>() / ROWS as f64;
    let means: BTreeMap<_, _> = rows[0].keys().map(|name| (name, mean(name))).collect();
    for (row, line) in rows.iter().zip(predicted) {
        let loss = |column: &String| means[column] - row[column];
        let mut losses: Vec<f64> = row.keys().map(loss).collect();
        losses.sort_by(|one, other| other.total_cmp(one));
        for (rank, expected) in (1..=2).zip(losses) {
            let name = &line[&format!("reason_{rank}")];
            let lost = line[&format!("points_lost_{rank}")].parse().unwrap_or(0.0);
            assert!(
                (lost - expected.max(0.0)).abs() < TOLERANCE,
                "{line:?} {row:?}"
            );
            assert!(name.is_empty() || (lost - loss(name)).abs() < TOLERANCE);
        }
    }
    for name in ["(partner)", "age", "job", ""] {
        assert!(predicted.iter().any(|line| line["reason_1"] == name));
    }
}

#[test]
fn both_cards_add_up_to_the_points_and_give_the_reasons() {
    let scratch = trained("--base-score 500 --base-odds 20 --pdo 40");
    let rows = joint_points(&scratch, cards(&scratch, ""));
    let predicted = predict(&scratch, "", "--points --reasons 2");
    assert_adds_up(&rows, &predicted, [500.0, 20.0, 40.0]);
    assert_reasons(&rows, &predicted);

    let again = |party| scratch.run(&format!("scorecard --model {party} --pdo 15"));
    let rescaled = ["a", "b"].map(|party| again(party).succeeds().stdout);
    let predicted = predict(&scratch, "", "--points --pdo 15");
    assert_adds_up(
        &joint_points(&scratch, rescaled),
        &predicted,
        [500.0, 20.0, 15.0],
    );

    // B's card counts the labels, and A's has none.
    let [of_a, of_b] = cards(&scratch, "").map(|card| parse(&card));
    assert!(!of_a[0].contains_key("positives"));
    let data = parse(&scratch.read("b.csv"));
    let count = |job: &str, label: &str| {
        let is_counted = |row: &&Line| row["job"].contains(job) && row["y"] == label;
        data.iter().filter(is_counted).count() as f64
    };
    let mut iv = 0.0;
    let jobs = Vec::from_iter(of_b.iter().filter(|line| line["kind"] == "category"));
    for line in &jobs {
        let job = &line["value"];
        let [good, bad] = ["0", "1"].map(|label| count(job, label) / count("", label));
        assert_eq!(number(line, "positives"), count(job, "1"));
        assert!((number(line, "woe") - (good / bad).ln()).abs() < 1e-12);
        iv += (good - bad) * (good / bad).ln();
    }
    assert!((number(jobs[2], "column_iv") - iv).abs() < 1e-12);

    // A run's own bins give the same features again.
    let inspect = "inspect --data b.csv --id id --label y --missing-in age=-1";
    let shown = scratch.run(&format!(
        "{inspect} --bins-file b/bins.csv --save-bins again.csv"
    ));
    assert!(shown.succeeds().stdout.contains("  special 999"));
    assert_eq!(scratch.read("again.csv"), scratch.read("b/bins.csv"));
}

#[test]
fn a_sealed_model_gives_points_and_keeps_its_counts_until_it_is_released() {
    let scratch = trained("--sealed");
    assert!(!scratch.path("b/scorecard.csv").exists());
    scratch
        .run("scorecard --model b")
        .fails(2, "`caesar release`");
    let peer = scratch.as_b(free_address());
    let with_reasons = format!("predict --data b.csv --model b --reasons 2 {peer}");
    scratch.run(&with_reasons).fails(2, "they are sealed");

    let release = |folder: &str, flags: &str| {
        all_succeed(scratch.run_pair(
            &format!("release --model a --out a{folder} --threads 1"),
            &format!("release --model b --out b{folder} --threads 1 {flags}"),
        ));
    };
    release("-plain", "");
    let rows = joint_points(&scratch, cards(&scratch, "-plain"));
    assert_adds_up(
        &rows,
        &predict(&scratch, "", "--points"),
        [600.0, 50.0, 20.0],
    );

    release("-half", "--seal-partner");
    assert!(!scratch.path("a-half/scorecard.csv").exists());
    assert_reasons(&rows, &predict(&scratch, "-half", "--reasons 2"));
}

#[test]
fn after_descent_the_partners_average_is_that_of_the_evaluation_rows() {
    let scratch = trained("--epochs 2 --batch-size 100");
    let peer = scratch.as_b(free_address());
    let with_reasons = format!("predict --data b.csv --model b --reasons 2 {peer}");
    scratch
        .run(&with_reasons)
        .fails(2, "train it with --holdout");

    all_succeed(scratch.run_pair(
        &format!("{A} --overwrite --validate a.csv"),
        &format!("{B} --overwrite --validate b.csv --epochs 2 --batch-size 100"),
    ));
    let rows = joint_points(&scratch, cards(&scratch, ""));
    assert_reasons(&rows, &predict(&scratch, "", "--reasons 2"));

    let of_a = format!(
        "predict --data a.csv --model a {}",
        scratch.as_a(free_address())
    );
    scratch
        .run(&format!("{of_a} --points"))
        .fails(2, "only the label party");
    scratch
        .run(&format!("{of_a} --reasons 2"))
        .fails(2, "the label party's model");
}

#[test]
fn a_stream_takes_chosen_bins_and_writes_a_card() {
    let scratch = with_data();
    let stream = |train: &str| train.replacen("train", "stream --plain --warmup 100", 1);
    let peer = scratch.as_b(free_address());
    let monotone = scratch.run(&format!("{} {peer}", stream(B)));
    monotone.fails(2, "--binning monotone");

    all_succeed(scratch.run_pair(&stream(A), &stream(B).replace("monotone", "round")));
    let rows = joint_points(&scratch, cards(&scratch, ""));
    assert_adds_up(
        &rows,
        &predict(&scratch, "", "--points"),
        [600.0, 50.0, 20.0],
    );
    let with_reasons = format!("predict --data b.csv --model b --reasons 2 {peer}");
    scratch.run(&with_reasons).fails(2, "a stream's model");
}

#[test]
fn a_run_never_replaces_the_bins_that_it_was_given() {
    let scratch = with_data();
    std::fs::create_dir(scratch.path("a")).unwrap();
    scratch.write("a/bins.csv", scratch.read("a-bins.csv"));
    let train = A.replace("a-bins.csv", "a/bins.csv");
    let outcome = scratch.run(&format!("{train} {}", scratch.as_a(free_address())));
    outcome.fails(2, "would replace the input a/bins.csv");
}
