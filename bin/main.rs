//! The `caesar` executable. All of the command is in `lib.rs`, which the Python package runs too.

use std::process::ExitCode;

fn main() -> ExitCode {
    caesar::main(std::env::args_os().collect())
}
