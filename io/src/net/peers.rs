//! The keys by which the peer may prove who it is.
//!
//! A peer that rotates its key has two for a while. All the keys here stand for one party, and each
//! is pinned as a single one would be.
//!
//! Some may come from a file, which is read again for each new connection. A mistake in it must not
//! stop a service, so it leaves the list as it was. A sound file always takes effect, even if no
//! key is left: whoever strikes out a stolen key must be able to rely on that.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, Once};

use super::{Fingerprint, IdentityError, lock};
use crate::diagnostic::{Diagnostic, Parameter, Phrase};
use crate::phrase;

/// Room for hundreds of keys, so that a data file given by mistake is not read whole.
const MAX_FILE: usize = 64 << 10;

/// Why a list of the peer's keys cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
#[allow(
    missing_docs,
    reason = "the fields are the parts of each variant's message"
)]
pub enum PeerKeysError {
    /// The file cannot be read as text.
    Unreadable { path: PathBuf, cause: String },
    /// A line is not a fingerprint. It is not quoted, as the file may be a secret key.
    Malformed { path: PathBuf, line: usize },
    /// No key is given, and the file, if there is one, has none either.
    Empty { path: Option<PathBuf> },
}

impl PeerKeysError {
    /// The problem and its remedy.
    pub fn diagnostic(&self) -> Diagnostic {
        use Parameter::{Peer, PeerFile};
        match self {
            Self::Unreadable { path, cause } => {
                Diagnostic::new(phrase!("cannot read {} {}: {}", PeerFile, path, cause))
            }
            Self::Malformed { path, line } => Diagnostic::new(phrase!(
                "line {} of {} {} is not one fingerprint",
                line,
                PeerFile,
                path
            ))
            .with_remedy(IdentityError::Fingerprint.diagnostic()),
            Self::Empty { path: Some(path) } => {
                Diagnostic::new(phrase!("{} {} lists no fingerprint", PeerFile, path))
                    .with_remedy("put the other party's on a line of its own")
            }
            Self::Empty { path: None } => Diagnostic::new(phrase!("{} has no fingerprint", Peer))
                .with_remedy("give the other party's"),
        }
    }
}

/// The fingerprints of the one party that this side will meet.
pub struct PeerKeys {
    given: Vec<Fingerprint>,
    file: Option<WatchedFile>,
    own_key_warning: Once,
}

struct WatchedFile {
    path: PathBuf,
    state: Mutex<FileState>,
}

struct FileState {
    /// What the file held when it was last sound.
    keys: Vec<Fingerprint>,
    /// What the latest reading warned of, so that a flood of callers draws one warning.
    reported: Option<Diagnostic>,
}

impl PeerKeys {
    /// Exactly these keys, for good.
    pub fn fixed(keys: &[Fingerprint]) -> Self {
        Self {
            given: keys.to_vec(),
            file: None,
            own_key_warning: Once::new(),
        }
    }

    /// The `given` keys and those in a `file`, which has one on a line and comments after `#`.
    /// There must be at least one.
    pub fn new(given: &[Fingerprint], file: Option<&Path>) -> Result<Self, PeerKeysError> {
        let mut peers = Self::fixed(given);
        if let Some(path) = file {
            let keys = read(path)?;
            if path.is_file() {
                peers.file = Some(WatchedFile::new(path, keys));
            } else {
                // A pipe can be read only once.
                peers.given.extend(keys);
            }
        }
        if peers.current().is_empty() {
            let path = file.map(Path::to_owned);
            return Err(PeerKeysError::Empty { path });
        }
        Ok(peers)
    }

    /// The keys as they were last read, each once.
    pub fn current(&self) -> Vec<Fingerprint> {
        let mut listed = self.given.clone();
        if let Some(file) = &self.file {
            listed.extend(&lock(&file.state).keys);
        }
        let mut distinct = Vec::new();
        for key in listed {
            if !distinct.contains(&key) {
                distinct.push(key);
            }
        }
        distinct
    }

    /// Reads the file again, and gives the keys to trust for a new connection.
    pub fn refresh(&self, warn: &dyn Fn(Diagnostic)) -> Vec<Fingerprint> {
        if let Some(file) = &self.file
            && let Some(warning) = file.reload(self.given.is_empty())
        {
            warn(warning);
        }
        self.current()
    }

    /// Warns, once, if this side's own key is among the peer's.
    pub fn warn_of_own_key(&self, ours: Fingerprint, warn: &dyn Fn(Diagnostic)) {
        if !self.current().contains(&ours) {
            return;
        }
        self.own_key_warning.call_once(|| {
            let problem = phrase!(
                "{}, given with {}, is this party's own fingerprint",
                ours.to_string(),
                self.source()
            );
            let remedy = "give the other party's, and let each party have a key of its own";
            warn(Diagnostic::new(problem).with_remedy(remedy));
        });
    }

    /// The options that the keys come from.
    pub(super) fn source(&self) -> Phrase {
        match self.file {
            None => Parameter::Peer.into(),
            Some(_) if self.given.is_empty() => Parameter::PeerFile.into(),
            Some(_) => phrase!("{} or {}", Parameter::Peer, Parameter::PeerFile),
        }
    }
}

impl WatchedFile {
    fn new(path: &Path, keys: Vec<Fingerprint>) -> Self {
        let state = FileState {
            keys,
            reported: None,
        };
        Self {
            // The program may change its working directory. Links are left unresolved, because a
            // file is often replaced by pointing one elsewhere.
            path: std::path::absolute(path).unwrap_or_else(|_| path.into()),
            state: Mutex::new(state),
        }
    }

    /// Takes up what the file has now. Gives a warning, unless the last reading gave the same.
    fn reload(&self, is_only_source: bool) -> Option<Diagnostic> {
        let mut state = lock(&self.state);
        let warning = match read(&self.path) {
            Ok(keys) => {
                state.keys = keys;
                let trusts_nobody = is_only_source && state.keys.is_empty();
                trusts_nobody.then(|| self.nobody_is_trusted())
            }
            Err(error) => {
                let mistake = error.diagnostic();
                Some(mistake.prefixed("the peer's keys stay as they were: "))
            }
        };
        if warning == state.reported {
            return None;
        }
        state.reported.clone_from(&warning);
        warning
    }

    fn nobody_is_trusted(&self) -> Diagnostic {
        let path = Some(self.path.clone());
        let mistake = PeerKeysError::Empty { path }.diagnostic();
        mistake.prefixed("nobody is accepted for now: ")
    }
}

fn read(path: &Path) -> Result<Vec<Fingerprint>, PeerKeysError> {
    let unreadable = |cause: String| PeerKeysError::Unreadable {
        path: path.into(),
        cause,
    };
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_FILE as u64 + 1).read_to_end(&mut bytes))
        .map_err(|cause| unreadable(cause.to_string()))?;
    if bytes.len() > MAX_FILE {
        return Err(unreadable(format!("it is longer than {MAX_FILE} bytes")));
    }
    // A comment may be in any encoding, and some editors start a file with a byte order mark.
    let text = String::from_utf8_lossy(&bytes);
    let text = text.trim_start_matches('\u{feff}');

    let mut keys = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let entry = line.split_once('#').map_or(line, |(entry, _)| entry);
        if entry.trim().is_empty() {
            continue;
        }
        let key = entry.parse().map_err(|_| PeerKeysError::Malformed {
            path: path.into(),
            line: number,
        })?;
        keys.push(key);
    }
    Ok(keys)
}
