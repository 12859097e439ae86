//! `caesar completions` and `caesar man`.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::cli::Cli;
use crate::context::Context;
use crate::failure::{Failure, Kind};

/// Print a completion script for a shell
#[derive(Debug, Args)]
#[command(
    after_help = "Example:\n  caesar completions bash > ~/.local/share/bash-completion/completions/caesar"
)]
pub(crate) struct Completions {
    /// The shell that will load the script
    shell: Shell,
}

impl Completions {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "caesar", &mut script);
        context.console.print(String::from_utf8_lossy(&script))
    }
}

/// Print the manual page of caesar, or of one subcommand
#[derive(Debug, Args)]
#[command(
    after_help = "Examples:\n  caesar man > ~/.local/share/man/man1/caesar.1\n  caesar man train | man -l -"
)]
pub(crate) struct Man {
    /// The subcommand to describe
    subcommand: Option<String>,
}

impl Man {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        let mut cli = Cli::command().disable_help_subcommand(true);
        cli.build();
        let unknown = |name| {
            Failure::new(
                Kind::Usage,
                format!("{name} is no subcommand; `caesar --help` lists them"),
            )
        };
        let command = match &self.subcommand {
            Some(name) => cli
                .find_subcommand(name)
                .ok_or_else(|| unknown(name))?
                .clone(),
            None => cli,
        };
        let mut page = Vec::new();
        clap_mangen::Man::new(command)
            .render(&mut page)
            .map_err(|cause| Failure::new(Kind::Internal, cause))?;
        context.console.print(String::from_utf8_lossy(&page))
    }
}
