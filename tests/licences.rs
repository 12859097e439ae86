//! Everything that is built into `caesar` may be shipped under a permissive licence.

use std::process::Command;

use spdx::{Expression, ParseMode};

const ALLOWED: [&str; 10] = [
    "0BSD",
    "Apache-2.0",
    "BSD-2-Clause",
    "BSD-3-Clause",
    "CC0-1.0",
    "ISC",
    "MIT",
    "MIT-0",
    "Unicode-3.0",
    "Zlib",
];

fn is_allowed(licence: &str) -> bool {
    // Lax, because older crates write `MIT/Apache-2.0`.
    let Ok(expression) = Expression::parse_mode(licence, ParseMode::LAX) else {
        return false;
    };
    expression.evaluate(|term| {
        term.license
            .id()
            .is_some_and(|id| ALLOWED.contains(&id.name))
    })
}

#[test]
fn every_dependency_has_an_allowed_licence() {
    let tree = Command::new(env!("CARGO"))
        .args(["tree", "--workspace", "--locked", "--edges", "normal,build"])
        .args(["--prefix", "none", "--format", "{l}|{p}"])
        .output()
        .unwrap();
    assert!(
        tree.status.success(),
        "{}",
        String::from_utf8_lossy(&tree.stderr)
    );
    let tree = String::from_utf8(tree.stdout).unwrap();
    let crates: Vec<_> = tree
        .lines()
        .filter_map(|line| line.split_once('|'))
        .collect();
    assert!(
        crates.iter().any(|(_, name)| name.starts_with("rustls ")),
        "{tree}"
    );
    let refused: Vec<_> = crates
        .iter()
        .filter(|(licence, _)| !is_allowed(licence))
        .collect();
    assert!(refused.is_empty(), "{refused:#?}");
}

#[test]
fn a_missing_or_unavoidable_copyleft_licence_is_refused() {
    assert!(is_allowed("GPL-3.0-only OR MIT"));
    assert!(!is_allowed("GPL-3.0-only AND MIT"));
    assert!(!is_allowed(""));
}
