//! Why bytes from the peer, or from storage, were refused.

/// A value that no honest peer sends. It carries none of the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Invalid {
    /// A message is not the length that the public parameters fix.
    #[error("a message of the wrong length")]
    Length,
    /// A key is malformed, or not of the agreed size.
    #[error("an invalid encryption key")]
    Key,
    /// A number is not an encryption under the key, or decrypts to more than the public bound.
    #[error("an invalid ciphertext")]
    Ciphertext,
    /// Bytes do not encode an element of the Ristretto group, or encode the identity.
    #[error("an invalid curve point")]
    Point,
}

pub(crate) fn expect_length(bytes: &[u8], length: usize) -> Result<(), Invalid> {
    if bytes.len() == length {
        Ok(())
    } else {
        Err(Invalid::Length)
    }
}
