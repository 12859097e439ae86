//! `--standard-errors`.

use std::collections::HashMap;

use crate::parties::Parties;

/// The rows of a party's `coefficients.csv` by feature, each with its fields by name. No field that is
/// looked at follows one with a comma in it.
fn coefficients(parties: &Parties, party: &str) -> HashMap<String, HashMap<String, String>> {
    let file = parties.read(&format!("{party}/coefficients.csv"));
    let mut lines = file.lines().map(|line| line.split(',').map(String::from));
    let names: Vec<String> = lines.next().unwrap().collect();
    let rows = lines.map(|fields| HashMap::from_iter(names.iter().cloned().zip(fields)));
    rows.map(|row| (row["feature"].clone(), row)).collect()
}

/// With one column of levels and nothing else, the model is a table of counts. The log odds ratio of
/// two levels then has Woolf's variance: the sum of the reciprocals of their four counts.
#[test]
fn a_levels_error_is_that_of_its_table_of_counts() {
    let parties = Parties::new();
    let mut a = String::from("id,job\n");
    let mut b = String::from("id,y\n");
    let mut ids = 0..;
    for (job, negatives, positives) in [("cook", 300, 100), ("pilot", 90, 10), ("poet", 20, 30)] {
        for (row, id) in (0..negatives + positives).zip(&mut ids) {
            a += &format!("{id},{job}\n");
            b += &format!("{id},{}\n", u8::from(row < positives));
        }
    }
    parties.write("a.csv", a);
    parties.write("b.csv", b);
    parties.train_successfully(
        "--standard-errors --processes 2",
        "--standard-errors --l2 0",
    );

    let rows = coefficients(&parties, "a");
    let number = |feature: &str, field: &str| -> f64 { rows[feature][field].parse().unwrap() };
    for (feature, counts) in [("job=pilot", [90.0, 10.0]), ("job=poet", [20.0, 30.0])] {
        let reciprocals = [300.0, 100.0, counts[0], counts[1]].map(f64::recip);
        let exact = reciprocals.iter().sum::<f64>().sqrt();
        let found = number(feature, "difference_std_error");
        assert!((found / exact - 1.0).abs() < 0.01, "{found} for {exact}");
    }
    // The log odds ratio is -1.0986 and its error 0.3528, so z is -3.114.
    assert!((number("job=pilot", "difference_p_value") - 0.00184).abs() < 0.0002);
    assert_eq!(rows["job=cook"]["difference_std_error"], "");

    assert!(
        parties
            .read("a/report.html")
            .contains("standard errors of its own")
    );
    assert!(parties.read("b/summary.json").contains("eigenvalues"));
    assert!(parties.read("a.audit.jsonl").contains("standard-errors"));
}

#[test]
fn one_party_alone_cannot_have_them() {
    let parties = Parties::new();
    let [a, b] = parties.train("", "--standard-errors");
    a.fails(4, "only the peer passes --standard-errors");
    b.fails(4, "only this side passes --standard-errors");
    assert!(!parties.has_model("a") && !parties.has_model("b"));
}

#[test]
fn a_run_that_began_without_them_can_end_with_them() {
    let parties = Parties::new();
    let (a, b, relay) = parties.start_at(4.0, "", "");
    relay.cut();
    for party in [a, b] {
        party.finish().fails(6, "the link to the peer was lost");
    }
    for outcome in parties.train("--standard-errors", "--standard-errors") {
        assert!(outcome.succeeds().stderr.contains("resuming from step"));
    }
    let error: f64 = coefficients(&parties, "a")["p"]["std_error"]
        .parse()
        .unwrap();
    assert!((0.1..1.0).contains(&error), "{error}");
}

#[test]
fn the_other_party_adopts_the_scale_of_the_points_or_stops() {
    let parties = Parties::new();
    let [a, b] = parties.train("--pdo 30", "--pdo 40");
    for party in [a, b] {
        party.fails(4, "--pdo is 40 for the label party and 30 for the other");
    }
    parties.train_successfully("", "--pdo 40");
    assert!(parties.read("a/model.json").contains(r#""pdo": 40.0"#));
}
