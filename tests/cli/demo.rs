//! `caesar demo`.

use std::fs;

use crate::support::Scratch;

#[test]
fn the_joint_model_beats_the_bank_alone_and_changed_data_is_kept() {
    let scratch = Scratch::new();
    let printed = scratch.run("demo --dir a;b").succeeds().stdout;
    let aucs: Vec<f64> = printed
        .split("test AUC ")
        .skip(1)
        .map(|rest| rest[..6].parse().unwrap())
        .collect();
    assert!(aucs[0] > aucs[1] + 0.05 && aucs[1] > 0.6, "{printed}");
    assert!(
        printed.contains("a;b'\n") && printed.contains("train --data shop.csv"),
        "{printed}"
    );
    assert!(scratch.read("a;b/scores.csv").starts_with("id,score\n"));
    assert!(
        scratch
            .read("a;b/bank-model/report.html")
            .contains(&format!("{:.4}", aucs[0]))
    );
    assert!(!scratch.read("a;b/shop-model/report.html").contains("AUC"));

    scratch.write("a;b/bank.csv", "mine");
    scratch.run("demo --dir a;b").fails(8, "has been changed");
    assert_eq!(scratch.read("a;b/bank.csv"), "mine");
}

#[test]
fn a_folder_in_other_use_is_left_alone() {
    let scratch = Scratch::new();
    fs::create_dir(scratch.path("caesar-demo")).unwrap();
    scratch.write("caesar-demo/scores.csv", "mine");
    scratch.run("demo").fails(8, "--dir");
    assert_eq!(scratch.path("caesar-demo").read_dir().unwrap().count(), 1);
}
