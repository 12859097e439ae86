//! Values that are stored with the name and version of their layout, inside the checksummed
//! envelope of `caesar-io`.

use std::path::{Path, PathBuf};

use caesar_io::store::{Checkpoints, Listing};
use serde::Serialize;
use serde::de::DeserializeOwned;
use zeroize::Zeroizing;

use crate::diagnostics::{Cause, Error};

/// A type that is stored.
///
/// Postcard writes fields in their order and without names. So renaming a field is harmless, and
/// any other change to the fields of such a type, or of a type inside it, needs a new tag and a
/// migration from the old one.
pub(crate) trait Versioned: Serialize + DeserializeOwned {
    /// What it is, and the version of its layout.
    const TAG: &'static str;

    /// Reads a `body` that an earlier release stored under another `tag`.
    fn migrate(_tag: &str, _body: &[u8]) -> Option<Self> {
        None
    }
}

/// A folder of numbered values.
pub(crate) struct VersionedStore {
    files: Checkpoints,
    folder: PathBuf,
}

impl VersionedStore {
    pub(crate) fn new(folder: &Path) -> Self {
        Self {
            files: Checkpoints::new(folder),
            folder: folder.into(),
        }
    }

    pub(crate) fn save<T: Versioned>(&self, number: u64, value: &T) -> Result<(), Error> {
        let bytes = postcard::to_stdvec(&(T::TAG, value)).expect("every length is known");
        Ok(self.files.save(number, &Zeroizing::new(bytes))?)
    }

    pub(crate) fn load<T: Versioned>(&self, number: u64) -> Result<T, Error> {
        let bytes = self.files.load(number)?;
        let value = match postcard::take_from_bytes::<&str>(&bytes) {
            Ok((tag, body)) if tag == T::TAG => postcard::from_bytes(body).ok(),
            Ok((tag, body)) => T::migrate(tag, body),
            Err(_) => None,
        };
        value.ok_or_else(|| Cause::Unreadable(self.folder.clone()).into())
    }

    /// The numbers that can be loaded, in rising order, and the files that are damaged.
    pub(crate) fn list(&self) -> Result<Listing, Error> {
        Ok(self.files.steps()?)
    }

    pub(crate) fn newest(&self) -> Result<Option<u64>, Error> {
        Ok(self.list()?.valid.pop())
    }

    /// The highest number that has a file, sound or not. Unlike the above, it reads none.
    pub(crate) fn highest(&self) -> Result<Option<u64>, Error> {
        Ok(self.files.present()?.pop())
    }

    /// Deletes every value but those with these `numbers`.
    pub(crate) fn retain(&self, numbers: &[u64]) -> Result<(), Error> {
        Ok(self.files.retain(numbers)?)
    }

    pub(crate) fn clear(&self) -> Result<(), Error> {
        Ok(self.files.clear()?)
    }
}

/// Stores a field as JSON text, so that it stays readable when its own type gains fields.
pub(crate) mod as_json {
    use serde::de::DeserializeOwned;
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    pub(crate) fn serialize<S: Serializer>(
        value: &impl Serialize,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        let text = serde_json::to_string(value).map_err(serde::ser::Error::custom)?;
        text.serialize(serializer)
    }

    pub(crate) fn deserialize<'de, T: DeserializeOwned, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<T, D::Error> {
        let text = String::deserialize(deserializer)?;
        serde_json::from_str(&text).map_err(serde::de::Error::custom)
    }
}
