//! Runs the real binary in a scratch folder.

use std::fs::{self, File};
use std::net::{SocketAddr, TcpListener};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use caesar_io::net::{Fingerprint, Identity};
use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use tempfile::TempDir;

/// Only a hang takes this long, even on a busy machine.
const PATIENCE: Duration = Duration::from_secs(180);

/// Polls until `found` gives something.
#[track_caller]
pub(crate) fn wait_for<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let since = Instant::now();
    loop {
        if let Some(value) = found() {
            return value;
        }
        assert!(since.elapsed() < PATIENCE, "gave up waiting for {what}");
        sleep(Duration::from_millis(1));
    }
}

/// A loopback address on which nothing listens. It is below the range from which the system hands out ports, so that
/// no other test's connection takes it meanwhile.
pub(crate) fn free_address() -> SocketAddr {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    wait_for("a free port", || {
        let offset = std::process::id()
            .wrapping_mul(499)
            .wrapping_add(NEXT.fetch_add(1, Ordering::Relaxed))
            % 20_000;
        TcpListener::bind(("127.0.0.1", 10_000 + offset as u16))
            .ok()?
            .local_addr()
            .ok()
    })
}

/// A temporary working folder, with the identities `a.pem` and `b.pem` in it.
pub(crate) struct Scratch {
    folder: TempDir,
    runs: AtomicU32,
}

impl Scratch {
    pub(crate) fn new() -> Self {
        let scratch = Self {
            folder: TempDir::new().unwrap(),
            runs: AtomicU32::new(0),
        };
        for name in ["a.pem", "b.pem"] {
            Identity::generate()
                .unwrap()
                .save(&scratch.path(name))
                .unwrap();
        }
        scratch
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::write(self.path(name), contents).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    pub(crate) fn identity(&self, party: &str) -> Identity {
        Identity::load(&self.path(&format!("{party}.pem"))).unwrap()
    }

    pub(crate) fn fingerprint(&self, party: &str) -> Fingerprint {
        self.identity(party).fingerprint()
    }

    /// The flags with which A calls B.
    pub(crate) fn as_a(&self, address: SocketAddr) -> String {
        format!(
            "--connect {address} --identity a.pem --peer {}",
            self.fingerprint("b")
        )
    }

    /// The flags with which B waits for A.
    pub(crate) fn as_b(&self, address: SocketAddr) -> String {
        format!(
            "--listen {address} --identity b.pem --peer {}",
            self.fingerprint("a")
        )
    }

    /// `caesar` with `words`, split at white space, ready to be adjusted and given to [`Scratch::spawn`].
    pub(crate) fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_caesar"));
        command
            .args(words.split_whitespace())
            .current_dir(self.folder.path())
            .stdin(Stdio::null());
        command
    }

    /// Starts `command` in a process group of its own, with its output in files.
    pub(crate) fn spawn(&self, command: &mut Command) -> Process {
        let run = self.runs.fetch_add(1, Ordering::Relaxed);
        let [stdout, stderr] =
            ["out", "err"].map(|stream| self.path(&format!(".run-{run}.{stream}")));
        command
            .stdout(File::create(&stdout).unwrap())
            .stderr(File::create(&stderr).unwrap());
        Process {
            child: command.process_group(0).spawn().unwrap(),
            stdout,
            stderr,
        }
    }

    pub(crate) fn start(&self, words: &str) -> Process {
        self.spawn(&mut self.command(words))
    }

    pub(crate) fn run(&self, words: &str) -> Outcome {
        self.start(words).finish()
    }

    /// Runs A and B against each other, adding the flags that join them.
    pub(crate) fn run_pair(&self, a_words: &str, b_words: &str) -> [Outcome; 2] {
        let address = free_address();
        let b = self.start(&format!("{b_words} {}", self.as_b(address)));
        let a = self.start(&format!("{a_words} {}", self.as_a(address)));
        [a.finish(), b.finish()]
    }
}

/// A running `caesar`. Dropping it kills it and whatever it started.
pub(crate) struct Process {
    pub(crate) child: Child,
    stdout: PathBuf,
    stderr: PathBuf,
}

impl Process {
    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    pub(crate) fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// The living processes that it started, even if it is gone itself. Only Linux tells.
    pub(crate) fn helpers(&self) -> Vec<Pid> {
        let group = self.child.id().to_string();
        let helper = |entry: fs::DirEntry| {
            let stat = fs::read_to_string(entry.path().join("stat")).ok()?;
            let pid = stat.split(' ').next()?;
            let fields = stat.rsplit_once(") ")?.1;
            let [state, _parent, its_group, ..] = fields.split(' ').collect::<Vec<_>>()[..] else {
                return None;
            };
            Pid::from_raw(pid.parse().ok()?)
                .filter(|_| its_group == group && pid != group && !"ZX".contains(state))
        };
        fs::read_dir("/proc")
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(helper)
            .collect()
    }

    pub(crate) fn stderr(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.stderr).unwrap()).into()
    }

    /// Waits until standard error holds `text`.
    #[track_caller]
    pub(crate) fn says(&mut self, text: &str) {
        wait_for(text, || {
            let ended = !self.is_running();
            let said = self.stderr();
            assert!(
                !ended || said.contains(text),
                "it ended without saying {text:?}:\n{said}"
            );
            said.contains(text).then_some(())
        });
    }

    /// Waits for the end. Unless the process was killed, nothing that it started may outlive it.
    #[track_caller]
    pub(crate) fn finish(mut self) -> Outcome {
        let status = wait_for("the process to end", || self.child.try_wait().unwrap());
        assert!(
            status.code().is_none() || self.helpers().is_empty(),
            "it left orphans"
        );
        Outcome {
            code: status.code(),
            stdout: fs::read_to_string(&self.stdout).unwrap(),
            stderr: self.stderr(),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL);
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("process {} said:\n{}", self.child.id(), self.stderr());
        }
    }
}

/// How a process ended. `code` is `None` if a signal killed it.
#[derive(Debug)]
pub(crate) struct Outcome {
    pub(crate) code: Option<i32>,
    pub(crate) stdout: String,
    pub(crate) stderr: String,
}

impl Outcome {
    #[track_caller]
    pub(crate) fn succeeds(self) -> Self {
        assert_eq!(self.code, Some(0), "{}", self.stderr);
        self
    }

    /// It exited with `code` and a single error, and said `text`.
    #[track_caller]
    pub(crate) fn fails(self, code: i32, text: &str) -> Self {
        let errors = self
            .stderr
            .lines()
            .filter(|line| line.starts_with("error: "))
            .count();
        let clear = errors == 1 && self.stderr.contains(text) && !self.stderr.contains("panicked");
        assert!(
            self.code == Some(code) && clear,
            "wanted {code} and {text:?}, got {:?}:\n{}",
            self.code,
            self.stderr
        );
        self
    }
}
