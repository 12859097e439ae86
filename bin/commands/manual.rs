//! `caesar completions` and `caesar man`. Both are handed the definition of the whole program,
//! which they describe.

use clap::{Args, Command};
use clap_complete::Shell;

use crate::failure::{Failure, FailureKind};
use crate::process::Invocation;

/// Print a completion script for a shell
#[derive(Debug, Args)]
#[command(after_help = "Example:
  caesar completions bash > ~/.local/share/bash-completion/completions/caesar")]
pub(crate) struct Completions {
    /// The shell that will load the script
    shell: Shell,
}

impl Completions {
    pub(crate) fn run(self, mut program: Command, invocation: &Invocation) -> Result<(), Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut program, "caesar", &mut script);
        invocation.console.print(String::from_utf8_lossy(&script))
    }
}

/// Print the manual page of caesar, or of one subcommand
#[derive(Debug, Args)]
#[command(after_help = "Examples:
  caesar man > ~/.local/share/man/man1/caesar.1
  caesar man train | man -l -")]
pub(crate) struct Man {
    /// The subcommand to describe
    subcommand: Option<String>,
}

impl Man {
    pub(crate) fn run(self, program: Command, invocation: &Invocation) -> Result<(), Failure> {
        let mut program = program.disable_help_subcommand(true);
        program.build();
        let command = match &self.subcommand {
            None => program,
            Some(name) => {
                let Some(subcommand) = program.find_subcommand(name) else {
                    let mistake = format!("{name} is no subcommand; `caesar --help` lists them");
                    return Err(Failure::new(FailureKind::Usage, mistake));
                };
                subcommand.clone()
            }
        };
        let mut page = Vec::new();
        clap_mangen::Man::new(command)
            .render(&mut page)
            .map_err(|cause| Failure::new(FailureKind::Internal, cause))?;
        invocation.console.print(String::from_utf8_lossy(&page))
    }
}
