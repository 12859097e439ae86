//! Groups of flags that several subcommands share, and what they make of their values.
//!
//! The doc comment of a field with `#[arg]` is that flag's help. Clap joins its lines, and treats a
//! second paragraph as text for `--help` alone.

pub(crate) mod cluster;
pub(crate) mod config;
pub(crate) mod data;
pub(crate) mod duration;
pub(crate) mod http;
pub(crate) mod identity;
pub(crate) mod limits;
pub(crate) mod output;
pub(crate) mod peer;
mod proxy;
pub(crate) mod report;
pub(crate) mod scale;
pub(crate) mod settings;

use clap::builder::{PossibleValuesParser, TypedValueParser};

/// Parses one of a few words into a type of another crate, which cannot derive `ValueEnum`.
pub(crate) fn choice<T: Copy + Send + Sync + 'static>(
    choices: &[(&'static str, T)],
) -> impl TypedValueParser<Value = T> + use<T> {
    let choices = choices.to_vec();
    let words = choices.iter().map(|&(word, _)| word);
    PossibleValuesParser::new(words).try_map(move |given| {
        for &(word, value) in &choices {
            if word == given {
                return Ok(value);
            }
        }
        Err("unknown value")
    })
}
