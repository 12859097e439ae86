//! The `caesar` command: flags, progress and exit codes around the `caesar-dataflow` library.
//!
//! The modules form layers, and each uses only those that come after it here:
//!
//! - [`cli`] parses the command line and picks a subcommand.
//! - [`commands`] has a module for each subcommand, which calls the library.
//! - [`flags`] has the groups of flags that subcommands share.
//! - [`http`] is the HTTP service of `serve` and `stream`.
//! - [`local`] runs both parties on this machine, for `demo` and `bench`.
//! - [`process`] deals with signals, panics and running out of memory.
//! - [`console`] prints results, progress and errors.
//! - [`failure`] has the command's error type and exit codes.
//! - [`wording`] spells the library's diagnostics with flags.

mod cli;
mod commands;
mod console;
mod failure;
mod flags;
mod http;
mod local;
mod process;
mod wording;

use std::process::ExitCode;

use cli::Cli;
use console::Console;

fn main() -> ExitCode {
    let cli = match Cli::from_args(std::env::args_os().collect()) {
        Ok(cli) => cli,
        Err(code) => return code,
    };
    let console = Console::new(&cli.console);
    process::run(console, cli.config, |invocation| {
        cli.command.run(invocation)
    })
}
