//! Running out of memory.

use std::process::Command;

use serde_json::Value;

use crate::support::{Outcome, Scratch};

/// Reads a table without end, in an address space of 400 MB.
fn inspect_endless_rows(flags: &str) -> Outcome {
    let scratch = Scratch::new();
    let script = format!(
        "yes {} | (ulimit -v 400000; exec \"$0\" inspect --data - {flags})",
        "7,".repeat(99) + "7"
    );
    scratch
        .spawn(Command::new("sh").args(["-c", &script, env!("CARGO_BIN_EXE_caesar")]))
        .finish()
}

#[test]
fn running_out_of_memory_ends_with_advice() {
    inspect_endless_rows("").fails(1, "out of memory; allow this process more");

    let outcome = inspect_endless_rows("--quiet --log-format json");
    let line: Value = serde_json::from_str(&outcome.stderr).unwrap();
    assert_eq!(
        (outcome.code, line["exit_code"].as_i64()),
        (Some(1), Some(1))
    );
    let message = line["message"].as_str().unwrap();
    assert!(message.starts_with("out of memory"), "{line}");
    assert!(line["time"].is_string(), "{line}");
}
