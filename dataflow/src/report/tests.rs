use std::fs;
use std::sync::Arc;

use caesar_io::data::{EncodeOptions, Encoding, ReadOptions, Table};
use caesar_io::points::PointScale;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use super::{Measured, Weights};
use crate::{Coefficient, Diagnostic, Evaluation, Inspection, Report, Role, StageCost, Summary};

const MARKUP: &str = "<script>alert(1)</script>";

fn inspection() -> Inspection {
    let file = format!("age,{MARKUP}\n30,{MARKUP}\n41,b\n52,b\n");
    let table = Table::from_reader(MARKUP, file.as_bytes(), &ReadOptions::default()).unwrap();
    crate::inspect(&table, &EncodeOptions::default(), Diagnostic::to_string).unwrap()
}

fn evaluated(role: Role) -> Summary {
    let mut rng = StdRng::seed_from_u64(1);
    let joint: Vec<f64> = (0..2000).map(|_| rng.random::<f64>().powi(5)).collect();
    let alone: Vec<f64> = joint
        .iter()
        .map(|score| (score + rng.random::<f64>().powi(5)) / 2.0)
        .collect();
    let labels: Vec<bool> = joint.iter().map(|&score| rng.random_bool(score)).collect();
    let mut evaluation = Evaluation::of(&joint, Some(&alone), &labels).unwrap();
    evaluation.history = vec![(100, 0.31), (200, 0.27), (300, 0.26)];
    let mut summary = Summary::new("1f3a".into(), role);
    summary.evaluation = Some(evaluation);
    summary
}

/// The encoding of a `file`, whose labels are in `y`, with its counts.
fn encoding_of(file: &str) -> Encoding {
    let mut options = ReadOptions::default();
    options.label = Some("y".into());
    let table = Table::from_reader("data", file.as_bytes(), &options).unwrap();
    let rows: Vec<u32> = (0..table.rows() as u32).collect();
    let mut encoding = Encoding::fit(&table, &rows, &EncodeOptions::default()).unwrap();
    encoding.record_counts(&table, &rows).unwrap();
    encoding
}

/// Weights with an intercept of 0, given a coefficient for each of the encoding's features.
fn weights<'a>(encoding: &'a Encoding, coefficients: &'a [Coefficient]) -> Weights<'a> {
    let named = coefficients.iter().map(|c| (c.name.as_str(), c.weight));
    let measured = Measured {
        coefficients,
        intercept_std_error: None,
        has_std_errors: coefficients.iter().any(|c| c.std_error.is_some()),
    };
    Weights::new(encoding, 0.0, &named.collect::<Vec<_>>(), measured)
}

/// The page, and the coefficients if they were written.
fn written(summary: &Summary, weights: Option<Weights>) -> (String, Option<String>) {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("coefficients.csv"), "an earlier model's").unwrap();
    let inspection = inspection();
    let report = Report::new(summary, weights, PointScale::default(), Some(&inspection));
    report.save(dir.path()).unwrap();
    let read = |name| fs::read_to_string(dir.path().join(name));
    (read("report.html").unwrap(), read("coefficients.csv").ok())
}

/// The text of each cell in the page's first row that has this `title`.
fn cells(page: &str, title: &str) -> Vec<String> {
    let (_, rest) = page
        .split_once(&format!("<bdi>{title}</bdi></td>"))
        .unwrap();
    let (row, _) = rest.split_once("</tr>").unwrap();
    let cells = row.split_terminator("</td>");
    cells
        .map(|cell| cell.rsplit('>').next().unwrap().into())
        .collect()
}

#[test]
fn the_label_party_sees_both_models_and_every_plot() {
    let summary = evaluated(Role::B);
    let (page, _) = written(&summary, None);
    let Evaluation { joint, alone, .. } = summary.evaluation.unwrap();
    for metrics in [joint, alone.unwrap()] {
        for figure in [
            metrics.auc,
            metrics.gini(),
            metrics.ks,
            metrics.f1,
            metrics.recall_at_90_precision,
            metrics.log_loss,
        ] {
            assert!(page.contains(&format!("{figure:.4}")));
        }
    }
    assert_eq!(page.matches("<svg").count(), 6);
    for unwanted in ["NaN", "src=", "href=", "url("] {
        assert!(!page.contains(unwanted), "{unwanted}");
    }
}

#[test]
fn the_feature_party_sees_no_metric() {
    let (page, _) = written(&evaluated(Role::A), None);
    assert!(!page.contains("AUC") && !page.contains("<svg") && !page.contains("holdout"));
}

#[test]
fn a_run_without_evaluation_says_how_to_get_one() {
    let (page, _) = written(&Summary::new("1f3a".into(), Role::B), None);
    assert!(page.contains("with\n    <code>validation = FILE</code> to use"));
    assert!(page.contains("Train with <code>holdout = 0.2</code> to keep"));
}

#[test]
fn options_are_named_as_the_reader_knows_them() {
    let summary = Summary::new("1f3a".into(), Role::B);
    let inspection = inspection();
    let shouting = |diagnostic: &Diagnostic| diagnostic.to_string().to_uppercase();
    let report = Report::new(&summary, None, PointScale::default(), Some(&inspection))
        .wording(Arc::new(shouting));
    assert!(report.html().unwrap().contains("HOLDOUT = 0.2"));
}

#[test]
fn constant_scores_can_be_plotted() {
    for score in [0.0, 0.5, 1.0] {
        let mut summary = Summary::new("1f3a".into(), Role::B);
        summary.evaluation = Evaluation::of(&[score; 2], Some(&[score; 2]), &[true, false]);
        summary.evaluation.as_mut().unwrap().history = vec![(0, 0.0), (0, 0.0)];
        assert_eq!(written(&summary, None).0.matches("<svg").count(), 6);
    }
}

