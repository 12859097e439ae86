//! The `caesar` command: flags, progress and exit codes around the `caesar-dataflow` library.
//!
//! The modules form layers, and each uses only those that come after it here:
//!
//! - `cli` parses the command line and picks a subcommand.
//! - `commands` has a module for each subcommand, which calls the library.
//! - `flags` has the groups of flags that subcommands share.
//! - `http` is the HTTP service of `serve` and `stream`.
//! - `local` runs both parties on this machine, for `demo` and `bench`.
//! - `process` deals with signals, panics and running out of memory.
//! - `program` starts this command again, in another process.
//! - `console` prints results, progress and errors.
//! - `failure` has the command's error type and exit codes.
//! - `wording` spells the library's diagnostics with flags.
//!
//! It is a library only so that the executable and the Python package can share it, and any release
//! may change its items. Whatever links it gets the allocator that wipes freed memory.

mod cli;
mod commands;
mod console;
mod failure;
mod flags;
mod http;
mod local;
mod process;
mod program;
mod wording;

use std::ffi::OsString;
use std::process::ExitCode;

use cli::Cli;
use console::Console;
#[doc(hidden)]
pub use program::Program;

/// Runs a command line, whose first word is the program's name, and gives the exit code. It takes
/// over the process's signals and its panic hook, so the process should end afterwards.
#[doc(hidden)]
pub fn main(args: Vec<OsString>) -> ExitCode {
    let cli = match Cli::from_args(args) {
        Ok(cli) => cli,
        Err(code) => return code,
    };
    let console = Console::new(&cli.console);
    process::run(console, cli.config, |invocation| {
        cli.command.run(invocation)
    })
}
