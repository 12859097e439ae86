//! The `caesar` command.

mod cli;
mod commands;
mod config;
mod console;
mod context;
mod failure;
mod flags;
mod local;
mod output;
mod panics;
mod report;
mod signals;

use std::process::ExitCode;

use cli::Cli;
use console::Console;
use context::Context;

/// Wipes memory as it is freed. That reaches the copies of secrets which big-number, serialisation and dataflow
/// libraries make, and which no type of ours can.
#[global_allocator]
static ALLOCATOR: zeroizing_alloc::ZeroAlloc<std::alloc::System> = zeroizing_alloc::ZeroAlloc(std::alloc::System);

fn main() -> ExitCode {
    let cli = match Cli::from_args(std::env::args_os().collect()) {
        Ok(cli) => cli,
        Err(code) => return code,
    };
    let console = Console::new(&cli.console);
    let run = || cli.command.run(&Context::new(console.clone())?);
    match panics::contain(&console, run) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => console.fail(&failure).into(),
    }
}
