//! Both parties on this machine, as real `caesar` processes followed through their logs.

mod line;

use std::io::{self, BufRead, BufReader};
use std::net::{SocketAddr, TcpListener};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;
use std::{env, fs, thread};

use caesar_dataflow::{Role, Summary};
use caesar_io::net::{Cancel, NetError};

use crate::failure::{Failure, Kind};
pub(crate) use line::Line;

const PATIENCE: Duration = Duration::from_millis(50);

/// Two running parties. Dropping it kills them.
pub(crate) struct Pair {
    a: Process,
    b: Process,
    log: Receiver<(Role, Line)>,
    cancel: Cancel,
}

/// What has happened since the last look.
pub(crate) enum News {
    Nothing,
    Said(Role, Line),
    /// Both parties have ended well.
    Done,
}

impl Pair {
    /// Runs `caesar` in `folder` with A's words and with B's.
    pub(crate) fn start(
        folder: &Path,
        [a, b]: &[Vec<String>; 2],
        cancel: Cancel,
    ) -> Result<Self, Failure> {
        let (lines, log) = mpsc::channel();
        let start = |role, words: &[String]| {
            Process::start(role, folder, words, lines.clone()).map_err(|cause| {
                Failure::new(
                    Kind::Internal,
                    format!("cannot start party {role}: {cause}"),
                )
            })
        };
        Ok(Self {
            b: start(Role::B, b)?,
            a: start(Role::A, a)?,
            log,
            cancel,
        })
    }

    pub(crate) fn process_id(&self, role: Role) -> u32 {
        if role == Role::A {
            self.a.0.id()
        } else {
            self.b.0.id()
        }
    }

    /// Waits a moment for news. A party's failure is the error.
    pub(crate) fn news(&mut self) -> Result<News, Failure> {
        let heard = self.log.recv_timeout(PATIENCE);
        if self.cancel.is_cancelled() {
            return Err(NetError::Cancelled.into());
        }
        match heard {
            Ok((role, line)) => match line.failure() {
                // A party that was only told of a failure leaves it to the other to say what it was.
                None | Some(Kind::PeerStopped) => Ok(News::Said(role, line)),
                Some(kind) => Err(Failure::new(
                    kind,
                    format!("party {role} stopped: {}", line.message),
                )),
            },
            Err(RecvTimeoutError::Timeout) => {
                self.a.check(Role::A)?;
                self.b.check(Role::B)?;
                Ok(News::Nothing)
            }
            Err(RecvTimeoutError::Disconnected) => {
                self.a.wait(Role::A)?;
                self.b.wait(Role::B)?;
                Ok(News::Done)
            }
        }
    }
}

struct Process(Child);

impl Process {
    /// The process's log goes to `log`, which is let go of when the process ends.
    fn start(
        role: Role,
        folder: &Path,
        words: &[String],
        log: Sender<(Role, Line)>,
    ) -> io::Result<Self> {
        let (said, stderr) = io::pipe()?;
        let mut command = Command::new(env::current_exe()?);
        command
            .args(words)
            .args(["--log-format", "json"])
            .current_dir(folder);
        let process = Self(
            command
                .stdin(Stdio::null())
                .stdout(Stdio::null())
                .stderr(stderr)
                .spawn()?,
        );
        let lines = BufReader::new(said).lines().map_while(Result::ok);
        thread::Builder::new().spawn(move || {
            lines
                .map(Line::parse)
                .all(|line| log.send((role, line)).is_ok())
        })?;
        Ok(process)
    }

    /// Fails if the process was killed, for then it has not said why, and its peer may wait for it for ever.
    fn check(&mut self, role: Role) -> Result<(), Failure> {
        match self.0.try_wait() {
            Ok(Some(status)) if status.code().is_none() => self.wait(role),
            _ => Ok(()),
        }
    }

    fn wait(&mut self, role: Role) -> Result<(), Failure> {
        let how = match self.0.wait() {
            Ok(status) if status.success() => return Ok(()),
            Ok(status) => status.to_string(),
            Err(cause) => cause.to_string(),
        };
        Err(Failure::new(
            Kind::Internal,
            format!("party {role} ended ({how}); check that memory did not run out"),
        ))
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// A loopback address that nothing listens on.
pub(crate) fn free_address() -> Result<SocketAddr, Failure> {
    let address = TcpListener::bind("127.0.0.1:0").and_then(|listener| listener.local_addr());
    address.map_err(|cause| {
        Failure::new(
            Kind::Link,
            format!("cannot listen on 127.0.0.1: {cause}; bring loopback up"),
        )
    })
}

/// The summary that a party left beside its model.
pub(crate) fn summary(model: &Path) -> Result<Summary, Failure> {
    let path = model.join("summary.json");
    let summary = fs::read(&path).and_then(|text| Ok(serde_json::from_slice(&text)?));
    summary.map_err(|cause| {
        Failure::new(
            Kind::Storage,
            format!("cannot read {}: {cause}", path.display()),
        )
    })
}

/// The words of a command line in which nothing is quoted.
pub(crate) fn words(line: &str) -> Vec<String> {
    line.split_whitespace().map(String::from).collect()
}
