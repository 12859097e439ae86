//! A proxy on loopback, for HTTP `CONNECT` and for SOCKS 5, that tunnels to one address.

use std::io::{self, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::{Arc, Mutex};
use std::thread;

pub(crate) const USER: &str = "ann";
const PASSWORD: &str = "open@sesame";
pub(crate) const ESCAPED_PASSWORD: &str = "open%40sesame";
const BASIC_LOGIN: &str = "\r\nProxy-Authorization: Basic YW5uOm9wZW5Ac2VzYW1l\r\n";

/// It wants the credentials above, and forbids any port but that of its `peer`. Whatever host is
/// asked for, it calls that one address.
#[derive(Clone)]
pub(crate) struct MockProxy {
    peer: SocketAddr,
    hosts: Arc<Mutex<Vec<String>>>,
}

impl MockProxy {
    pub(crate) fn start(address: SocketAddr, peer: SocketAddr) -> Self {
        let listener = TcpListener::bind(address).unwrap();
        let proxy = Self {
            peer,
            hosts: Arc::default(),
        };
        let server = proxy.clone();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let server = server.clone();
                thread::spawn(move || server.serve(client));
            }
        });
        proxy
    }

    /// The hosts that it has been asked for, by clients that logged in.
    pub(crate) fn hosts(&self) -> Vec<String> {
        self.hosts.lock().unwrap().clone()
    }

    fn serve(&self, mut client: TcpStream) -> io::Result<()> {
        match take(&mut client, 1)?[0] {
            5 => self.serve_socks(client),
            first => self.serve_http(client, first),
        }
    }

    fn serve_http(&self, mut client: TcpStream, first: u8) -> io::Result<()> {
        let mut head = vec![first];
        while !head.ends_with(b"\r\n\r\n") {
            head.extend(take(&mut client, 1)?);
        }
        let head = String::from_utf8(head).unwrap();
        let reply = |status: &str| format!("HTTP/1.1 {status}\r\nVia: mock\r\n\r\n").into_bytes();
        if !head.contains(BASIC_LOGIN) {
            // A careless proxy repeats what it has been sent.
            return client.write_all(&reply("407 not wrong-sesame"));
        }
        let target = head.split(' ').nth(1).unwrap();
        let (host, port) = target.rsplit_once(':').unwrap();
        let replies = Replies {
            open: reply("200 OK"),
            forbidden: reply("403 Forbidden"),
            unreachable: reply("503 Service Unavailable"),
        };
        self.tunnel(client, host.into(), port.parse().unwrap(), replies)
    }

    fn serve_socks(&self, mut client: TcpStream) -> io::Result<()> {
        if !take_counted(&mut client)?.contains(&2) {
            return client.write_all(&[5, 0xff]);
        }
        client.write_all(&[5, 2])?;
        assert_eq!(take(&mut client, 1)?, [1]);
        let user = take_counted(&mut client)?;
        let password = take_counted(&mut client)?;
        if user != USER.as_bytes() || password != PASSWORD.as_bytes() {
            return client.write_all(&[1, 1]);
        }
        client.write_all(&[1, 0])?;
        let host = match take(&mut client, 4)?[..] {
            [5, 1, 0, 1] => format!("{:?}", take(&mut client, 4)?),
            [5, 1, 0, 3] => String::from_utf8(take_counted(&mut client)?).unwrap(),
            [5, 1, 0, 4] => format!("{:?}", take(&mut client, 16)?),
            ref request => panic!("{request:?} is no request to connect"),
        };
        let port = u16::from_be_bytes(take(&mut client, 2)?.try_into().unwrap());
        let reply = |code| vec![5, code, 0, 1, 0, 0, 0, 0, 0, 0];
        let replies = Replies {
            open: reply(0),
            forbidden: reply(2),
            unreachable: reply(5),
        };
        self.tunnel(client, host, port, replies)
    }

    fn tunnel(
        &self,
        mut client: TcpStream,
        host: String,
        port: u16,
        replies: Replies,
    ) -> io::Result<()> {
        let peer = (port == self.peer.port()).then(|| TcpStream::connect(self.peer));
        self.hosts.lock().unwrap().push(host);
        let peer = match peer {
            None => return client.write_all(&replies.forbidden),
            Some(Err(_)) => return client.write_all(&replies.unreachable),
            Some(Ok(peer)) => peer,
        };
        client.write_all(&replies.open)?;
        thread::scope(|scope| {
            scope.spawn(|| forward(&client, &peer));
            forward(&peer, &client)
        })
    }
}

struct Replies {
    open: Vec<u8>,
    forbidden: Vec<u8>,
    unreachable: Vec<u8>,
}

fn forward(mut from: &TcpStream, mut to: &TcpStream) -> io::Result<()> {
    to.set_nodelay(true)?;
    let _ = io::copy(&mut from, &mut to);
    to.shutdown(Shutdown::Write)
}

fn take(client: &mut TcpStream, count: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; count];
    client.read_exact(&mut bytes)?;
    Ok(bytes)
}

fn take_counted(client: &mut TcpStream) -> io::Result<Vec<u8>> {
    let count = take(client, 1)?[0];
    take(client, count.into())
}
