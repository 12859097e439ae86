//! Runs the real binary in a scratch folder.

use std::fs::{self, File};
use std::net::{SocketAddr, TcpListener};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicU32, Ordering};
use std::thread::sleep;
use std::time::{Duration, Instant};

use caesar_dataflow::{Fingerprint, Identity};
use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use tempfile::TempDir;

/// Only a hang takes this long, even on a busy machine.
const HANG: Duration = Duration::from_secs(180);

/// Polls until `found` gives something.
#[track_caller]
pub(crate) fn wait_for<T>(what: &str, mut found: impl FnMut() -> Option<T>) -> T {
    let since = Instant::now();
    loop {
        if let Some(value) = found() {
            return value;
        }
        assert!(since.elapsed() < HANG, "gave up waiting for {what}");
        sleep(Duration::from_millis(1));
    }
}

/// Polls until `condition` holds.
#[track_caller]
pub(crate) fn wait_until(what: &str, mut condition: impl FnMut() -> bool) {
    wait_for(what, || condition().then_some(()));
}

/// A loopback address on which nothing listens. It is below the range from which the system hands
/// out ports, so that no other test's connection takes it meanwhile.
pub(crate) fn free_address() -> SocketAddr {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    wait_for("a free port", || {
        // Test programs that run at the same time start at different ports.
        let start = std::process::id().wrapping_mul(499);
        let offset = start.wrapping_add(NEXT.fetch_add(1, Ordering::Relaxed)) % 20_000;
        let listener = TcpListener::bind(("127.0.0.1", 10_000 + offset as u16)).ok()?;
        listener.local_addr().ok()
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

    /// `caesar` with `args`, split at white space, ready to be adjusted and given to
    /// [`Scratch::spawn`].
    pub(crate) fn command(&self, args: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_caesar"));
        command
            .args(args.split_whitespace())
            .current_dir(self.folder.path())
            .stdin(Stdio::null());
        command
    }

    /// Starts `command` in a process group of its own, with its output in files.
    pub(crate) fn spawn(&self, command: &mut Command) -> Process {
        let run = self.runs.fetch_add(1, Ordering::Relaxed);
        let stdout = self.path(&format!(".run-{run}.out"));
        let stderr = self.path(&format!(".run-{run}.err"));
        command
            .stdout(File::create(&stdout).unwrap())
            .stderr(File::create(&stderr).unwrap());
        Process {
            child: command.process_group(0).spawn().unwrap(),
            stdout,
            stderr,
        }
    }

    pub(crate) fn start(&self, args: &str) -> Process {
        self.spawn(&mut self.command(args))
    }

    pub(crate) fn run(&self, args: &str) -> Outcome {
        self.start(args).finish()
    }

    /// Runs A and B against each other, adding the flags that join them. A's outcome comes first.
    pub(crate) fn run_pair(&self, a_args: &str, b_args: &str) -> [Outcome; 2] {
        let address = free_address();
        let b = self.start(&format!("{b_args} {}", self.as_b(address)));
        let a = self.start(&format!("{a_args} {}", self.as_a(address)));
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
    pub(crate) fn workers(&self) -> Vec<Pid> {
        let Ok(entries) = fs::read_dir("/proc") else {
            return Vec::new();
        };
        let group = self.child.id();
        let members = entries
            .flatten()
            .filter_map(|entry| living_member(&entry.path(), group));
        members.collect()
    }

    pub(crate) fn stderr(&self) -> String {
        String::from_utf8_lossy(&fs::read(&self.stderr).unwrap()).into()
    }

    /// Waits until standard error holds `text`.
    #[track_caller]
    pub(crate) fn wait_for_stderr(&mut self, text: &str) {
        wait_until(text, || {
            let ended = !self.is_running();
            let said = self.stderr();
            assert!(
                !ended || said.contains(text),
                "it ended without saying {text:?}:\n{said}"
            );
            said.contains(text)
        });
    }

    /// Waits for the end. Unless the process was killed, nothing that it started may outlive it.
    #[track_caller]
    pub(crate) fn finish(mut self) -> Outcome {
        let status = wait_for("the process to end", || self.child.try_wait().unwrap());
        assert!(
            status.code().is_none() || self.workers().is_empty(),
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

/// The process that an entry of `/proc` describes, if it is alive and a member of `group` other
/// than the leader.
fn living_member(entry: &Path, group: u32) -> Option<Pid> {
    let stat = fs::read_to_string(entry.join("stat")).ok()?;
    let pid: u32 = stat.split(' ').next()?.parse().ok()?;
    // The program's name, in parentheses, may hold anything.
    let (_, after_name) = stat.rsplit_once(") ")?;
    let fields: Vec<_> = after_name.split(' ').collect();
    let [state, _parent, its_group, ..] = fields[..] else {
        return None;
    };
    let is_dead = matches!(state, "Z" | "X");
    if is_dead || pid == group || its_group.parse() != Ok(group) {
        return None;
    }
    Pid::from_raw(pid as i32)
}

#[track_caller]
pub(crate) fn all_succeed(outcomes: impl IntoIterator<Item = Outcome>) {
    for outcome in outcomes {
        outcome.succeeds();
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
