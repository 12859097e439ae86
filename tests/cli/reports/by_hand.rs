//! Scores from nothing but the two `coefficients.csv` and the raw files, as `docs/reports.md` says.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use super::data::{Line, number, parse, predict, trained};
use crate::support::{Outcome, Scratch, all_succeed};

/// Features are 32-bit floats.
const TOLERANCE: f64 = 1e-4;

fn list(json: &str) -> Vec<String> {
    serde_json::from_str(json).unwrap_or_default()
}

/// The cell of a `row` in this `column`, unless it is a gap by the words of a coefficient's `line`.
fn cell<'a>(row: &'a Line, column: &str, line: &Line) -> Option<&'a String> {
    let cell = &row[column];
    let is_gap =
        ["", "NA"].contains(&cell.as_str()) || list(&line["missing_values"]).contains(cell);
    (!is_gap).then_some(cell)
}

fn value(cell: &str, unit: &str) -> f64 {
    if unit != "days" {
        return cell.parse().unwrap();
    }
    let midnight = humantime::parse_rfc3339(&format!("{cell}T00:00:00Z")).unwrap();
    let elapsed = midnight.duration_since(std::time::UNIX_EPOCH).unwrap();
    elapsed.as_secs_f64() / 86_400.0
}

fn bucket(hashing: &Value, column: &str, category: &str) -> f64 {
    let hash = blake3::hash(&[column.as_bytes(), &[0xff], category.as_bytes()].concat());
    let start = u64::from_le_bytes(*hash.as_bytes().first_chunk().unwrap());
    (start % hashing["buckets"].as_u64().unwrap()) as f64
}

fn hashing(lines: &[Line]) -> Value {
    let first = lines.iter().find(|line| !line["hashing"].is_empty());
    serde_json::from_str(&first.unwrap()["hashing"]).unwrap()
}

/// What the weight of a `line` is multiplied by in a `row`.
fn feature(lines: &[Line], line: &Line, row: &Line) -> f64 {
    let kind = line["kind"].as_str();
    if kind == "intercept" {
        return 1.0;
    }
    if kind == "bucket" {
        let hashing = hashing(lines);
        let columns = list(&hashing["columns"].to_string());
        let bucket_of = |column: &String| {
            let own_gaps = list(&hashing["missing_in"][column].to_string());
            let text = cell(row, column, line).filter(|text| !own_gaps.contains(text))?;
            Some(bucket(&hashing, column, text))
        };
        let buckets = columns.iter().filter_map(bucket_of);
        return buckets
            .filter(|&found| found == number(line, "value"))
            .count() as f64;
    }
    let column = line["column"].strip_prefix('\'').unwrap_or(&line["column"]);
    let cell = cell(row, column, line);
    let value = || cell.map(|cell| value(cell, &line["unit"]));
    let is_special = |value: f64| {
        let mut of_column = lines
            .iter()
            .filter(|other| other["column"] == line["column"]);
        of_column.any(|other| other["kind"] == "special" && number(other, "value") == value)
    };
    let ordinary = || value().filter(|&value| !is_special(value));
    let low = |field: &str| line[field].parse().unwrap_or(f64::NEG_INFINITY);
    let high = |field: &str| line[field].parse().unwrap_or(f64::INFINITY);
    f64::from(match kind {
        "number" => {
            let clipped = ordinary().map(|value| value.clamp(low("clip_low"), high("clip_high")));
            return clipped.unwrap_or(number(line, "fill"));
        }
        "bin" => ordinary().is_some_and(|value| low("above") < value && value <= high("up_to")),
        "special" => value() == Some(number(line, "value")),
        "category" => cell.is_some_and(|cell| list(&line["categories"]).contains(cell)),
        "missing" => cell.is_none(),
        other => panic!("no feature is a {other}"),
    })
}

