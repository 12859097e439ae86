//! Who gets a connection.

use std::io::Write;
use std::net::TcpStream;
use std::sync::{Arc, Mutex};
use std::thread;

use rustls::sign::CertifiedKey;

use super::*;

fn patiently() -> Wait<'static> {
    Wait::quietly(Some(LONG), Cancel::default())
}

fn listening() -> (Listener, String) {
    let listener = Listener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().to_string();
    (listener, address)
}

fn identities<const N: usize>() -> [Identity; N] {
    std::array::from_fn(|_| Identity::generate().unwrap())
}

#[test]
fn a_listener_outlives_stray_silent_and_unknown_callers() {
    let [host, guest, stranger] = identities();
    let (listener, address) = listening();
    let notices = Mutex::new(Vec::new());
    let wait = Wait {
        notice: &|notice| notices.lock().unwrap().push(notice.to_string()),
        ..patiently()
    };
    thread::scope(|scope| {
        let accepted = scope.spawn(|| listener.accept(&host, &[guest.fingerprint()], &wait));
        let mut stray = TcpStream::connect(&address).unwrap();
        stray.write_all(b"GET / HTTP/1.0\r\n\r\n").unwrap();
        let refused = connect(&address, &stranger, host.fingerprint(), &patiently());
        assert_eq!(
            refused.unwrap_err(),
            NetError::Refused {
                ours: stranger.fingerprint()
            }
        );
        let misled = connect(&address, &guest, stranger.fingerprint(), &patiently());
        assert_eq!(
            misled.unwrap_err(),
            NetError::UnknownPeer {
                found: host.fingerprint()
            }
        );
        // More of them than the listener has room for.
        let _silent: Vec<_> = (0..150)
            .map(|_| TcpStream::connect(&address).unwrap())
            .collect();

        let connection = connect(&address, &guest, host.fingerprint(), &patiently()).unwrap();
        assert_eq!(connection.peer(), host.fingerprint());
        assert_eq!(
            accepted.join().unwrap().unwrap().peer(),
            guest.fingerprint()
        );
    });
    let notices = notices.into_inner().unwrap().join("\n");
    for expected in [
        "does not speak",
        &stranger.fingerprint().to_string(),
        "expects a fingerprint",
    ] {
        assert!(notices.contains(expected), "{notices}");
    }
}

#[test]
fn the_right_public_key_without_its_secret_is_not_enough() {
    let [host, guest, other] = identities();
    let without_secret = |identity: &Identity| {
        let key = CertifiedKey::new(identity.key().cert.clone(), Arc::clone(&other.key().key));
        identity.with_key(key)
    };
    for (called, caller) in [
        (host.clone(), without_secret(&guest)),
        (without_secret(&host), guest.clone()),
    ] {
        let (listener, address) = listening();
        let wait = patiently();
        thread::scope(|scope| {
            let accepted = scope.spawn(|| listener.accept(&called, &[guest.fingerprint()], &wait));
            let connected = connect(&address, &caller, host.fingerprint(), &wait);
            wait.cancel.cancel();
            assert!(
                matches!(connected, Err(NetError::Handshake(_))),
                "{connected:?}"
            );
            assert_eq!(accepted.join().unwrap().unwrap_err(), NetError::Cancelled);
        });
    }
}

#[test]
fn one_listener_serves_several_callers_who_come_at_once() {
    let [host] = identities();
    let guests = identities::<6>();
    let (listener, address) = listening();
    let mut expected: Vec<_> = guests.iter().map(Identity::fingerprint).collect();
    thread::scope(|scope| {
        for guest in &guests {
            scope.spawn(|| {
                let connection = connect(&address, guest, host.fingerprint(), &patiently());
                let link = start(connection.unwrap(), LONG);
                link.send_message(tag(0), &guest.fingerprint()).unwrap();
                link.close().unwrap();
            });
        }
        while !expected.is_empty() {
            let connection = listener.accept(&host, &expected, &patiently());
            let link = start(connection.unwrap(), LONG);
            assert_eq!(link.receive_message(tag(0)), Ok(link.peer()));
            expected.retain(|&guest| guest != link.peer());
        }
    });
}

#[test]
fn a_caller_tries_again_after_being_dropped() {
    let [host, guest] = identities();
    let first_port = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = first_port.local_addr().unwrap().to_string();
    thread::scope(|scope| {
        let connected = scope.spawn(|| connect(&address, &guest, host.fingerprint(), &patiently()));
        for _ in 0..2 {
            drop(first_port.accept());
        }
        drop(first_port);
        Listener::bind(&address)
            .unwrap()
            .accept(&host, &[guest.fingerprint()], &patiently())
            .unwrap();
        connected.join().unwrap().unwrap();
    });
}

#[test]
fn waiting_ends_at_the_deadline_or_on_cancellation() {
    let [host] = identities();
    let (listener, address) = listening();
    let brief = Wait::quietly(Some(Duration::from_millis(30)), Cancel::default());
    // Nobody is accepting, so the call stalls in its handshake.
    assert!(matches!(
        connect(&address, &host, host.fingerprint(), &brief),
        Err(NetError::NoPeer { .. })
    ));
    assert!(matches!(
        listener.accept(&host, &[], &brief),
        Err(NetError::NoPeer { .. })
    ));
    brief.cancel.cancel();
    assert_eq!(
        connect(&address, &host, host.fingerprint(), &brief).unwrap_err(),
        NetError::Cancelled
    );
    assert_eq!(
        listener.accept(&host, &[], &brief).unwrap_err(),
        NetError::Cancelled
    );
}

#[test]
fn another_protocol_on_the_port_is_an_error_at_once() {
    let [guest] = identities();
    let server = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let address = server.local_addr().unwrap().to_string();
    thread::scope(|scope| {
        let connected =
            scope.spawn(|| connect(&address, &guest, guest.fingerprint(), &patiently()));
        let (mut socket, _) = server.accept().unwrap();
        socket
            .write_all(b"HTTP/1.1 400 Bad Request\r\n\r\n")
            .unwrap();
        assert!(matches!(
            connected.join().unwrap(),
            Err(NetError::Handshake(_))
        ));
    });
}

#[test]
fn connections_are_tls_1_3_without_resumption() {
    let (caller, called) = loopback_connections(Ok).unwrap();
    for end in [caller, called] {
        assert_eq!(
            end.tls.protocol_version(),
            Some(rustls::ProtocolVersion::TLSv1_3)
        );
        assert_eq!(end.tls.handshake_kind(), Some(rustls::HandshakeKind::Full));
        assert!(end.socket.nodelay().unwrap());
        if let rustls::Connection::Client(client) = end.tls {
            assert_eq!(client.tls13_tickets_received(), 0);
        }
    }
}
