//! A proxy's URL: `SCHEME://[USER[:PASSWORD]@]HOST[:PORT][/]`.

use std::fmt;
use std::str::FromStr;

use percent_encoding::percent_decode_str;
use zeroize::Zeroizing;

use super::{Host, Proxy, Target, UrlMistake};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Scheme {
    Http,
    /// This side looks the peer's name up.
    Socks5,
    /// The proxy does.
    Socks5h,
}

/// A user name and a password that the scheme can carry.
#[derive(Clone)]
pub(super) struct Credentials {
    pub(super) user: Zeroizing<Vec<u8>>,
    pub(super) password: Zeroizing<Vec<u8>>,
}

impl FromStr for Proxy {
    type Err = UrlMistake;

    fn from_str(url: &str) -> Result<Self, UrlMistake> {
        let (scheme, rest) = url.trim().split_once("://").ok_or(UrlMistake::Scheme)?;
        let scheme = Scheme::parse(scheme)?;
        // All before the last `@` is secret. So no part of a password, even one that should have
        // been escaped, is taken for the host and shown in a message.
        let (credentials, address) = match rest.rsplit_once('@') {
            Some((secret, address)) => (Some(Credentials::parse(secret, scheme)?), address),
            None => (None, rest),
        };
        let address = address.strip_suffix('/').unwrap_or(address);
        let address = match Host::parse(address) {
            Some(host) => Target {
                host,
                port: scheme.default_port(),
            },
            None => Target::parse(address).ok_or(UrlMistake::Address)?,
        };
        Ok(Self {
            scheme,
            address,
            credentials,
        })
    }
}

impl Scheme {
    fn parse(text: &str) -> Result<Self, UrlMistake> {
        match text.to_ascii_lowercase().as_str() {
            "http" => Ok(Self::Http),
            "socks5" => Ok(Self::Socks5),
            "socks5h" => Ok(Self::Socks5h),
            _ => Err(UrlMistake::Scheme),
        }
    }

    fn default_port(self) -> u16 {
        match self {
            Self::Http => 80,
            Self::Socks5 | Self::Socks5h => 1080,
        }
    }
}

impl Credentials {
    fn parse(text: &str, scheme: Scheme) -> Result<Self, UrlMistake> {
        let (user, password) = text.split_once(':').unwrap_or((text, ""));
        let user = unescape(user);
        let password = unescape(password);
        let can_be_sent = match scheme {
            // The proxy takes the first colon for the end of the name.
            Scheme::Http => !user.contains(&b':'),
            // Each has its length in one byte.
            Scheme::Socks5 | Scheme::Socks5h => user.len().max(password.len()) <= u8::MAX.into(),
        };
        if user.is_empty() || !can_be_sent {
            return Err(UrlMistake::Credentials);
        }
        Ok(Self { user, password })
    }
}

fn unescape(text: &str) -> Zeroizing<Vec<u8>> {
    // It never grows, and so leaves no stray copy.
    let mut bytes = Zeroizing::new(Vec::with_capacity(text.len()));
    bytes.extend(percent_decode_str(text));
    bytes
}

impl fmt::Debug for Credentials {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Credentials").finish_non_exhaustive()
    }
}
