use std::fs;
use std::sync::Arc;

use caesar_io::data::{EncodeOptions, ReadOptions, Table};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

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

/// The page, and the coefficients if they were written.
fn written(
    summary: &Summary,
    coefficients: &[Coefficient],
    intercept: Option<f64>,
) -> (String, Option<String>) {
    let dir = tempfile::tempdir().unwrap();
    fs::write(dir.path().join("coefficients.csv"), "an earlier model's").unwrap();
    let inspection = inspection();
    let report = Report::new(summary, coefficients, intercept, &inspection);
    report.save(dir.path()).unwrap();
    let read = |name| fs::read_to_string(dir.path().join(name));
    (read("report.html").unwrap(), read("coefficients.csv").ok())
}

#[test]
fn the_label_party_sees_both_models_and_every_plot() {
    let summary = evaluated(Role::B);
    let (page, _) = written(&summary, &[], None);
    let Evaluation { joint, alone, .. } = summary.evaluation.unwrap();
    for metrics in [joint, alone.unwrap()] {
        for figure in [
            metrics.auc,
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
    let (page, _) = written(&evaluated(Role::A), &[], None);
    assert!(!page.contains("AUC") && !page.contains("<svg") && !page.contains("holdout"));
}

#[test]
fn a_run_without_evaluation_says_how_to_get_one() {
    let (page, _) = written(&Summary::new("1f3a".into(), Role::B), &[], None);
    assert!(page.contains("with\n    <code>validation = FILE</code> to use"));
    assert!(page.contains("Train with <code>holdout = 0.2</code> to keep"));
}

#[test]
fn options_are_named_as_the_reader_knows_them() {
    let summary = Summary::new("1f3a".into(), Role::B);
    let inspection = inspection();
    let shouting = |diagnostic: &Diagnostic| diagnostic.to_string().to_uppercase();
    let report = Report::new(&summary, &[], None, &inspection).wording(Arc::new(shouting));
    assert!(report.html().unwrap().contains("HOLDOUT = 0.2"));
}

#[test]
fn constant_scores_can_be_plotted() {
    for score in [0.0, 0.5, 1.0] {
        let mut summary = Summary::new("1f3a".into(), Role::B);
        summary.evaluation = Evaluation::of(&[score; 2], Some(&[score; 2]), &[true, false]);
        summary.evaluation.as_mut().unwrap().history = vec![(0, 0.0), (0, 0.0)];
        assert_eq!(written(&summary, &[], None).0.matches("<svg").count(), 6);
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
    let coefficients =
        [MARKUP, "=1+1", "a,\"b\"\n"].map(|name| Coefficient::new(name.into(), 0.0, 1.0));
    let (page, table) = written(&summary, &coefficients, None);
    assert!(!page.contains("<script") && page.contains("&#60;script&#62;alert(1)"));
    assert!(
        table
            .unwrap()
            .ends_with("\n'=1+1,0.0,1.0,1.0,0.0\n\"a,\"\"b\"\"\n\",0.0,1.0,1.0,0.0\n")
    );
}

#[test]
fn a_wide_model_has_its_most_influential_features_on_the_page_and_all_in_the_table() {
    let mut coefficients: Vec<_> = (0..100_000)
        .map(|at| Coefficient::new(format!("x{at}"), 3.0, 0.01))
        .collect();
    coefficients.push(Coefficient::new("income".into(), -0.000_125, 8000.0));
    let (page, table) = written(&evaluated(Role::B), &coefficients, Some(0.0));
    let table = table.unwrap();
    let lines: Vec<_> = table.lines().collect();
    assert!(page.contains(">income<") && page.contains("of 100,001") && page.len() < 200_000);
    assert_eq!((lines.len(), lines[1]), (100_003, "(intercept),0.0,1.0,,"));
    assert_eq!(
        lines[2],
        format!(
            "income,-0.000125,{},{},1.0",
            (-0.000_125f64).exp(),
            (-1f64).exp()
        )
    );
}

#[test]
fn a_sealed_model_leaves_no_coefficients() {
    let mut summary = evaluated(Role::B);
    summary.sealed = true;
    let (page, table) = written(&summary, &[], None);
    assert!(page.contains("sealed") && table.is_none());
}
