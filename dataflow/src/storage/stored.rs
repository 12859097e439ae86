//! The versioned body of a checkpoint or a sealed model, inside the store's checksummed envelope.

use std::path::{Path, PathBuf};

use caesar_io::store::Checkpoints;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use crate::diagnostics::error::{Cause, Error};

/// A kind of stored body. Postcard is not self-describing: any change to the fields of such a type, or of a type inside
/// it, needs a new tag and a migration from the old one.
pub(crate) trait Body: Serialize + DeserializeOwned {
    /// What it is, and the version of its layout.
    const TAG: &'static str;

    /// Reads a `body` that an earlier release stored under another `tag`.
    fn migrate(_tag: &str, _body: &[u8]) -> Option<Self> {
        None
    }
}

/// Numbered bodies in one folder.
pub(crate) struct Shelf {
    pub(crate) files: Checkpoints,
    folder: PathBuf,
}

impl Shelf {
    pub(crate) fn new(folder: &Path) -> Self {
        Self {
            files: Checkpoints::new(folder),
            folder: folder.into(),
        }
    }

    pub(crate) fn save<T: Body>(&self, number: u64, body: &T) -> Result<(), Error> {
        let bytes =
            Zeroizing::new(postcard::to_stdvec(&(T::TAG, body)).expect("every length is known"));
        Ok(self.files.save(number, &bytes)?)
    }

    pub(crate) fn load<T: Body>(&self, number: u64) -> Result<T, Error> {
        let bytes = self.files.load(number)?;
        let body = match postcard::take_from_bytes::<&str>(&bytes) {
            Ok((tag, body)) if tag == T::TAG => postcard::from_bytes(body).ok(),
            Ok((tag, body)) => T::migrate(tag, body),
            Err(_) => None,
        };
        body.ok_or_else(|| Cause::Unreadable(self.folder.clone()).into())
    }
}

/// Stores a field as JSON text, so that it stays readable when its own type gains fields.
pub(crate) mod json {
    use super::*;

    pub(crate) fn serialize<S: serde::Serializer>(
        value: &impl Serialize,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        serde_json::to_string(value)
            .map_err(serde::ser::Error::custom)?
            .serialize(serializer)
    }

    pub(crate) fn deserialize<'de, T: DeserializeOwned, D: serde::Deserializer<'de>>(
        deserializer: D,
    ) -> Result<T, D::Error> {
        serde_json::from_str(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
