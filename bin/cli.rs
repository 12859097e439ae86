//! The subcommands, and the flags that all of them take.

use std::ffi::OsString;
use std::path::PathBuf;
use std::process::ExitCode;

use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::commands::{self, follow::Follow};
use crate::console::{self, ConsoleFlags};
use crate::failure::{Failure, FailureKind};
use crate::flags::config::{self, Expanded};
use crate::process::Invocation;
use crate::program::WORKER_SUBCOMMAND;

/// Two organisations train and use one logistic regression model without showing each other their
/// data
#[derive(Debug, Parser)]
#[command(name = "caesar", bin_name = "caesar", version)]
#[command(max_term_width = 120, after_long_help = FailureKind::table())]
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
    Serve(commands::serve::Serve),
    Align(commands::align::Align),
    Release(commands::release::Release),
    Scorecard(commands::scorecard::Scorecard),
    Baseline(commands::baseline::Baseline),
    Inspect(commands::inspect::Inspect),
    Keygen(commands::keygen::Keygen),
    Fingerprint(commands::keygen::ShowFingerprint),
    Ping(commands::ping::Ping),
    Bench(commands::bench::Bench),
    Completions(commands::manual::Completions),
    Man(commands::manual::Man),
    #[command(name = WORKER_SUBCOMMAND, hide = true)]
    FollowParent(commands::follow::FollowParent),
    // No subcommand of its own: any other becomes this when it has a follower's flags.
    #[command(skip)]
    Follow(Follow),
}

impl Command {
    pub(crate) fn run(self, invocation: &Invocation) -> Result<(), Failure> {
        match self {
            Self::Train(command) => command.run(invocation),
            Self::Stream(command) => command.run(invocation),
            Self::Predict(command) => command.run(invocation),
            Self::Serve(command) => command.run(invocation),
            Self::Align(command) => command.run(invocation),
            Self::Release(command) => command.run(invocation),
            Self::Scorecard(command) => command.run(invocation),
            Self::Baseline(command) => command.run(invocation),
            Self::Inspect(command) => command.run(invocation),
            Self::Demo(command) => command.run(invocation),
            Self::Keygen(command) => command.run(invocation),
            Self::Fingerprint(command) => command.run(invocation),
            Self::Ping(command) => command.run(invocation),
            Self::Bench(command) => command.run(invocation),
            Self::Completions(command) => command.run(Cli::command(), invocation),
            Self::Man(command) => command.run(Cli::command(), invocation),
            Self::FollowParent(command) => command.run(invocation),
            Self::Follow(command) => command.run(invocation),
        }
    }
}

impl Cli {
    /// Parses the command line and its `--config` file. If there is nothing to run, it prints the
    /// help or the mistake, and the error is the exit code.
    pub(crate) fn from_args(args: Vec<OsString>) -> Result<Self, ExitCode> {
        let Expanded { args, file } = config::expand(Self::command(), args)
            .map_err(|mistake| usage_error(&format!("error: {mistake}")))?;
        if let Some(follower) = Self::follower(&args) {
            return Ok(follower);
        }
        let error = match Self::try_parse_from(args) {
            Ok(cli) => return Ok(cli),
            Err(error) => error,
        };
        // Clap returns the help and the version as errors too.
        if !error.use_stderr() {
            let _ = error.print();
            return Err(ExitCode::SUCCESS);
        }
        let mut text = error.to_string();
        if let Some(file) = file {
            text += &format!("Some flags came from {}.", file.display());
        }
        Err(usage_error(&text))
    }

    /// Parses a command line with `--process I` above 0, which needs none of the flags that only
    /// the lead uses. Any other command line gives `None`.
    fn follower(args: &[OsString]) -> Option<Self> {
        let relaxed = Self::command().mut_subcommands(make_flags_optional);
        let matches = relaxed.try_get_matches_from(args).ok()?;
        let (_, flags) = matches.subcommand()?;
        Some(Self {
            command: Command::Follow(Follow::from_matches(flags)?),
            config: None,
            console: ConsoleFlags::from_arg_matches(&matches).ok()?,
        })
    }
}

fn make_flags_optional(subcommand: clap::Command) -> clap::Command {
    let groups = subcommand.get_groups();
    let group_ids: Vec<_> = groups.map(|group| group.get_id().clone()).collect();
    let mut subcommand = subcommand.mut_args(|flag| flag.required(false));
    for id in group_ids {
        subcommand = subcommand.mut_group(id, |group| group.required(false));
    }
    subcommand
}

fn usage_error(text: &str) -> ExitCode {
    console::print_usage_error(text);
    FailureKind::Usage.into()
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use caesar_dataflow::Parameter;

    use super::*;
    use crate::wording;

    #[test]
    fn every_parameter_of_the_library_is_spelt_as_a_flag_that_exists() {
        let mut flags = HashSet::new();
        for subcommand in Cli::command().get_subcommands() {
            for name in subcommand
                .get_arguments()
                .filter_map(|flag| flag.get_long())
            {
                flags.insert(format!("--{name}"));
            }
        }
        for &parameter in Parameter::ALL {
            let flag = wording::flag(parameter);
            assert!(flags.contains(&flag), "no subcommand has {flag}");
        }
    }

    #[test]
    fn flags_are_consistent_and_explained() {
        let mut cli = Cli::command();
        cli.build();
        for command in cli.get_subcommands() {
            assert!(
                command.get_about().is_some(),
                "{command} has no description"
            );
            let mut names = HashSet::new();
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
