//! Keyword arguments, with an error that names the one that is wrong and says what it takes.

use std::path::PathBuf;
use std::time::Duration;

use pyo3::conversion::FromPyObjectOwned;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::OptionsError;

/// A century: beyond any real wait, and safe to add to an `Instant`.
const LONGEST_TIME: Duration = Duration::from_secs(100 * 365 * 24 * 3600);

/// A type of argument, with how to ask a user for one.
pub(crate) trait Argument: for<'py> FromPyObjectOwned<'py> {
    const WANTED: &str;
}

macro_rules! arguments {
    ($($type:ty => $wanted:literal,)*) => {$(
        impl Argument for $type {
            const WANTED: &str = $wanted;
        }
    )*};
}

arguments! {
    bool => "True or False",
    u32 => "a whole number from 0 to 4,294,967,295",
    u64 => "a whole number that is not negative",
    usize => "a whole number that is not negative",
    f64 => "a number",
    String => "a string",
    PathBuf => "a path",
    Vec<String> => "a list of strings",
    Vec<(String, String)> => "a dictionary of columns and values",
    Vec<(String, Option<String>, Option<String>)> => "a dictionary of columns and bounds",
}

/// A dictionary of arguments, in which `None` is the same as no entry.
#[derive(FromPyObject)]
pub(crate) struct Keywords<'py>(Bound<'py, PyDict>);

impl<'py> Keywords<'py> {
    pub(crate) fn raw(&self, name: &str) -> PyResult<Option<Bound<'py, PyAny>>> {
        Ok(self.0.get_item(name)?.filter(|value| !value.is_none()))
    }

    /// Converts an argument, if it is given. `convert` gives `None` for what is not `wanted`.
    pub(crate) fn parse<T>(
        &self,
        name: &str,
        wanted: &str,
        convert: impl FnOnce(&Bound<'py, PyAny>) -> Option<T>,
    ) -> PyResult<Option<T>> {
        let Some(value) = self.raw(name)? else {
            return Ok(None);
        };
        match convert(&value) {
            Some(converted) => Ok(Some(converted)),
            None => {
                let mistake = format!("`{name}` cannot be {}; give {wanted}", value.repr()?);
                Err(OptionsError::new_err(mistake))
            }
        }
    }

    pub(crate) fn get<T: Argument>(&self, name: &str) -> PyResult<Option<T>> {
        self.parse(name, T::WANTED, |value| value.extract().ok())
    }

    /// As [`get`](Self::get), with an empty list or `false` for one that is not given.
    pub(crate) fn or_default<T: Argument + Default>(&self, name: &str) -> PyResult<T> {
        Ok(self.get(name)?.unwrap_or_default())
    }

    /// One of a few words or numbers, each with what it stands for.
    pub(crate) fn choice<T: Copy>(&self, name: &str, choices: &[(&str, T)]) -> PyResult<Option<T>> {
        let words: Vec<_> = choices.iter().map(|(word, _)| *word).collect();
        let wanted = format!("one of {}", words.join(", "));
        self.parse(name, &wanted, |value| {
            let given = value.to_string();
            let (_, chosen) = choices.iter().find(|(word, _)| *word == given)?;
            Some(*chosen)
        })
    }

    /// A number of seconds or a `timedelta`, which must be at least the `shortest`.
    pub(crate) fn time(&self, name: &str, shortest: Duration) -> PyResult<Option<Duration>> {
        let least = shortest.as_secs_f64();
        let wanted =
            format!("a timedelta or a number of seconds, from {least} seconds to a century");
        self.parse(name, &wanted, |value| {
            let time = match value.extract() {
                Ok(seconds) => Duration::try_from_secs_f64(seconds).ok()?,
                Err(_) => value.extract().ok()?,
            };
            (shortest..=LONGEST_TIME).contains(&time).then_some(time)
        })
    }
}
