//! Messages between the parties, with one type for each direction.
//!
//! An [`Outgoing`] message holds bytes that a protocol in this crate has made safe for the peer to
//! see. No other crate can make one, and the bridge between the parties sends nothing else. An
//! [`Incoming`] message holds bytes that nobody has checked yet. Anyone can make one, and whatever
//! consumes it checks it.

use std::fmt::Debug;
use std::marker::PhantomData;

use serde::{Deserialize, Serialize};

use crate::Invalid;

/// What a message holds.
pub trait Content: Copy + Debug + Eq + 'static {
    /// The same content as the peer sees it: this party's own key is the peer's key there.
    type AtPeer: Content;
}

/// Bytes that are safe to send to the peer.
///
/// Only masking makes masked ciphertexts that can be sent:
///
/// ```no_run
/// # use caesar_crypto::{scale::Weight, *};
/// fn make(key: &PublicKey, packing: Packing<Weight>) -> Outgoing<Masked<PeerKey>> {
///     let (_shares, message) = packing.mask(key, &[], 1, &mut rand::rng()).unwrap();
///     message
/// }
/// ```
///
/// Bytes can be wrapped as a message that has arrived, but not as one that is to leave:
///
/// ```
/// # use caesar_crypto::*;
/// let message = Incoming::<Masked<PeerKey>>::from_bytes(vec![1]);
/// ```
///
/// ```compile_fail,E0599
/// # use caesar_crypto::*;
/// let message = Outgoing::<Masked<PeerKey>>::from_bytes(vec![1]);
/// ```
///
/// Deserialising is no way round that:
///
/// ```
/// # use caesar_crypto::*;
/// fn decodable<T: serde::de::DeserializeOwned>() {}
/// decodable::<Incoming<Masked<PeerKey>>>();
/// ```
///
/// ```compile_fail,E0277
/// # use caesar_crypto::*;
/// fn decodable<T: serde::de::DeserializeOwned>() {}
/// decodable::<Outgoing<Masked<PeerKey>>>();
/// ```
///
/// Nor is there a default message:
///
/// ```
/// # use caesar_crypto::*;
/// let message: Option<Outgoing<Masked<PeerKey>>> = Default::default();
/// ```
///
/// ```compile_fail,E0277
/// # use caesar_crypto::*;
/// let message: Outgoing<Masked<PeerKey>> = Default::default();
/// ```
///
/// What has arrived cannot be sent on, whatever it holds:
///
/// ```
/// # use caesar_crypto::{ot::OtMessage, *};
/// fn send<C: Content>(message: Outgoing<C>) {}
/// fn forward(message: Outgoing<OtMessage>) { send(message) }
/// ```
///
/// ```compile_fail,E0308
/// # use caesar_crypto::{ot::OtMessage, *};
/// fn send<C: Content>(message: Outgoing<C>) {}
/// fn forward(message: Incoming<OtMessage>) { send(message) }
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(transparent, bound = "")]
pub struct Outgoing<C> {
    bytes: Vec<u8>,
    content: PhantomData<C>,
}

impl<C: Content> Outgoing<C> {
    /// The caller vouches that the peer may see `bytes`.
    pub(crate) fn new(bytes: Vec<u8>) -> Self {
        Self {
            bytes,
            content: PhantomData,
        }
    }

    /// The bytes to send.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// The message as the peer receives it, for tests and examples that play both parties.
    pub fn delivered(self) -> Incoming<C::AtPeer> {
        Incoming::from_bytes(self.bytes)
    }
}

/// Bytes from the peer that have not been checked.
#[derive(Clone, Debug, PartialEq, Eq, Deserialize)]
#[serde(transparent, bound = "")]
pub struct Incoming<C> {
    bytes: Vec<u8>,
    content: PhantomData<C>,
}

impl<C: Content> Incoming<C> {
    /// Wraps bytes that have arrived.
    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        Self {
            bytes,
            content: PhantomData,
        }
    }

    /// The bytes as they came, for this party's other processes to [wrap](Self::from_bytes) again.
    pub fn into_bytes(self) -> Vec<u8> {
        self.bytes
    }

    /// The bytes, if they have the expected length.
    pub(crate) fn checked(&self, expected: Expected) -> Result<&[u8], Invalid> {
        expected.check(&self.bytes)?;
        Ok(&self.bytes)
    }
}

/// Names a message, for the error that says that it had the wrong length.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum MessageKind {
    /// Fresh ciphertexts under the sender's key.
    Encrypted,
    /// Masked ciphertexts under the receiver's key.
    Masked,
    /// Ciphertexts from this party's storage.
    Stored,
    /// The first message in the set-up of oblivious transfer.
    SetupPoint,
    /// The second message in the set-up of oblivious transfer.
    SetupChoices,
    /// The third message in the set-up of oblivious transfer.
    SetupTrees,
    /// The sigmoid's first message.
    SigmoidIndices,
    /// The sigmoid's second message.
    SigmoidTables,
    /// The sigmoid's third message.
    SigmoidProducts,
    /// The sigmoid's fourth message.
    SigmoidSelection,
    /// The sigmoid's fifth message.
    SigmoidWraps,
    /// B's message in the weighing or the squaring of residuals.
    WeighingRequest,
    /// A's message in the weighing or the squaring of residuals.
    WeighingAnswer,
    /// A ring-LWE public key.
    LatticeKey,
    /// The key holder's encrypted shares, in a lattice product.
    LatticeInput,
    /// The reply of the matrix's owner, in a lattice product.
    LatticeReply,
    /// The first message in the lifting of gradients.
    LiftingRequest,
    /// The second message in the lifting of gradients.
    LiftingAnswer,
    /// Either of the reader's messages in a size test.
    SizeTestIndices,
    /// Either of the writer's messages in a size test.
    SizeTestTables,
    /// Shares under the masks that were encrypted ahead of them.
    MaskedShares,
    /// Either of the reader's messages in the rounding of scores.
    RoundingIndices,
    /// Either of the writer's messages in the rounding of scores.
    RoundingTables,
}

/// The message that a party waits for. Its length follows from public parameters alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Expected {
    /// Which message it is.
    pub kind: MessageKind,
    /// Its length in bytes.
    pub size: usize,
}

impl Expected {
    /// Refuses `bytes` of any other length.
    pub fn check(self, bytes: &[u8]) -> Result<(), Invalid> {
        if bytes.len() != self.size {
            return Err(Invalid::Length(self.kind));
        }
        Ok(())
    }
}
