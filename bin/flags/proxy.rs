//! The URL of a proxy, which may hold a password.

use std::{env, fmt};

/// Stands in for `--proxy`, which every user of the machine can see in the list of processes.
const VARIABLE: &str = "CAESAR_PROXY";

/// Any text. The library checks it later, because clap would quote a value that it refuses.
#[derive(Clone)]
pub(super) struct ProxyUrl(String);

impl ProxyUrl {
    /// The variables that other programs obey, such as `HTTPS_PROXY`, are left alone. They are
    /// often set for a whole machine, by someone who did not have this connection in mind.
    pub(super) fn from_environment() -> Option<Self> {
        let url = env::var_os(VARIABLE).filter(|url| !url.is_empty())?;
        Some(Self(url.to_string_lossy().into_owned()))
    }

    pub(super) fn expose(&self) -> &str {
        &self.0
    }
}

impl From<String> for ProxyUrl {
    fn from(url: String) -> Self {
        Self(url)
    }
}

impl fmt::Debug for ProxyUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ProxyUrl").finish_non_exhaustive()
    }
}
