//! The followers that the lead starts on its own machine.

use std::ffi::OsString;
use std::io::{self, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

/// How long lead and child wait for each other. A process on this machine calls at once, or never.
pub(crate) const CHILD_WAIT: Duration = Duration::from_secs(20);
/// How long children have to end by themselves, which lets them wipe their keys.
const GRACE: Duration = Duration::from_secs(1);
const EXIT_POLL_INTERVAL: Duration = Duration::from_millis(5);
/// Far more than a [`ChildConfig`] takes.
const MAX_CONFIG_BYTES: u64 = 1 << 16;

/// What a child reads from its standard input, which unlike its arguments no other user can see.
#[derive(Serialize, Deserialize)]
pub(crate) struct ChildConfig {
    /// The identity that all of this cluster's processes share, as PEM.
    pub(crate) identity: Zeroizing<String>,
    /// The lead's address.
    pub(crate) lead: String,
    pub(crate) process: usize,
    pub(crate) timeout: Duration,
}

impl ChildConfig {
    /// Returns `None` if this process was not started by a lead.
    pub(crate) fn from_standard_input() -> Option<Self> {
        let mut text = Zeroizing::new(Vec::new());
        io::stdin()
            .take(MAX_CONFIG_BYTES)
            .read_to_end(&mut text)
            .ok()?;
        serde_json::from_slice(&text).ok()
    }
}

/// The processes that this one started. They do not outlive this value.
#[derive(Default)]
pub(crate) struct Children(Vec<Child>);

impl Children {
    pub(super) fn spawn(
        &mut self,
        program: &Path,
        args: &[OsString],
        config: &ChildConfig,
    ) -> io::Result<()> {
        // A child's failure reaches the user through the lead, so that there is one message.
        let mut child = Command::new(program)
            .args(args)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()?;
        let mut input = child.stdin.take().expect("standard input is piped");
        self.0.push(child);
        input.write_all(&Zeroizing::new(serde_json::to_vec(config)?))
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        let deadline = Instant::now() + GRACE;
        for child in &mut self.0 {
            while matches!(child.try_wait(), Ok(None)) && Instant::now() < deadline {
                sleep(EXIT_POLL_INTERVAL);
            }
            // These fail only for a child that is gone already.
            let _ = child.kill();
            let _ = child.wait();
        }
    }
}
