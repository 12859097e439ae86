//! `--config FILE`: a TOML file turned into more command-line arguments, so that it takes every
//! flag there is.
//!
//! A key at the top serves each subcommand that has that flag, and one in a table such as `[train]`
//! serves that subcommand alone. The command line wins over the table, and the table over the top.
//!
//! A fuzz target compiles this file by itself, so it must use nothing else of this crate.

use std::ffi::OsString;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use clap::parser::ValueSource;
use clap::{Arg, ArgAction, Command};
use toml::{Table, Value};

/// The longest file, in bytes.
const MAX_FILE: usize = 1 << 20;

/// A command line to which the flags of its `--config` file have been added.
pub(crate) struct Expanded {
    pub(crate) args: Vec<OsString>,
    /// The `--config` file, if there is one.
    pub(crate) file: Option<PathBuf>,
}

/// Adds the flags of the `--config` file to `args`, which are meant for `program`.
pub(crate) fn expand(mut program: Command, mut args: Vec<OsString>) -> Result<Expanded, String> {
    // Required flags may be in the file, so this first reading forgives mistakes. The real one
    // reports what is still wrong.
    let forgiving = program.clone().ignore_errors(true);
    let matches = forgiving.try_get_matches_from(&args).unwrap_or_default();
    let Some((name, given)) = matches.subcommand() else {
        return Ok(Expanded { args, file: None });
    };
    let Ok(Some(path)) = given.try_get_one::<PathBuf>("config") else {
        return Ok(Expanded { args, file: None });
    };
    // Building hands the global flags down to the subcommands.
    program.build();
    let Some(subcommand) = program.find_subcommand(name) else {
        return Ok(Expanded { args, file: None });
    };

    let mut on_command_line = Vec::new();
    for flag in subcommand.get_arguments() {
        if given.value_source(flag.get_id().as_str()) == Some(ValueSource::CommandLine) {
            on_command_line.push(flag);
        }
    }
    let unusable = |mistake| format!("cannot use --config {}: {mistake}", path.display());
    let file = read_toml(path).map_err(unusable)?;
    check_keys(&program, &file).map_err(unusable)?;
    let added = arguments_from(&file, subcommand, on_command_line).map_err(unusable)?;

    // Nothing after `--` is a flag.
    let separator = args.iter().position(|arg| arg == "--");
    let end = separator.unwrap_or(args.len());
    args.splice(end..end, added.into_iter().map(OsString::from));
    Ok(Expanded {
        args,
        file: Some(path.clone()),
    })
}

/// Reads a small file of settings, and refuses a data file that was given in its place.
pub(crate) fn read_text(path: &Path) -> Result<String, String> {
    let file = File::open(path).map_err(|cause| cause.to_string())?;
    let mut text = String::new();
    file.take(MAX_FILE as u64 + 1)
        .read_to_string(&mut text)
        .map_err(|cause| cause.to_string())?;
    if text.len() > MAX_FILE {
        return Err(format!("it is longer than {MAX_FILE} bytes"));
    }
    Ok(text)
}

fn read_toml(path: &Path) -> Result<Table, String> {
    let text = read_text(path)?;
    text.parse().map_err(|error: toml::de::Error| {
        let offset = error.span().unwrap_or_default().start;
        let before = text.bytes().take(offset);
        let line = 1 + before.filter(|&byte| byte == b'\n').count();
        format!("line {line} is not TOML: {}", error.message())
    })
}

/// Refuses a misspelt key even if it is meant for another subcommand.
fn check_keys(program: &Command, file: &Table) -> Result<(), String> {
    for (key, value) in file {
        if let Value::Table(table) = value {
            check_table(program, key, table)?;
            continue;
        }
        let mut subcommands = program.get_subcommands();
        if !subcommands.any(|subcommand| find_flag(subcommand, key).is_some()) {
            return Err(format!(
                "`{key}` is not a flag that a file can set; keys are long flags without the dashes"
            ));
        }
    }
    Ok(())
}

