//! The troubles with a proxy that need a person.

use crate::diagnostic::{Diagnostic, Parameter};
use crate::phrase;

/// Why a proxy cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ProxyError {
    /// Its URL is wrong.
    Url(UrlMistake),
    /// It will open no tunnel, however often it is asked.
    Refused {
        /// Its `HOST:PORT`.
        proxy: String,
        /// What it answered.
        refusal: Refusal,
    },
}

/// The part of a proxy's URL that is wrong.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UrlMistake {
    /// The scheme is missing or unknown.
    Scheme,
    /// What follows the credentials is not a host with an optional port.
    Address,
    /// The scheme cannot carry this user name or password.
    Credentials,
}

/// A proxy's final answer.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Refusal {
    /// It wants credentials, and there are none.
    NoCredentials,
    /// It does not accept those that there are.
    WrongCredentials,
    /// It will not connect to the peer's address, and says so with this code.
    Target(String),
    /// Its reply is too long, or not in the scheme's protocol.
    Unintelligible,
}

impl ProxyError {
    /// The problem and its remedy.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Url(mistake) => mistake.diagnostic(),
            Self::Refused { proxy, refusal } => {
                refusal.diagnostic().prefixed(format!("the proxy {proxy} "))
            }
        }
    }
}

impl UrlMistake {
    fn diagnostic(self) -> Diagnostic {
        let (problem, remedy) = match self {
            Self::Scheme => (
                "has no known scheme",
                "start it with http://, socks5:// or socks5h://",
            ),
            Self::Address => (
                "has no valid address",
                "write SCHEME://HOST:PORT or SCHEME://USER:PASSWORD@HOST:PORT",
            ),
            Self::Credentials => (
                "has credentials that cannot be sent",
                "give a user name, which for HTTP has no colon; SOCKS takes 255 bytes of each",
            ),
        };
        Diagnostic::new(phrase!("the URL for {} {}", Parameter::Proxy, problem)).with_remedy(remedy)
    }
}

impl Refusal {
    fn diagnostic(&self) -> Diagnostic {
        use Parameter::Proxy;
        match self {
            Self::NoCredentials => Diagnostic::new("asks for credentials").with_remedy(phrase!(
                "put USER:PASSWORD@ before the host in the URL for {}",
                Proxy
            )),
            Self::WrongCredentials => Diagnostic::new("does not accept the credentials")
                .with_remedy(phrase!(
                    "check those in the URL for {}, and that the proxy takes a plain password",
                    Proxy
                )),
            Self::Target(code) => {
                Diagnostic::new(format!("refuses to connect to the peer ({code})"))
                    .with_remedy("ask its operator to allow the peer's host and port")
            }
            Self::Unintelligible => Diagnostic::new("does not answer as a proxy of its kind")
                .with_remedy(phrase!("check the scheme and the port of {}", Proxy)),
        }
    }
}
