//! `--weight`.

use std::collections::BTreeMap;

use crate::checkpoints::resumed_from;
use crate::parties::{B, Parties};
use crate::support::free_address;

type Weights = BTreeMap<String, f64>;

/// Gives B's rows a column `w`, from each row's id.
fn weigh(parties: &Parties, weight: impl Fn(u32) -> String) {
    let file = parties.read("b.csv");
    let mut weighed = String::from("id,s,y,w\n");
    for line in file.lines().skip(1) {
        let fields: Vec<&str> = line.split(',').take(3).collect();
        weighed += &format!(
            "{},{}\n",
            fields.join(","),
            weight(fields[0].parse().unwrap())
        );
    }
    parties.write("b.csv", weighed);
}

/// The model's weights with its one intercept. How the parties split that depends on their columns'
/// means, which count a repeated row and not a weighed one.
fn joint_weights(parties: &Parties) -> Weights {
    let mut weights = parties.weights();
    let parts = ["a", "b"].map(|party| weights.remove(party).unwrap());
    weights.insert("intercept".into(), parts.iter().sum());
    weights
}

#[track_caller]
fn assert_same_weights(one: Weights, other: Weights) {
    assert!(one.keys().eq(other.keys()), "{one:?} against {other:?}");
    for (found, expected) in one.values().zip(other.values()) {
        assert!((found - expected).abs() < 0.03, "{one:?} against {other:?}");
    }
}

/// There is no penalty, because standardising counts a repeated row and not a weighed one.
#[test]
fn a_weight_is_as_good_as_repeating_the_row() {
    let times = |id: u32| id % 4;
    let repeated = Parties::new();
    let mut file = String::from("id,s,y\n");
    for line in repeated.read("b.csv").lines().skip(1) {
        let id = line.split(',').next().unwrap().parse().unwrap();
        file += &format!("{line}\n").repeat(times(id) as usize);
    }
    repeated.write("b.csv", file);
    repeated.train_successfully("", "--l2 0 --duplicates keep");

    let weighed = Parties::new();
    weigh(&weighed, |id| times(id).to_string());
    let [a, b] = weighed.train("--min-shared-rows 100", "--l2 0 --weight w");
    b.succeeds();
    let said = a.succeeds().stderr;
    assert!(said.contains("weight by row, in units of 2"), "{said}");
    assert!(said.contains("--min-shared-rows does not bound"), "{said}");
    assert_same_weights(joint_weights(&weighed), joint_weights(&repeated));
}

#[test]
fn a_weighed_run_resumes_with_the_same_weights_and_no_others() {
    let weight = |id: u32| format!("{}.5", id % 7);
    let undisturbed = Parties::new();
    weigh(&undisturbed, weight);
    undisturbed.train_successfully("", "--weight w");

    let parties = Parties::new();
    weigh(&parties, weight);
    let (a, b, relay) = parties.start_at(4.0, "", "--weight w");
    relay.cut();
    for party in [a, b] {
        party.finish().fails(6, "the link to the peer was lost");
    }
    weigh(&parties, |_| "1".into());
    let changed = format!("{B} --weight w {}", parties.as_b(free_address()));
    parties.run(&changed).fails(4, "the data differs");

    weigh(&parties, weight);
    let [a, b] = parties.train("", "--weight w").map(resumed_from);
    assert!(a == b && a >= 2);
    assert_same_weights(parties.weights(), undisturbed.weights());
}

#[test]
fn a_bad_weight_is_refused_before_the_peer_is_met() {
    let parties = Parties::new();
    let train = format!("{B} --weight w {}", parties.as_b(free_address()));
    weigh(&parties, |id| if id == 30 { "-2" } else { "1" }.into());
    parties.run(&train).fails(3, "-2 cannot be a row's weight");
    weigh(&parties, |id| if id == 30 { "" } else { "1" }.into());
    parties.run(&train).fails(3, "--skip-incomplete");
}

/// Positive rows that weigh a thousand times more leave no score under a half, and so every positive
/// is found.
#[test]
fn the_baseline_is_weighed_too() {
    let parties = Parties::new();
    let mut file = String::from("s,y,w\n");
    for row in 0..200 {
        let label = u32::from(row % 4 == 0);
        file += &format!("{},{label},{}\n", row % 7, 1 + 999 * label);
    }
    parties.write("b.csv", file);
    let f1 = |flags: &str| -> f64 {
        let args = format!("baseline --data b.csv --label y --validate b.csv {flags}");
        let printed = parties.run(&args).succeeds().stdout;
        let (_, after) = printed.split_once("F1 ").unwrap();
        after[..6].parse().unwrap()
    };
    assert_eq!(f1("--ignore w"), 0.0);
    assert_eq!(f1("--weight w"), 0.4);
}
