//! `--config FILE`: a TOML file turned into more command-line arguments, so that it takes every flag there is.
//!
//! A key at the top serves each subcommand that has that flag, and one in a table such as `[train]` serves that
//! subcommand alone. The command line wins over the table, and the table over the top.

use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, Command, CommandFactory};
use toml::{Table, Value};

use crate::cli::Cli;

/// The longest file, in bytes.
const MAX_FILE: usize = 1 << 20;

/// The arguments with those of the `--config` file added, and that file's path if there is one.
pub(crate) fn expand(mut args: Vec<OsString>) -> Result<(Vec<OsString>, Option<PathBuf>), String> {
    // Required flags may be in the file, so this first reading forgives. The real one reports what is still wrong.
    let matches = Cli::command()
        .ignore_errors(true)
        .try_get_matches_from(&args)
        .unwrap_or_default();
    let Some((name, given)) = matches.subcommand() else {
        return Ok((args, None));
    };
    let mut cli = Cli::command();
    cli.build();
    let (Ok(Some(path)), Some(command)) = (
        given.try_get_one::<PathBuf>("config"),
        cli.find_subcommand(name),
    ) else {
        return Ok((args, None));
    };
    let on_command_line =
        |flag: &&Arg| given.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine);
    let settled = command.get_arguments().filter(on_command_line).collect();
    let more = read(path)
        .and_then(|file| arguments(&cli, command, &file, settled))
        .map_err(|mistake| format!("cannot use --config {}: {mistake}", path.display()))?;
    let end = args
        .iter()
        .position(|arg| arg == "--")
        .unwrap_or(args.len());
    args.splice(end..end, more.into_iter().map(OsString::from));
    Ok((args, Some(path.clone())))
}

/// Reads a small file of settings, and refuses a data file that was given in its place.
pub(crate) fn read_text(path: &Path) -> Result<String, String> {
    let mut text = String::new();
    let read =
        File::open(path).and_then(|file| file.take(MAX_FILE as u64 + 1).read_to_string(&mut text));
    if read.map_err(|cause| cause.to_string())? > MAX_FILE {
        return Err(format!("it is longer than {MAX_FILE} bytes"));
    }
    Ok(text)
}

fn read(path: &Path) -> Result<Table, String> {
    let text = read_text(path)?;
    text.parse().map_err(|error: toml::de::Error| {
        let before = error.span().map_or(0, |span| span.start);
        let line = 1 + text
            .bytes()
            .take(before)
            .filter(|&byte| byte == b'\n')
            .count();
        format!("line {line} is not TOML: {}", error.message())
    })
}

/// What `file` adds for `command`, leaving alone the flags that are `settled` and their alternatives.
fn arguments<'a>(
    cli: &Command,
    command: &'a Command,
    file: &Table,
    mut settled: Vec<&'a Arg>,
) -> Result<Vec<String>, String> {
    check_keys(cli, file)?;
    let mut arguments = Vec::new();
    for table in file
        .get(command.get_name())
        .and_then(Value::as_table)
        .into_iter()
        .chain([file])
    {
        let stronger = settled.clone();
        for (key, value) in table.iter().filter(|(_, value)| !value.is_table()) {
            if let Some(flag) = find_flag(command, key)
                && !stronger.iter().any(|other| excludes(command, flag, other))
            {
                spell(flag, value, &mut arguments)
                    .map_err(|mistake| format!("`{key}` {mistake}"))?;
                settled.push(flag);
            }
        }
    }
    Ok(arguments)
}

/// Refuses a misspelt key even if it is meant for another subcommand.
fn check_keys(cli: &Command, file: &Table) -> Result<(), String> {
    for (key, value) in file {
        if let Value::Table(table) = value {
            let command = cli
                .find_subcommand(key)
                .ok_or_else(|| format!("[{key}] is not a subcommand"))?;
            if let Some((unknown, _)) = table
                .iter()
                .find(|(k, v)| v.is_table() || find_flag(command, k).is_none())
            {
                return Err(format!(
                    "`{unknown}` is not a flag of {key}; `caesar {key} --help` lists them"
                ));
            }
        } else if !cli
            .get_subcommands()
            .any(|command| find_flag(command, key).is_some())
        {
            return Err(format!(
                "`{key}` is not a flag that a file can set; keys are long flags without the dashes"
            ));
        }
    }
    Ok(())
}

fn find_flag<'a>(command: &'a Command, key: &str) -> Option<&'a Arg> {
    let name = key.replace('_', "-");
    let settable = !matches!(name.as_str(), "config" | "help" | "version");
    command
        .get_arguments()
        .find(|flag| settable && flag.get_long() == Some(&name))
}

/// Whether two flags are the same, or cannot be given together.
fn excludes(command: &Command, a: &Arg, b: &Arg) -> bool {
    let conflicts = |a, b| command.get_arg_conflicts_with(a).contains(&b);
    let mut choices = command
        .get_groups()
        .filter(|&group| !group.clone().is_multiple());
    let same_choice = choices.any(|group| {
        [a, b]
            .iter()
            .all(|flag| group.get_args().any(|id| id == flag.get_id()))
    });
    a.get_id() == b.get_id() || conflicts(a, b) || conflicts(b, a) || same_choice
}

fn spell(flag: &Arg, value: &Value, arguments: &mut Vec<String>) -> Result<(), &'static str> {
    let name = flag.get_long().unwrap_or_default();
    match (flag.get_action(), value) {
        (ArgAction::Append, Value::Array(values)) => {
            return values
                .iter()
                .try_for_each(|value| spell(flag, value, arguments));
        }
        (action, Value::Boolean(on)) if !action.takes_values() => {
            arguments.extend(on.then(|| format!("--{name}")))
        }
        (action, _) if !action.takes_values() => return Err("takes true or false"),
        (_, Value::Array(_) | Value::Table(_)) => return Err("takes a single value"),
        (_, Value::String(text)) => arguments.push(format!("--{name}={text}")),
        (_, other) => arguments.push(format!("--{name}={other}")),
    }
    Ok(())
}
