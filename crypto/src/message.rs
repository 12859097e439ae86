//! What may be sent to the peer.

pub(crate) mod sealed {
    /// Keeps other crates from declaring their own bytes safe to send.
    pub trait Sealed {}
}

/// Bytes that the protocols have made safe for the peer to see. The bridge between the parties carries nothing else.
pub trait Message: sealed::Sealed + Clone + 'static {
    /// The bytes to send.
    fn into_bytes(self) -> Vec<u8>;

    /// Wraps bytes that arrived. Whatever consumes the message checks them.
    fn from_bytes(bytes: Vec<u8>) -> Self;
}

macro_rules! messages {
    ($($(#[$doc:meta])* $name:ident),*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub struct $name(pub(crate) Vec<u8>);

        impl $crate::message::sealed::Sealed for $name {}

        impl $crate::Message for $name {
            fn into_bytes(self) -> Vec<u8> {
                self.0
            }

            fn from_bytes(bytes: Vec<u8>) -> Self {
                Self(bytes)
            }
        }
    )*};
}
pub(crate) use messages;
