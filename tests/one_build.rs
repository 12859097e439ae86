//! The Python package is built from the crates that were compiled for the command.
//!
//! Cargo compiles a crate again, with all that depends on it, if one feature of it differs. PyO3
//! shares some crates with the command, so the root manifest must ask for the features that it does.

use std::collections::BTreeSet;
use std::process::Command;

/// Each crate that a `package` is built from, with its features.
fn crates_of(package: &str) -> BTreeSet<String> {
    let tree = Command::new(env!("CARGO"))
        .args(["tree", "--locked", "--package", package])
        .args(["--edges", "normal,build", "--prefix", "none"])
        .args(["--format", "{p} {f}"])
        .output()
        .unwrap();
    let errors = String::from_utf8_lossy(&tree.stderr);
    assert!(tree.status.success(), "{errors}");
    let tree = String::from_utf8(tree.stdout).unwrap();
    // This marks a crate that has been listed before.
    let lines = tree.lines().map(|line| line.trim_end_matches(" (*)"));
    lines.map(str::to_owned).collect()
}

#[test]
fn the_package_changes_no_feature_of_the_commands_crates() {
    let of_command = crates_of("caesar");
    let of_package = crates_of("caesar-python");
    assert!(of_command.iter().any(|name| name.starts_with("rustls ")));
    assert!(!of_command.iter().any(|name| name.starts_with("pyo3")));
    let changed: Vec<_> = of_command.difference(&of_package).collect();
    assert!(changed.is_empty(), "compiled twice: {changed:#?}");
}
