//! `caesar._native`, the private part of the Python package that calls the library.
//!
//! It converts values and holds no logic of its own. The package in `../caesar` has the public
//! interface, and `_native.pyi` there describes this one.
//!
//! Whatever may take long releases the interpreter, and is given a [`watch`]. Linking the command
//! brings its allocator too, which wipes all that Rust frees.

mod columns;
mod errors;
mod keywords;
mod model;
mod options;
mod prediction;
mod session;
mod table;
mod training;
mod watch;
mod wording;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;
    use std::path::PathBuf;
    use std::process::{self, ExitCode};

    use caesar::Program;
    use caesar_dataflow::Identity;
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::columns::Column;
    use crate::errors::exception;
    #[pymodule_export]
    use crate::model::Model;
    #[pymodule_export]
    use crate::prediction::Prediction;
    #[pymodule_export]
    use crate::session::Session;
    #[pymodule_export]
    use crate::table::Table;
    #[pymodule_export]
    use crate::training::Training;
    #[pymodule_export]
    use crate::watch::Watch;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn init() {
        crate::watch::record_panics();
    }

    /// Runs the command, which the `interpreter` can start again with this `script`, and ends the
    /// process.
    #[pyfunction]
    fn run_command(py: Python<'_>, args: Vec<OsString>, interpreter: PathBuf, script: PathBuf) {
        Program::script(interpreter, script).declare_current();
        let outcome = py.detach(|| caesar::main(args));
        // An `ExitCode` does not tell its number.
        let code = (0..=u8::MAX).find(|&code| ExitCode::from(code) == outcome);
        process::exit(code.map_or(1, i32::from))
    }

    /// Saves a new identity, and gives its fingerprint.
    #[pyfunction]
    fn keygen(path: PathBuf) -> PyResult<String> {
        let identity = Identity::generate().map_err(exception)?;
        identity.save(&path).map_err(exception)?;
        Ok(identity.fingerprint().to_string())
    }

    #[pyfunction]
    fn fingerprint(path: PathBuf) -> PyResult<String> {
        let identity = Identity::load(&path).map_err(exception)?;
        Ok(identity.fingerprint().to_string())
    }
}
