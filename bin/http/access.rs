//! Who may use the service.
//!
//! With a token, whoever shows it may. Without one the service is on loopback, and any program on
//! this machine may. A browser is such a program, but it acts for pages from anywhere, which have
//! two ways in:
//!
//! - A page can post to another site, though it cannot read the answer. That would spend the
//!   partner's budget. The browser then names the page in `Origin`.
//! - A page's own host name can be pointed at 127.0.0.1 once it has loaded, after which it can read
//!   answers too. The browser then puts that name in `Host`.

use std::net::IpAddr;

use hyper::HeaderMap;
use hyper::header::{AUTHORIZATION, HOST, ORIGIN};
use hyper::http::uri::Authority;

use super::reply::{Problem, ProblemKind};

/// Nothing slows down a client that guesses, so a token must be too long to guess.
const SHORTEST_TOKEN: usize = 16;

/// A bearer token, kept as its hash. BLAKE3's hashes compare in constant time, and they hide the
/// token's length too.
pub(crate) struct Token(blake3::Hash);

impl Token {
    /// Ignores white space around the token, such as the end of a file's line.
    pub(crate) fn parse(text: &str) -> Result<Self, String> {
        let token = text.trim();
        if !token.bytes().all(|byte| byte.is_ascii_graphic()) {
            return Err("a token is one word of printable ASCII".into());
        }
        if token.len() < SHORTEST_TOKEN {
            return Err(format!(
                "a token has at least {SHORTEST_TOKEN} characters; `openssl rand -hex 32` makes one"
            ));
        }
        Ok(Self(blake3::hash(token.as_bytes())))
    }

    fn is_shown_in(&self, headers: &HeaderMap) -> bool {
        bearer(headers).is_some_and(|shown| blake3::hash(shown.as_bytes()) == self.0)
    }
}

/// The rule that a request must meet.
pub(crate) enum Access {
    /// It comes from a program on this machine, and not from a web page.
    Local,
    /// It shows this token.
    Bearer(Token),
}

impl Access {
    pub(super) fn check(&self, headers: &HeaderMap) -> Result<(), Problem> {
        match self {
            Self::Bearer(token) if token.is_shown_in(headers) => Ok(()),
            Self::Bearer(_) => Err(Problem::new(
                ProblemKind::Unauthorized,
                "send this service's token, as `Authorization: Bearer TOKEN`",
            )),
            Self::Local if headers.contains_key(ORIGIN) => Err(Problem::new(
                ProblemKind::Forbidden,
                "a service without a token takes no request from a web page",
            )),
            Self::Local if !is_addressed_to_loopback(headers) => Err(Problem::new(
                ProblemKind::Forbidden,
                "a service without a token must be called as localhost, or by a loopback address",
            )),
            Self::Local => Ok(()),
        }
    }
}

fn bearer(headers: &HeaderMap) -> Option<&str> {
    let credentials = headers.get(AUTHORIZATION)?.to_str().ok()?;
    let (scheme, token) = credentials.split_once(' ')?;
    scheme.eq_ignore_ascii_case("bearer").then(|| token.trim())
}

fn is_addressed_to_loopback(headers: &HeaderMap) -> bool {
    // A browser always sends this header.
    let Some(host) = headers.get(HOST) else {
        return true;
    };
    let Ok(authority) = Authority::try_from(host.as_bytes()) else {
        return false;
    };
    let name = authority.host();
    match name.trim_matches(['[', ']']).parse::<IpAddr>() {
        Ok(address) => address.to_canonical().is_loopback(),
        Err(_) => name.eq_ignore_ascii_case("localhost"),
    }
}

#[cfg(test)]
mod tests {
    use hyper::header::HeaderName;

    use super::*;

    fn admits(access: &Access, name: HeaderName, value: &str) -> bool {
        let headers = HeaderMap::from_iter([(name, value.parse().unwrap())]);
        access.check(&headers).is_ok()
    }

    #[test]
    fn without_a_token_only_loopback_names_are_answered() {
        for host in ["localhost", "LocalHost:80", "127.0.0.2:8080", "[::1]:8080"] {
            assert!(admits(&Access::Local, HOST, host), "{host}");
        }
        for host in ["", "localhost.example", "127.0.0.1.example:80", "0.0.0.0"] {
            assert!(!admits(&Access::Local, HOST, host), "{host}");
        }
    }

    #[test]
    fn only_the_whole_token_will_do() {
        let access = Access::Bearer(Token::parse("0123456789abcdef\n").unwrap());
        assert!(admits(&access, AUTHORIZATION, "bearer  0123456789abcdef"));
        for wrong in [
            "Bearer ",
            "Bearer 0123456789abcde",
            "Bearer 0123456789abcdef0",
            "Basic 0123456789abcdef",
            "0123456789abcdef",
        ] {
            assert!(!admits(&access, AUTHORIZATION, wrong), "{wrong}");
        }
        for unusable in ["", "short", "0123456789 abcdef", "0123456789abcdé"] {
            assert!(Token::parse(unusable).is_err(), "{unusable}");
        }
    }
}