#[test]
fn text_stays_text() {
    let mut summary = Summary::new(MARKUP.into(), Role::B);
    summary.stages = vec![StageCost {
        name: MARKUP.into(),
        ..StageCost::default()
    }];
    summary.settings = vec![(MARKUP.into(), MARKUP.into())];
    summary.warnings = vec![MARKUP.into()];
    summary.disclosed = vec![MARKUP.into()];
    let encoding = encoding_of(&format!(
        "y,{MARKUP},=1+1,'-x\n1,{MARKUP},1,5\n0,\"a,\"\"b\"\"\nc\",2,7\n"
    ));
    let names = encoding.feature_names().into_iter();
    let coefficients: Vec<_> = names.map(|name| Coefficient::new(name, 0.0, 1.0)).collect();
    let (page, table) = written(&summary, Some(weights(&encoding, &coefficients)));
    assert!(!page.contains("<script") && page.contains("&#60;script&#62;alert(1)"));
    let table = table.unwrap();
    for text in [
        "\n'=1+1,0.0,1.0,1.0,0.0,'=1+1,number,",
        "\n'-x,0.0,1.0,1.0,0.0,''-x,number,",
        "=a,\"\"b\"\"\nc\",0.0,1.0,1.0,0.0,",
        r#","[""a,\""b\""\nc""]","#,
    ] {
        assert!(table.contains(text), "no {text} in {table}");
    }
}

#[test]
fn a_wide_model_has_its_most_influential_columns_on_the_page_and_all_in_the_table() {
    let table = Table::from_matrix(&sprs::CsMat::eye(100_001)).unwrap();
    let rows: Vec<u32> = (0..100_001).collect();
    let encoding = Encoding::fit(&table, &rows, &EncodeOptions::default()).unwrap();
    let names = encoding.feature_names().into_iter();
    let mut coefficients: Vec<_> = names
        .map(|name| Coefficient::new(name, 3.0, 0.01))
        .collect();
    let last = coefficients.pop().unwrap().name;
    coefficients.push(Coefficient::new(last.clone(), -0.000_125, 8000.0));
    let (page, table) = written(&evaluated(Role::B), Some(weights(&encoding, &coefficients)));
    let table = table.unwrap();
    let lines: Vec<_> = table.lines().collect();
    assert!(page.contains(&format!("<bdi>{last}<")) && page.contains("of 100,001"));
    assert!(page.len() < 200_000);
    assert_eq!(lines.len(), 100_003);
    assert!(lines[0].starts_with("feature,weight,odds_ratio,odds_ratio_per_sd,influence,"));
    assert!(lines[1].starts_with("(intercept),0.0,1.0,,,"));
    let [per_unit, per_deviation] = [-0.000_125, -1.0].map(f64::exp);
    assert!(lines[2].starts_with(&format!("{last},-0.000125,{per_unit},{per_deviation},1.0,")));
    assert!(!lines[0].contains("std_error"));
}

#[test]
fn a_level_is_shown_against_the_commonest_with_the_error_of_that_difference() {
    let encoding = encoding_of("y,job\n1,clerk\n0,cook\n1,cook\n0,cook\n0,cook\n1,pilot\n");
    let levels = [
        ("job=clerk", 1.5, Some(0.5)),
        ("job=cook", 0.5, None),
        ("job=pilot", -2.0, None),
    ];
    let coefficients = levels.map(|(name, weight, std_error_vs_reference)| Coefficient {
        std_error: Some(1.5),
        std_error_vs_reference,
        ..Coefficient::new(name.into(), weight, 1.0)
    });
    let summary = Summary::new("1f3a".into(), Role::B);
    let (page, table) = written(&summary, Some(weights(&encoding, &coefficients)));
    let of_clerk = [
        "1",
        "100.0%",
        "1.000",
        "0.02002 to 1.980",
        "0.0455",
        "2.718",
    ];
    assert_eq!(cells(&page, "clerk")[..6], of_clerk);
    assert_eq!(
        cells(&page, "cook")[..6],
        ["4", "25.0%", "reference", "", "", "1.000"]
    );
    assert_eq!(cells(&page, "pilot")[2..5], ["−2.500", "", ""]);
    assert!(page.contains("the rows do not determine the weight") && page.contains("take 0.5000"));

    let table = table.unwrap();
    let header = table.lines().next().unwrap().split(',');
    let line = table.lines().find(|line| line.starts_with("job=clerk"));
    let fields: std::collections::HashMap<_, _> = header.zip(line.unwrap().split(',')).collect();
    assert_eq!(fields["reference"], "job=cook");
    // The p-values are twice the normal table's tails at 1 and at 2.
    for (field, expected) in [
        ("z", 1.0),
        ("p_value", 0.31731),
        ("ci_low", -1.43995),
        ("difference", 1.0),
        ("difference_z", 2.0),
        ("difference_p_value", 0.04550),
        ("difference_ci_high", 1.97998),
    ] {
        let found: f64 = fields[field].parse().unwrap();
        assert!((found - expected).abs() < 1e-5, "{field}: {found}");
    }
}

#[test]
fn a_weighted_run_says_that_its_metrics_are_not() {
    let mut summary = evaluated(Role::B);
    let says_so = |summary: &Summary| written(summary, None).0.contains("counts each row once");
    assert!(!says_so(&summary));
    summary.settings = vec![("weight".into(), "yes".into())];
    assert!(says_so(&summary));
}

#[test]
fn a_sealed_model_leaves_no_coefficients() {
    let mut summary = evaluated(Role::B);
    summary.sealed = true;
    let (page, table) = written(&summary, None);
    assert!(page.contains("sealed") && table.is_none());
}