/// A party's part of each row's log odds, by id.
fn parts(scratch: &Scratch, party: &str, suffix: &str) -> BTreeMap<String, f64> {
    let lines = parse(&scratch.read(&format!("{party}{suffix}/coefficients.csv")));
    let part = |row: &Line| {
        let term = |line| number(line, "weight") * feature(&lines, line, row);
        (row["id"].clone(), lines.iter().map(term).sum())
    };
    let rows = parse(&scratch.read(&format!("{party}.csv")));
    rows.iter().map(part).collect()
}

#[track_caller]
fn assert_score(scored: &Line, logit: f64) {
    let score = number(scored, "score");
    let expected = (score / (1.0 - score)).ln();
    assert!(
        (logit - expected).abs() < TOLERANCE,
        "{logit} for {scored:?}"
    );
}

/// The models in the folders `a` and `b`, each with this `suffix`, score as their tables say.
pub(super) fn assert_reproduced(scratch: &Scratch, suffix: &str) {
    let [of_a, of_b] = ["a", "b"].map(|party| parts(scratch, party, suffix));
    let mut scored = predict(scratch, suffix, "");
    scored.retain(|line| !line["score"].is_empty());
    assert!(scored.len() > 50);
    for line in &scored {
        assert_score(line, of_a[&line["id"]] + of_b[&line["id"]]);
    }
}

#[test]
fn the_coefficients_alone_reproduce_every_score() {
    let scratch = trained("--holdout 0.2");
    let lines = parse(&scratch.read("a/coefficients.csv"));
    let kinds: BTreeSet<_> = lines.iter().map(|line| line["kind"].as_str()).collect();
    let all = [
        "bin",
        "bucket",
        "category",
        "intercept",
        "missing",
        "number",
        "special",
    ];
    assert_eq!(kinds, all.into());
    assert_reproduced(&scratch, "");

    // Gaps and values that training never saw.
    scratch.write("a.csv", scratch.read("a.csv").replace("west,s", "moon,new"));
    let with_gaps = scratch
        .read("b.csv")
        .replace("cook", "")
        .replace(",1,0\n", ",,0\n");
    scratch.write("b.csv", with_gaps);
    assert_reproduced(&scratch, "");
}

#[test]
fn they_do_so_for_sparse_columns_that_are_hashed_by_name() {
    let scratch = Scratch::new();
    let pairs = |id: usize| [(id % 9, 1.0), (10 + id % 7, 0.5 * (1 + id % 3) as f64)];
    let line = |id| {
        let pairs = pairs(id).map(|(column, value)| format!("{column}:{value}"));
        format!("{id} {}\n", pairs.join(" "))
    };
    scratch.write("a.csv", (0..200).map(line).collect::<String>());
    let of_b = (0..200).map(|id| format!("{id},{},{}\n", id % 5, u8::from(id % 9 + id % 4 > 5)));
    scratch.write("b.csv", format!("id,x,y\n{}", of_b.collect::<String>()));
    all_succeed(scratch.run_pair(
        "train --data a.csv --id 1 --out a --threads 1 --hash-buckets 8 --ignore 3",
        "train --data b.csv --id id --out b --threads 1 --label y",
    ));
    let [_, b] = scratch
        .run_pair(
            "predict --data a.csv --id 1 --model a",
            "predict --data b.csv --model b",
        )
        .map(Outcome::succeeds);

    let lines = parse(&scratch.read("a/coefficients.csv"));
    let hashing = hashing(&lines);
    assert_eq!(hashing["others"], true);
    let ignored = list(&hashing["ignored"].to_string());
    let of_b = parts(&scratch, "b", "");
    for (id, scored) in parse(&b.stdout).iter().enumerate() {
        let mut logit = number(&lines[0], "weight") + of_b[&scored["id"]];
        for (column, value) in pairs(id).map(|(column, value)| (column.to_string(), value)) {
            let bucket = bucket(&hashing, &column, "");
            let line = lines[1..]
                .iter()
                .find(|line| number(line, "value") == bucket);
            if !ignored.contains(&column) {
                logit += value * number(line.unwrap(), "weight");
            }
        }
        assert_score(scored, logit);
    }
}
