//! A's plain weights do show it B's labels, B is warned before they can, and `--seal-partner` keeps
//! them from A.

use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use serde_json::Value;

use crate::support::{Outcome, Scratch, all_succeed, free_address};

const ROWS: usize = 12_000;
const POSITIVES: usize = 120;
const FIELDS: usize = 10;
const LEVELS: usize = 110;
const A: &str = "train --data a.csv --id id --out a";
const B: &str = "train --data b.csv --id id --label y --out b";
const RISK: &str = "the peer's plain weights may tell it much about the labels: it has up to 1152 \
    columns, and 12000 rows with 120 positives are at risk above 96";

/// Each row's one-hot columns at A, which are drawn with no regard to its label.
type Rows = Vec<[usize; FIELDS]>;

fn is_positive(row: usize) -> bool {
    row.is_multiple_of(ROWS / POSITIVES)
}

fn write_tables(scratch: &Scratch) -> Rows {
    let mut rng = StdRng::seed_from_u64(1);
    let names: Vec<String> = (0..FIELDS).map(|field| format!("f{field}")).collect();
    let mut a = format!("id,{}\n", names.join(","));
    let mut b = "id,age,y\n".to_owned();
    let mut rows = Rows::new();
    for row in 0..ROWS {
        let levels = [(); FIELDS].map(|()| rng.random_range(0..LEVELS));
        let cells = levels.map(|level| format!("v{level}"));
        a += &format!("{row},{}\n", cells.join(","));
        let age = rng.random_range(18..80);
        b += &format!("{row},{age},{}\n", u8::from(is_positive(row)));
        rows.push(std::array::from_fn(|field| field * LEVELS + levels[field]));
    }
    scratch.write("a.csv", a);
    scratch.write("b.csv", b);
    rows
}

fn model(scratch: &Scratch, folder: &str) -> Value {
    serde_json::from_str(&scratch.read(&format!("{folder}/model.json"))).unwrap()
}

/// `X·values`, for a value in each column.
fn by_row(rows: &Rows, values: &[f64]) -> Vec<f64> {
    let sum = |columns: &[usize; FIELDS]| columns.iter().map(|&column| values[column]).sum();
    rows.iter().map(sum).collect()
}

/// `Xᵀ·values`, for a value in each row.
fn by_column(rows: &Rows, values: &[f64]) -> Vec<f64> {
    let mut sums = vec![0.0; FIELDS * LEVELS];
    for (columns, value) in rows.iter().zip(values) {
        columns.iter().for_each(|&column| sums[column] += value);
    }
    sums
}

/// The rows that A takes for the positives, knowing only its rows, its weights and how many there
/// are. The weights are about `Xᵀ(y − p)`, so it solves that for a `y` that is not negative.
fn suspects(rows: &Rows, weights: &[f64]) -> Vec<usize> {
    // Positives are rare, so a prediction is about proportional to its odds.
    let odds: Vec<f64> = by_row(rows, weights).into_iter().map(f64::exp).collect();
    let scale = POSITIVES as f64 / odds.iter().sum::<f64>();
    let predictions: Vec<f64> = odds.iter().map(|odds| odds * scale).collect();

    // Projected descent with momentum. The rate is under the inverse of `XᵀX`'s top eigenvalue.
    let rate = 0.9 * LEVELS as f64 / (ROWS * FIELDS) as f64;
    let mut labels = vec![0.0; ROWS];
    let mut ahead = labels.clone();
    for step in 0..2000 {
        let residuals: Vec<f64> = ahead.iter().zip(&predictions).map(|(y, p)| y - p).collect();
        let sums = by_column(rows, &residuals);
        let misfits: Vec<f64> = sums.iter().zip(weights).map(|(sum, w)| sum - w).collect();
        let momentum = f64::from(step) / f64::from(step + 3);
        for (row, slope) in by_row(rows, &misfits).into_iter().enumerate() {
            let label = (ahead[row] - rate * slope).max(0.0);
            ahead[row] = label + momentum * (label - labels[row]);
            labels[row] = label;
        }
    }
    let mut likeliest: Vec<usize> = (0..ROWS).collect();
    likeliest.sort_by(|&one, &other| labels[other].total_cmp(&labels[one]));
    likeliest.truncate(POSITIVES);
    likeliest
}

/// One training serves for both outcomes, since a release gives A what a plain run would have.
#[test]
fn plain_weights_give_away_the_positives_after_a_warning_and_sealed_ones_are_not_given() {
    let scratch = Scratch::new();
    let rows = write_tables(&scratch);

    let address = free_address();
    let a = scratch.start(&format!("{A}-plain {}", scratch.as_a(address)));
    let mut b = scratch.start(&format!("{B}-plain {}", scratch.as_b(address)));
    b.wait_for_stderr(&format!("warning: {RISK}; --seal-partner"));
    assert!(!scratch.path("a-plain/model.json").exists());
    assert!(!a.stderr().contains("warning"));
    drop((a, b));

    let [a, b] = scratch.run_pair(A, &format!("{B} --protect-labels"));
    a.fails(14, "the peer's --protect-labels");
    b.fails(14, RISK);

    let sealed = scratch.run_pair(A, &format!("{B} --protect-labels --seal-partner"));
    let [_, b] = sealed.map(Outcome::succeeds);
    assert!(!b.stderr.contains("warning"), "{}", b.stderr);
    assert!(model(&scratch, "a")["plain"].is_null());
    assert!(!scratch.read("a/report.html").contains("Odds ratio"));
    assert!(!scratch.path("a/coefficients.csv").exists());
    assert!(model(&scratch, "b")["plain"]["weights"]["age"].is_f64());
    assert!(scratch.read("b/coefficients.csv").contains("\nage,"));

    // The warning comes while B is still alone.
    let release = |party: &str| format!("release --model {party} --out {party}-released");
    let mut b = scratch.start(&format!("{} {}", release("b"), scratch.as_b(address)));
    b.wait_for_stderr(&format!("warning: {RISK}"));
    let a = scratch.start(&format!("{} {}", release("a"), scratch.as_a(address)));
    all_succeed([a.finish(), b.finish()]);

    let named = model(&scratch, "a-released")["plain"]["weights"].take();
    let name = |column| format!("f{}=v{}", column / LEVELS, column % LEVELS);
    let weight = |column| named[name(column)].as_f64().unwrap();
    let weights: Vec<f64> = (0..FIELDS * LEVELS).map(weight).collect();
    let suspects = suspects(&rows, &weights).into_iter();
    let found = suspects.filter(|&row| is_positive(row)).count();
    println!("A finds {found} of {POSITIVES} positives");
    assert!(found >= 9 * POSITIVES / 10, "{found}");
}
