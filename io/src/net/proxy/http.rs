//! A tunnel by HTTP's `CONNECT` (RFC 9110, section 9.3.6), with Basic authentication.

use std::io::{Read, Write};

use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use httparse::{EMPTY_HEADER, Response, Status};
use zeroize::Zeroizing;

use super::{Credentials, Refusal, Target, TunnelFailure};

/// The most bytes in a response's status line and headers.
const MAX_HEAD: usize = 16 << 10;
const MAX_HEADERS: usize = 128;
/// The most responses to one request, of which all but the last are interim ones.
const MAX_RESPONSES: usize = 8;

pub(super) fn request_tunnel(
    proxy: &mut (impl Read + Write),
    target: &Target,
    credentials: Option<&Credentials>,
) -> Result<(), TunnelFailure> {
    proxy.write_all(request(target, credentials).as_bytes())?;
    let status = read_final_status(proxy)?;
    let code = format!("HTTP status {status}");
    match status {
        200..=299 => Ok(()),
        407 if credentials.is_some() => Err(Refusal::WrongCredentials.into()),
        407 => Err(Refusal::NoCredentials.into()),
        // The proxy lacks the method or the version, or wants a person to log in.
        501 | 505 | 511 => Err(Refusal::Target(code).into()),
        // The proxy is busy, or the target is not up.
        408 | 429 | 500..=599 => Err(TunnelFailure::Passing(format!(
            "it did not reach the peer, {code}"
        ))),
        _ => Err(Refusal::Target(code).into()),
    }
}

fn request(target: &Target, credentials: Option<&Credentials>) -> Zeroizing<String> {
    let start = format!("CONNECT {target} HTTP/1.1\r\nHost: {target}\r\n");
    let Some(Credentials { user, password }) = credentials else {
        return Zeroizing::new(start + "\r\n");
    };
    // `concat` allocates once, and so leaves no stray copy of the password.
    let pair = Zeroizing::new([user.as_slice(), b":", password.as_slice()].concat());
    let token = Zeroizing::new(BASE64.encode(pair.as_slice()));
    let parts = [&start, "Proxy-Authorization: Basic ", &token, "\r\n\r\n"];
    Zeroizing::new(parts.concat())
}

fn read_final_status(proxy: &mut impl Read) -> Result<u16, TunnelFailure> {
    for _ in 0..MAX_RESPONSES {
        match read_status(proxy)? {
            100..=199 => {}
            status => return Ok(status),
        }
    }
    Err(Refusal::Unintelligible.into())
}

/// Reads one response's head. It goes a byte at a time, as whatever follows belongs to the tunnel.
fn read_status(proxy: &mut impl Read) -> Result<u16, TunnelFailure> {
    let mut head = Vec::new();
    while head.len() < MAX_HEAD {
        let mut byte = [0];
        proxy.read_exact(&mut byte)?;
        head.extend(byte);
        // Another protocol shows in the first bytes, and may never end a line.
        let is_worth_parsing = byte == *b"\n" || head.len() <= "HTTP/1.1".len();
        if is_worth_parsing && let Some(status) = parse_status(&head)? {
            return Ok(status);
        }
    }
    Err(Refusal::Unintelligible.into())
}

/// `None` if the head is not complete yet.
fn parse_status(head: &[u8]) -> Result<Option<u16>, Refusal> {
    let mut headers = [EMPTY_HEADER; MAX_HEADERS];
    let mut response = Response::new(&mut headers);
    match response.parse(head) {
        Ok(Status::Complete(_)) => Ok(response.code),
        Ok(Status::Partial) => Ok(None),
        Err(_) => Err(Refusal::Unintelligible),
    }
}
