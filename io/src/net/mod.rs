//! Mutually authenticated links, on blocking threads.
//!
//! Each side holds an [`Identity`] and knows the other's [`Fingerprint`]. [`connect`] and
//! [`Listener::accept`] give a [`Connection`], which is TLS 1.3 between those two keys with wire
//! versions that agree. A [`Link`] then carries tagged messages over it, and turns every way of
//! losing the peer into a [`NetError`].
//!
//! A link has a thread that reads and one that writes. Its users never touch the socket: they put
//! messages in an outbox and claim them from an inbox, so sending never blocks.

mod address;
mod cancel;
mod connection;
mod dial;
mod error;
mod frame;
mod identity;
mod inbox;
mod link;
mod listener;
mod peers;
mod proxy;
mod reader;
mod reason;
mod state;
mod stream;
mod tls;
mod traffic;
mod violation;
mod writer;

#[cfg(test)]
mod tests;

pub use address::{machine_name_on_loopback, resolve};
pub use cancel::{Cancel, Wait};
pub use connection::Connection;
pub use dial::{connect, connect_to_any};
pub use error::NetError;
pub use frame::{MAX_MESSAGE, Tag};
pub use identity::{Fingerprint, Identity, IdentityError};
pub use inbox::Waker;
pub use link::Link;
pub use listener::Listener;
pub use peers::{PeerKeys, PeerKeysError};
pub use proxy::{Proxy, ProxyError, Refusal, UrlMistake};
pub use reason::Reason;
pub use traffic::{LaneTraffic, Traffic};
pub use violation::FrameViolation;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks even after another thread's panic: the peer still has to be told that this side is
/// stopping.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
