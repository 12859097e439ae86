//! Oblivious transfer between semi-honest parties, in both directions, with no transport.
//!
//! In one transfer a sender has two random keys, and a receiver has a choice bit. The receiver
//! learns the key that it chose and nothing of the other, and the sender learns nothing of the
//! choice. The [`sigmoid`](crate::sigmoid) and [`weighing`](crate::weighing) spend transfers on two
//! things: sharing the product of a bit and a number, and letting the receiver read one entry of a
//! table.
//!
//! [`AwaitingPoint`] starts a set-up of three rounds, which uses public-key operations and gives
//! each party its [`Seeds`]. From then on [`Transfers`] makes any number of transfers from AES
//! alone, at two bytes each, on any worker and in any order.
//!
//! The trap is the [`Nonce`]. Using one twice in the same direction would reveal choices, so
//! [`Transfers`] panics before it does. It knows only the nonces that it has seen itself: whoever
//! makes several from the same [`Seeds`] must give each its own nonces.

mod block;
mod extension;
mod hash;
#[cfg(test)]
mod known_answers;
mod leaves;
mod lookup;
mod products;
mod setup;
mod slice;
mod spent;
mod tables;
mod transpose;
#[cfg(test)]
mod views;
mod wiped;

pub use extension::{Nonce, Transfers};
pub(crate) use extension::{OtReceiver, OtSender, Purpose, extension_size};
pub(crate) use lookup::Lookup;
pub(crate) use products::ProductInput;
pub use setup::{AwaitingChoices, AwaitingPoint, AwaitingTrees, Seeds};
pub(crate) use slice::TransferSlice;
pub(crate) use tables::OtTableSize;

/// The content of a message in a protocol that is built on oblivious transfer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OtMessage {}

impl crate::Content for OtMessage {
    type AtPeer = Self;
}

/// Bits in a key, and in the sender's secret Δ by which the two keys of a transfer differ.
const KEY_BITS: usize = u128::BITS as usize;
const KEY_SIZE: usize = size_of::<u128>();
/// Bits of Δ that one seed tree covers. A transfer costs one bit of traffic for each tree, which is
/// `128 / DEPTH` bits, and `2^DEPTH / DEPTH` AES blocks.
const DEPTH: usize = 8;
const LEAVES: usize = 1 << DEPTH;
const TREES: usize = KEY_BITS / DEPTH;

const _: () = assert!(TREES * DEPTH == KEY_BITS);

/// All ones if the lowest bit is set, else zero, out of the optimiser's sight.
fn bit_mask(bit: u128) -> u128 {
    std::hint::black_box((bit & 1).wrapping_neg())
}

/// Declares a message whose fields are byte strings, each of a size that follows from a number of
/// rows and any further public parameters. On the wire the fields stand end to end, in the order
/// given here.
macro_rules! ot_message {
    (
        $(#[$doc:meta])*
        struct $name:ident($rows:ident $(, $parameter:ident: $type:ty)*) is $kind:ident {
            $($(#[$field_doc:meta])* $field:ident: $size:expr,)*
        }
    ) => {
        $(#[$doc])*
        pub(crate) struct $name<'a> {
            $($(#[$field_doc])* pub(crate) $field: std::borrow::Cow<'a, [u8]>,)*
        }

        impl<'a> $name<'a> {
            pub(crate) fn expected($rows: usize $(, $parameter: $type)*) -> $crate::Expected {
                $crate::Expected {
                    kind: $crate::MessageKind::$kind,
                    size: [$($size),*].iter().sum(),
                }
            }

            /// Any bytes of the right length are a valid message, since all look random.
            pub(crate) fn decode(
                message: &'a $crate::Incoming<$crate::ot::OtMessage>,
                $rows: usize,
                $($parameter: $type,)*
            ) -> Result<Self, $crate::Invalid> {
                let mut rest = message.checked(Self::expected($rows $(, $parameter)*))?;
                let mut take = |size: usize| {
                    rest.split_off(..size).expect("the length has been checked")
                };
                Ok(Self { $($field: take($size).into(),)* })
            }

            pub(crate) fn encode(self) -> $crate::Outgoing<$crate::ot::OtMessage> {
                $crate::Outgoing::new([$(self.$field),*].concat())
            }
        }
    };
}
pub(crate) use ot_message;
