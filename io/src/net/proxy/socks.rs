//! A tunnel by SOCKS 5 (RFC 1928), with a user name and password (RFC 1929).
//!
//! Every field of a reply has a fixed size, but for one name whose length is a single byte.

use std::io::{self, Read, Write};
use std::net::IpAddr;

use zeroize::Zeroizing;

use super::{Credentials, Host, Refusal, Target, TunnelFailure};

const VERSION: u8 = 5;
const LOGIN_VERSION: u8 = 1;
const CONNECT: u8 = 1;
const RESERVED: u8 = 0;
const SUCCESS: u8 = 0;

// Methods of authentication.
const ANONYMOUS: u8 = 0;
const PASSWORD: u8 = 2;
const NONE_ACCEPTABLE: u8 = 0xff;

// Types of address.
const IPV4: u8 = 1;
const NAME: u8 = 3;
const IPV6: u8 = 4;

pub(super) fn request_tunnel(
    proxy: &mut (impl Read + Write),
    target: &Target,
    credentials: Option<&Credentials>,
) -> Result<(), TunnelFailure> {
    authenticate(proxy, credentials)?;
    proxy.write_all(&connect_request(target))?;
    let [VERSION, reply] = read_array(proxy)? else {
        return Err(Refusal::Unintelligible.into());
    };
    check_reply(reply)?;
    skip_bound_address(proxy)
}

fn authenticate(
    proxy: &mut (impl Read + Write),
    credentials: Option<&Credentials>,
) -> Result<(), TunnelFailure> {
    let methods: &[u8] = match credentials {
        Some(_) => &[ANONYMOUS, PASSWORD],
        None => &[ANONYMOUS],
    };
    let mut greeting = vec![VERSION];
    push_with_length(&mut greeting, methods);
    proxy.write_all(&greeting)?;
    match (read_array(proxy)?, credentials) {
        ([VERSION, ANONYMOUS], _) => Ok(()),
        ([VERSION, PASSWORD], Some(credentials)) => log_in(proxy, credentials),
        ([VERSION, NONE_ACCEPTABLE], Some(_)) => Err(Refusal::WrongCredentials.into()),
        ([VERSION, PASSWORD | NONE_ACCEPTABLE], None) => Err(Refusal::NoCredentials.into()),
        _ => Err(Refusal::Unintelligible.into()),
    }
}

fn log_in(proxy: &mut (impl Read + Write), credentials: &Credentials) -> Result<(), TunnelFailure> {
    let Credentials { user, password } = credentials;
    // It never grows, and so leaves no stray copy of the password.
    let mut request = Zeroizing::new(Vec::with_capacity(3 + user.len() + password.len()));
    request.push(LOGIN_VERSION);
    push_with_length(&mut request, user);
    push_with_length(&mut request, password);
    proxy.write_all(&request)?;
    match read_array(proxy)? {
        [_version, SUCCESS] => Ok(()),
        _ => Err(Refusal::WrongCredentials.into()),
    }
}

fn connect_request(target: &Target) -> Vec<u8> {
    let mut request = vec![VERSION, CONNECT, RESERVED];
    match &target.host {
        Host::Ip(IpAddr::V4(address)) => {
            request.push(IPV4);
            request.extend(address.octets());
        }
        Host::Ip(IpAddr::V6(address)) => {
            request.push(IPV6);
            request.extend(address.octets());
        }
        Host::Name(name) => {
            request.push(NAME);
            push_with_length(&mut request, name.as_bytes());
        }
    }
    request.extend(target.port.to_be_bytes());
    request
}

fn check_reply(reply: u8) -> Result<(), TunnelFailure> {
    let code = |meaning| format!("SOCKS reply {reply}, {meaning}");
    let refused = |meaning| Err(Refusal::Target(code(meaning)).into());
    let passing = |meaning| Err(TunnelFailure::Passing(code(meaning)));
    match reply {
        SUCCESS => Ok(()),
        2 => refused("its rules forbid it"),
        3 => passing("the peer's network is unreachable"),
        4 => passing("the peer's host is unreachable"),
        5 => passing("the peer's port is closed"),
        6 => passing("the attempt expired"),
        7 => refused("it makes no outgoing connections"),
        8 => refused("it does not take this type of address"),
        _ => passing("it did not reach the peer"),
    }
}

/// The reply ends with the address that the proxy calls from. That is of no use here, but must not
/// be left for TLS to read.
fn skip_bound_address(proxy: &mut impl Read) -> Result<(), TunnelFailure> {
    let [_reserved, address_type] = read_array(proxy)?;
    let [length] = match address_type {
        IPV4 => [4],
        IPV6 => [16],
        NAME => read_array(proxy)?,
        _ => return Err(Refusal::Unintelligible.into()),
    };
    let mut address = vec![0; length.into()];
    proxy.read_exact(&mut address)?;
    let _port: [u8; 2] = read_array(proxy)?;
    Ok(())
}

fn push_with_length(message: &mut Vec<u8>, field: &[u8]) {
    let length = u8::try_from(field.len()).expect("names and credentials are checked when parsed");
    message.push(length);
    message.extend(field);
}

fn read_array<const N: usize>(proxy: &mut impl Read) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    proxy.read_exact(&mut bytes)?;
    Ok(bytes)
}
