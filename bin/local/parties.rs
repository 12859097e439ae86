//! Starts both parties' processes, and follows them to their ends.

use std::io::{self, BufRead, BufReader, PipeReader};
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use caesar_dataflow::{Cancel, Role};

use super::PerParty;
use super::record::LogRecord;
use crate::failure::{Failure, FailureKind};
use crate::program::Program;

/// How long [`LocalParties::poll`] waits for a line.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Two running parties. Dropping it kills them.
pub(crate) struct LocalParties {
    processes: PerParty<PartyProcess>,
    /// Both parties' logs. It disconnects once both have closed their standard error.
    log: Receiver<(Role, LogRecord)>,
    cancel: Cancel,
}

/// What has happened since the last poll.
pub(crate) enum Update {
    Idle,
    Logged(Role, LogRecord),
    /// Both parties have ended well.
    Finished,
}

impl LocalParties {
    /// Runs `caesar` in `folder`, once for each party. The arguments are split at white space, and
    /// nothing in them can be quoted.
    pub(crate) fn start(
        folder: &Path,
        arguments: &PerParty<String>,
        cancel: Cancel,
    ) -> Result<Self, Failure> {
        let (sender, log) = mpsc::channel();
        let start = |role| {
            PartyProcess::start(role, folder, &arguments[role], sender.clone()).map_err(|cause| {
                let message = format!("cannot start party {role}: {cause}");
                Failure::new(FailureKind::Internal, message)
            })
        };
        // B listens, so it goes first.
        let b = start(Role::B)?;
        let a = start(Role::A)?;
        Ok(Self {
            processes: PerParty { a, b },
            log,
            cancel,
        })
    }

    pub(crate) fn process_id(&self, role: Role) -> u32 {
        self.processes[role].child.id()
    }

    /// Waits a moment for something to happen. A party's failure is the error.
    pub(crate) fn poll(&mut self) -> Result<Update, Failure> {
        let received = self.log.recv_timeout(POLL_INTERVAL);
        if self.cancel.is_cancelled() {
            return Err(Failure::interrupted());
        }
        match received {
            Ok((role, record)) => match record.failure() {
                // A party that was only told of a failure leaves it to the other to say what it
                // was.
                None | Some(FailureKind::PeerStopped) => Ok(Update::Logged(role, record)),
                Some(kind) => {
                    let message = format!("party {role} stopped: {}", record.message);
                    Err(Failure::new(kind, message))
                }
            },
            Err(RecvTimeoutError::Timeout) => {
                self.processes.a.fail_if_killed()?;
                self.processes.b.fail_if_killed()?;
                Ok(Update::Idle)
            }
            Err(RecvTimeoutError::Disconnected) => {
                self.processes.a.wait()?;
                self.processes.b.wait()?;
                Ok(Update::Finished)
            }
        }
    }
}

struct PartyProcess {
    role: Role,
    child: Child,
}

impl PartyProcess {
    /// The process's log goes to `log`, which is dropped when the process ends.
    fn start(
        role: Role,
        folder: &Path,
        arguments: &str,
        log: Sender<(Role, LogRecord)>,
    ) -> io::Result<Self> {
        let (reader, writer) = io::pipe()?;
        let child = Program::current()?
            .command()
            .args(arguments.split_whitespace())
            .args(["--log-format", "json"])
            .current_dir(folder)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(writer)
            .spawn()?;
        // Made before the thread, so that the child is killed if the thread is refused.
        let process = Self { role, child };
        thread::Builder::new().spawn(move || forward_log(role, reader, &log))?;
        Ok(process)
    }

    /// A process that a signal killed has not said why, and its peer may wait for it for ever.
    fn fail_if_killed(&mut self) -> Result<(), Failure> {
        match self.child.try_wait() {
            Ok(Some(status)) if status.code().is_none() => self.wait(),
            _ => Ok(()),
        }
    }

    /// Waits for the process to end, and fails unless it ended well.
    fn wait(&mut self) -> Result<(), Failure> {
        let how = match self.child.wait() {
            Ok(status) if status.success() => return Ok(()),
            Ok(status) => status.to_string(),
            Err(cause) => cause.to_string(),
        };
        let role = self.role;
        let message = format!("party {role} ended ({how}); check that memory did not run out");
        Err(Failure::new(FailureKind::Internal, message))
    }
}

impl Drop for PartyProcess {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn forward_log(role: Role, stderr: PipeReader, log: &Sender<(Role, LogRecord)>) {
    for line in BufReader::new(stderr).lines().map_while(Result::ok) {
        if log.send((role, LogRecord::parse(&line))).is_err() {
            return;
        }
    }
}
