//! A party's long-term Ed25519 key, and the fingerprint by which its peer knows it.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use rustls::crypto::aws_lc_rs::sign::any_eddsa_type;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivatePkcs8KeyDer};
use rustls::sign::CertifiedKey;
use serde::{Deserialize, Serialize};
use thiserror::Error;
use zeroize::Zeroizing;

use crate::diagnostic::{Diagnostic, Operation};
use crate::phrase;
use crate::store::{StoreError, write_new};

/// Starts the line before the PEM block, which other PEM readers skip. The format's version ends
/// it.
const HEADING: &str = "caesar identity, format ";
const FORMAT: u32 = 1;
/// Far more than any identity takes, so that a data file given by mistake is not read whole.
const MAX_FILE: usize = 4096;

/// Why an identity or a fingerprint could not be made, read or stored.
#[derive(Clone, Debug, Error, PartialEq, Eq)]
#[non_exhaustive]
#[allow(
    missing_docs,
    reason = "the fields are the parts of each variant's message"
)]
pub enum IdentityError {
    /// A file cannot be read, or holds no identity that this release can use.
    Unusable { path: PathBuf, cause: String },
    /// The text is not an identity.
    Malformed,
    /// The identity has this format, from a later release.
    Newer(u32),
    /// The text is not a fingerprint.
    Fingerprint,
    /// The system could not generate a key.
    Generate(String),
}

impl IdentityError {
    /// The problem and its remedy.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Unusable { path, cause } => {
                Diagnostic::new(phrase!("cannot use {} as an identity: {}", path, cause))
                    .with_remedy(phrase!("{} makes one", Operation::Keygen))
            }
            Self::Malformed => Diagnostic::new("it is not an identity, or it is damaged"),
            Self::Newer(format) => Diagnostic::new(format!(
                "it has format {format}, which needs a newer release of caesar"
            )),
            Self::Fingerprint => Diagnostic::new(phrase!(
                "a fingerprint is the 64 hexadecimal digits that {} prints",
                Operation::Keygen
            )),
            Self::Generate(cause) => {
                Diagnostic::new(format!("the system could not generate a key: {cause}"))
            }
        }
    }
}

impl fmt::Display for IdentityError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic().fmt(f)
    }
}

/// The secret key with which one side proves who it is.
#[derive(Clone)]
pub struct Identity {
    pem: Zeroizing<String>,
    key: Arc<CertifiedKey>,
    fingerprint: Fingerprint,
}

impl Identity {
    /// A new identity, from the operating system's randomness.
    pub fn generate() -> Result<Self, IdentityError> {
        let pair = rcgen::KeyPair::generate_for(&rcgen::PKCS_ED25519)
            .map_err(|cause| IdentityError::Generate(cause.to_string()))?;
        let pair = Zeroizing::new(pair);
        let block = Zeroizing::new(pair.serialize_pem());
        let heading = format!("{HEADING}{FORMAT}\n");
        // `concat` allocates once, and so leaves no stray copy of the key.
        let text = Zeroizing::new([heading.as_str(), block.as_str()].concat());
        Self::from_pem(&text)
    }

    /// Reads what [`Identity::save`] wrote.
    pub fn load(path: &Path) -> Result<Self, IdentityError> {
        let unusable = |cause: String| IdentityError::Unusable {
            path: path.into(),
            cause,
        };
        let mut bytes = Zeroizing::new(Vec::with_capacity(MAX_FILE));
        File::open(path)
            .and_then(|file| file.take(MAX_FILE as u64).read_to_end(&mut bytes))
            .map_err(|cause| unusable(cause.to_string()))?;
        let identity = match str::from_utf8(&bytes) {
            Ok(text) => Self::from_pem(text),
            Err(_) => Err(IdentityError::Malformed),
        };
        identity.map_err(|cause| unusable(cause.to_string()))
    }

    /// Writes a new file with mode 0600. An existing file is never replaced.
    pub fn save(&self, path: &Path) -> Result<(), StoreError> {
        write_new(path, self.pem.as_bytes())
    }

    /// Parses what [`Identity::to_pem`] gave.
    pub fn from_pem(text: &str) -> Result<Self, IdentityError> {
        match format_of(text) {
            Some(FORMAT) => {}
            Some(newer) if newer > FORMAT => return Err(IdentityError::Newer(newer)),
            _ => return Err(IdentityError::Malformed),
        }
        let der = PrivatePkcs8KeyDer::from_pem_slice(text.as_bytes())
            .map_err(|_| IdentityError::Malformed)?;
        let secret = any_eddsa_type(&Zeroizing::new(der)).map_err(|_| IdentityError::Malformed)?;
        let public = secret
            .public_key()
            .ok_or(IdentityError::Malformed)?
            .to_vec();
        let fingerprint = Fingerprint::of(&public);
        // rustls takes a raw public key in the place of a certificate.
        let key = CertifiedKey::new(vec![CertificateDer::from(public)], secret);
        Ok(Self {
            pem: Zeroizing::new(text.into()),
            key: Arc::new(key),
            fingerprint,
        })
    }

    /// The text of the identity's file, secret key included.
    pub fn to_pem(&self) -> Zeroizing<String> {
        self.pem.clone()
    }

    /// What the peer pins.
    pub fn fingerprint(&self) -> Fingerprint {
        self.fingerprint
    }

    pub(super) fn key(&self) -> Arc<CertifiedKey> {
        Arc::clone(&self.key)
    }

    #[cfg(test)]
    pub(super) fn with_key(&self, key: CertifiedKey) -> Self {
        Self {
            key: Arc::new(key),
            ..self.clone()
        }
    }
}

/// The version that the first line of an identity gives.
fn format_of(text: &str) -> Option<u32> {
    let first_line = text.trim_start().lines().next()?;
    first_line.strip_prefix(HEADING)?.trim().parse().ok()
}

impl fmt::Debug for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Identity")
            .field("fingerprint", &self.fingerprint)
            .finish_non_exhaustive()
    }
}

/// The BLAKE3 hash of a public key in DER form. It is no secret, and is written as 64 hexadecimal
/// digits.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Fingerprint(#[serde(with = "hex")] [u8; 32]);

impl Fingerprint {
    pub(super) fn of(public_key: &[u8]) -> Self {
        Self(blake3::hash(public_key).into())
    }
}

impl FromStr for Fingerprint {
    type Err = IdentityError;

    fn from_str(text: &str) -> Result<Self, IdentityError> {
        hex::FromHex::from_hex(text.trim())
            .map(Self)
            .map_err(|_| IdentityError::Fingerprint)
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&hex::encode(self.0))
    }
}

impl fmt::Debug for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