fn check_table(program: &Command, name: &str, table: &Table) -> Result<(), String> {
    let Some(subcommand) = program.find_subcommand(name) else {
        return Err(format!("[{name}] is not a subcommand"));
    };
    for (key, value) in table {
        if value.is_table() || find_flag(subcommand, key).is_none() {
            return Err(format!(
                "`{key}` is not a flag of {name}; `caesar {name} --help` lists them"
            ));
        }
    }
    Ok(())
}

/// What `file` adds for `subcommand`. It leaves alone the flags that are `settled` already, and
/// their alternatives.
fn arguments_from<'a>(
    file: &Table,
    subcommand: &'a Command,
    mut settled: Vec<&'a Arg>,
) -> Result<Vec<String>, String> {
    let mut strongest_first = Vec::new();
    if let Some(Value::Table(own_table)) = file.get(subcommand.get_name()) {
        strongest_first.push(own_table);
    }
    strongest_first.push(file);

    let mut arguments = Vec::new();
    for table in strongest_first {
        // Two alternatives in one table both go through, so that clap reports their conflict.
        let stronger = settled.clone();
        for (key, value) in table {
            let Some(flag) = find_flag(subcommand, key) else {
                continue;
            };
            let is_displaced = stronger
                .iter()
                .any(|other| excludes(subcommand, flag, other));
            if value.is_table() || is_displaced {
                continue;
            }
            push_flag(flag, value, &mut arguments)
                .map_err(|mistake| format!("`{key}` {mistake}"))?;
            settled.push(flag);
        }
    }
    Ok(arguments)
}

/// The flag that a key stands for. A key may have underscores in place of dashes.
fn find_flag<'a>(subcommand: &'a Command, key: &str) -> Option<&'a Arg> {
    let name = key.replace('_', "-");
    if matches!(name.as_str(), "config" | "help" | "version") {
        return None;
    }
    let mut flags = subcommand.get_arguments();
    flags.find(|flag| flag.get_long() == Some(&name))
}

/// Whether two flags are the same, or the one takes the place of the other.
fn excludes(subcommand: &Command, a: &Arg, b: &Arg) -> bool {
    a.get_id() == b.get_id()
        || subcommand.get_arg_conflicts_with(a).contains(&b)
        || subcommand.get_arg_conflicts_with(b).contains(&a)
        || are_alternatives(subcommand, a, b)
}

/// Whether two flags are in a group of which only one may be given, or of which one is needed. The
/// latter are ways to say the same thing: a peer that the command line names must not be trusted
/// along with those of the file.
fn are_alternatives(subcommand: &Command, a: &Arg, b: &Arg) -> bool {
    subcommand.get_groups().any(|group| {
        let has = |flag: &Arg| group.get_args().any(|id| id == flag.get_id());
        // Clap asks for a mutable group to answer this.
        let takes_several = group.clone().is_multiple();
        let is_one_setting = !takes_several || group.is_required_set();
        is_one_setting && has(a) && has(b)
    })
}

/// Adds the arguments that give `flag` this value. The value is joined to the flag by `=`, so that
/// it cannot pass for a flag itself.
fn push_flag(flag: &Arg, value: &Value, arguments: &mut Vec<String>) -> Result<(), &'static str> {
    let name = flag.get_long().unwrap_or_default();
    let action = flag.get_action();
    if !action.takes_values() {
        let is_on = value.as_bool().ok_or("takes true or false")?;
        if is_on {
            arguments.push(format!("--{name}"));
        }
        return Ok(());
    }
    match value {
        Value::Array(values) if matches!(action, ArgAction::Append) => {
            for value in values {
                push_flag(flag, value, arguments)?;
            }
        }
        Value::Array(_) | Value::Table(_) => return Err("takes a single value"),
        Value::String(text) => arguments.push(format!("--{name}={text}")),
        other => arguments.push(format!("--{name}={other}")),
    }
    Ok(())
}
