//! URLs, and the bytes of both protocols against scripted replies.

use std::io::{self, Read, Write};
use std::net::TcpListener;
use std::thread;

use super::*;

/// A proxy that says the same whatever it hears.
struct Script<'a> {
    replies: &'a [u8],
    heard: Vec<u8>,
}

impl Read for Script<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.replies.read(buffer)
    }
}

impl Write for Script<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.heard.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

fn ask<'a>(url: &str, target: &str, replies: &'a [u8]) -> Result<Script<'a>, TunnelFailure> {
    let proxy: Proxy = url.parse().unwrap();
    let credentials = proxy.credentials.as_ref();
    let target = Target::parse(target).unwrap();
    let mut script = Script {
        replies,
        heard: Vec::new(),
    };
    match proxy.scheme {
        Scheme::Http => http::request_tunnel(&mut script, &target, credentials)?,
        _ => socks::request_tunnel(&mut script, &target, credentials)?,
    }
    Ok(script)
}

/// `None` for a failure that may pass.
fn refusal(url: &str, replies: &[u8]) -> Option<Refusal> {
    match ask(url, "peer:1", replies).err().unwrap() {
        TunnelFailure::Passing(_) => None,
        TunnelFailure::Refused(refusal) => Some(refusal),
    }
}

#[test]
fn urls_give_an_address_and_never_show_their_credentials() {
    for (url, address) in [
        ("HTTP://proxy.example", "proxy.example:80"),
        ("socks5://[::1]/", "[::1]:1080"),
        ("socks5h://hidden:hidden@[::1]:9", "[::1]:9"),
        ("http://hidden:1/hidden@#hidden@proxy:3128/", "proxy:3128"),
    ] {
        let proxy: Proxy = url.parse().unwrap();
        assert_eq!(proxy.address(), address);
        let shown = format!("{proxy:?}");
        assert!(!shown.contains("hidden") && !shown.contains("104, 105"));
    }
    let long_password = format!("socks5://user:{}@proxy", "x".repeat(256));
    for (url, mistake) in [
        ("proxy:3128", UrlMistake::Scheme),
        ("https://proxy", UrlMistake::Scheme),
        ("http://user:password", UrlMistake::Address),
        ("http://proxy:3128/path", UrlMistake::Address),
        ("http://", UrlMistake::Address),
        ("http://:password@proxy", UrlMistake::Credentials),
        ("http://a%3Ab:password@proxy", UrlMistake::Credentials),
        (&long_password, UrlMistake::Credentials),
    ] {
        assert_eq!(url.parse::<Proxy>().unwrap_err(), mistake, "{url}");
    }
}

#[test]
fn a_target_cannot_add_to_a_request() {
    let long_name = "x".repeat(256) + ":1";
    for address in ["a\r\nX:1", "a b:1", "a\0:1", "a@b:1", "é:1", &long_name] {
        assert_eq!(Target::parse(address), None, "{address:?}");
    }
}

#[test]
fn an_http_tunnel_starts_just_after_the_final_head() {
    let replies = b"HTTP/1.1 100 Continue\r\n\r\nHTTP/1.0 204 OK\r\nContent-Length: 3\r\n\r\nTLS";
    let script = ask("http://ann:a%40b@proxy", "[::1]:7400", replies).unwrap();
    assert_eq!(script.replies, b"TLS");
    assert_eq!(
        String::from_utf8(script.heard).unwrap(),
        "CONNECT [::1]:7400 HTTP/1.1\r\nHost: [::1]:7400\r\n\
         Proxy-Authorization: Basic YW5uOmFAYg==\r\n\r\n"
    );
}

#[test]
fn http_failures_are_final_or_passing() {
    let status = |url, code: u16| refusal(url, format!("HTTP/1.1 {code} No\r\n\r\n").as_bytes());
    assert_eq!(status("http://p", 407), Some(Refusal::NoCredentials));
    assert_eq!(status("http://u:p@p", 407), Some(Refusal::WrongCredentials));
    for code in [302, 403, 405, 501] {
        assert!(matches!(status("http://p", code), Some(Refusal::Target(_))));
    }
    for code in [429, 500, 502, 503, 504] {
        assert_eq!(status("http://p", code), None);
    }
    assert_eq!(refusal("http://p", b"HTTP/1.1 200 OK\r\n"), None);
    for replies in [
        "\x05".to_owned(),
        "HTTP/1.1 200 OK\r\nX: ".to_owned() + &"x".repeat(1 << 15),
        "HTTP/1.1 100 Continue\r\n\r\n".repeat(100),
    ] {
        let outcome = refusal("http://p", replies.as_bytes());
        assert_eq!(outcome, Some(Refusal::Unintelligible));
    }
}

#[test]
fn a_socks_tunnel_starts_just_after_any_kind_of_bound_address() {
    let ipv6 = [[4].as_slice(), &[0; 16]].concat();
    for bound in [b"\x01\0\0\0\0".as_slice(), b"\x03\x02me", &ipv6] {
        let replies = [b"\x05\x02\x01\0\x05\0\0", bound, b"\0\x09"].concat();
        for cut in 0..replies.len() {
            assert_eq!(refusal("socks5h://u:pw@p", &replies[..cut]), None);
        }
        let replies = [&replies, b"TLS".as_slice()].concat();
        let script = ask("socks5h://u:pw@p", "peer:258", &replies).unwrap();
        assert_eq!(script.replies, b"TLS");
        assert_eq!(
            script.heard,
            b"\x05\x02\0\x02\x01\x01u\x02pw\x05\x01\0\x03\x04peer\x01\x02"
        );
    }
}

#[test]
fn socks_failures_are_final_or_passing() {
    for (url, replies, expected) in [
        ("socks5://p", &b"\x05\xff"[..], Refusal::NoCredentials),
        (
            "socks5://u@p",
            b"\x05\x02\x01\x01",
            Refusal::WrongCredentials,
        ),
        ("socks5://p", b"HTTP", Refusal::Unintelligible),
        ("socks5://p", b"\x05\0\x05\0\0\x09", Refusal::Unintelligible),
    ] {
        assert_eq!(refusal(url, replies), Some(expected));
    }
    for reply in 1..=8 {
        let is_final = refusal("socks5://p", &[5, 0, 5, reply]).is_some();
        assert_eq!(is_final, [2, 7, 8].contains(&reply));
    }
}

#[test]
fn a_reply_that_drips_does_not_put_the_deadline_off() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let socket = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    let (mut proxy, _) = listener.accept().unwrap();
    thread::spawn(move || {
        while proxy.write_all(b"x").is_ok() {
            thread::sleep(Duration::from_millis(10));
        }
    });
    let mut socket = TimedSocket::new(socket, Duration::from_millis(100));
    let error = socket.read_exact(&mut [0; 1000]).unwrap_err();
    let expected = TunnelFailure::Passing("it did not answer in time".into());
    assert_eq!(TunnelFailure::from(error), expected);
}
