//! The subcommands, and the flags that all of them take.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::console::{self, ConsoleFlags};
use crate::context::Context;
use crate::failure::{Failure, Kind};
use crate::{commands, config};

/// Two organisations train and use one logistic regression model without showing each other their data
#[derive(Debug, Parser)]
#[command(name = "caesar", bin_name = "caesar", version, max_term_width = 120, after_long_help = Kind::table())]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub(crate) command: Command,

    /// Take flags from a TOML file, as in `timeout = "2m"`; the command line wins
    #[arg(
        long,
        global = true,
        value_name = "FILE",
        help_heading = "General",
        display_order = 100
    )]
    pub(crate) config: Option<PathBuf>,

    #[command(flatten)]
    pub(crate) console: ConsoleFlags,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    Demo(commands::demo::Demo),
    Train(commands::train::Train),
    Stream(commands::stream::Stream),
    Predict(commands::predict::Predict),
    Align(commands::align::Align),
    Release(commands::release::Release),
    Baseline(commands::baseline::Baseline),
    Inspect(commands::inspect::Inspect),
    Keygen(commands::keygen::Keygen),
    Fingerprint(commands::keygen::ShowFingerprint),
    Ping(commands::ping::Ping),
    Bench(commands::bench::Bench),
    Completions(commands::manual::Completions),
    Man(commands::manual::Man),
    #[command(name = commands::follow::WORKER, hide = true)]
    Worker(commands::follow::Worker),
    #[command(skip)]
    Follow(commands::follow::Follow),
}

impl Command {
    pub(crate) fn run(self, context: &Context) -> Result<(), Failure> {
        match self {
            Self::Train(command) => command.run(context),
            Self::Stream(command) => command.run(context),
            Self::Predict(command) => command.run(context),
            Self::Align(command) => command.run(context),
            Self::Release(command) => command.run(context),
            Self::Baseline(command) => command.run(context),
            Self::Inspect(command) => command.run(context),
            Self::Demo(command) => command.run(context),
            Self::Keygen(command) => command.run(context),
            Self::Fingerprint(command) => command.run(context),
            Self::Ping(command) => command.run(context),
            Self::Bench(command) => command.run(context),
            Self::Completions(command) => command.run(context),
            Self::Man(command) => command.run(context),
            Self::Worker(command) => command.run(context),
            Self::Follow(command) => command.run(context),
        }
    }
}

impl Cli {
    /// Parses the command line and its `--config` file, or prints the help or the mistake and gives the exit code.
    pub(crate) fn from_args(args: Vec<OsString>) -> Result<Self, ExitCode> {
        let refuse = |text: &str| {
            console::print_usage_error(text);
            ExitCode::from(Kind::Usage)
        };
        let (args, file) =
            config::expand(args).map_err(|mistake| refuse(&format!("error: {mistake}")))?;
        Self::follower(&args)
            .map_or_else(|| Self::try_parse_from(args), Ok)
            .map_err(|error| match file {
                _ if !error.use_stderr() => {
                    let _ = error.print();
                    ExitCode::SUCCESS
                }
                Some(file) => refuse(&format!("{error}Some flags came from {}.", file.display())),
                None => refuse(&error.to_string()),
            })
    }

    /// A command line with `--process I` above 0, which needs none of the flags that only the lead uses.
    fn follower(args: &[OsString]) -> Option<Self> {
        let relax = |command: clap::Command| {
            let groups: Vec<_> = command
                .get_groups()
                .map(|group| group.get_id().clone())
                .collect();
            let command = command.mut_args(|flag| flag.required(false));
            groups.iter().fold(command, |command, id| {
                command.mut_group(id, |group| group.required(false))
            })
        };
        let matches = Self::command()
            .mut_subcommands(relax)
            .try_get_matches_from(args)
            .ok()?;
        let command = Command::Follow(commands::follow::Follow::from_matches(
            matches.subcommand()?.1,
        )?);
        Some(Self {
            command,
            config: None,
            console: ConsoleFlags::from_arg_matches(&matches).ok()?,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn flags_are_consistent_and_explained() {
        let mut cli = Cli::command();
        cli.build();
        for command in cli.get_subcommands() {
            assert!(
                command.get_about().is_some(),
                "{command} has no description"
            );
            let mut names = std::collections::HashSet::new();
            for flag in command.get_arguments() {
                assert!(
                    flag.get_help().is_some(),
                    "{command}: {} has no help",
                    flag.get_id()
                );
                assert!(
                    flag.get_long().is_none_or(|name| names.insert(name)),
                    "{command} has {flag} twice"
                );
            }
        }
    }
}
