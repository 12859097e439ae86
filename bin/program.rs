//! How this command is started again, as `--processes`, `demo` and `bench` do.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;
use std::{env, io};

use caesar_dataflow::Cluster;

/// The name of the hidden subcommand that `--processes` starts.
pub(crate) const WORKER_SUBCOMMAND: &str = "worker";

static DECLARED: OnceLock<Program> = OnceLock::new();

/// A program that takes the command's arguments.
#[derive(Clone, Debug)]
pub struct Program {
    executable: PathBuf,
    /// What the executable has to run, if it is an interpreter.
    script: Option<PathBuf>,
}

impl Program {
    /// A script that calls [`main`](crate::main). Both paths must be absolute.
    pub fn script(interpreter: PathBuf, script: PathBuf) -> Self {
        Self {
            executable: interpreter,
            script: Some(script),
        }
    }

    /// Says that this process is that program. Its own executable is then only an interpreter.
    pub fn declare_current(self) {
        DECLARED.get_or_init(|| self);
    }

    pub(crate) fn current() -> io::Result<Self> {
        match DECLARED.get() {
            Some(declared) => Ok(declared.clone()),
            None => Ok(Self {
                executable: env::current_exe()?,
                script: None,
            }),
        }
    }

    /// The file that a user runs.
    pub(crate) fn path(&self) -> &Path {
        self.script.as_ref().unwrap_or(&self.executable)
    }

    /// A command to which the subcommand and its flags have yet to be added.
    pub(crate) fn command(&self) -> Command {
        let mut command = Command::new(&self.executable);
        command.args(&self.script);
        command
    }

    /// A cluster on this machine, whose other processes run this program.
    pub fn cluster(self, processes: usize, threads: usize) -> Cluster {
        let mut args = Vec::from_iter(self.script.map(OsString::from));
        args.push(WORKER_SUBCOMMAND.into());
        Cluster::local(processes, threads, self.executable, args)
    }
}
