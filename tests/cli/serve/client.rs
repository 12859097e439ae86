//! An HTTP client that shares no code with the server, and can send half a request.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::Duration;

use serde_json::{Value, json};

use crate::support::{Process, wait_until};

/// Only a hang takes this long.
pub(super) const HANG: Duration = Duration::from_secs(180);

/// Makes a connection for each request.
#[derive(Clone, Copy)]
pub(super) struct Client {
    pub(super) address: SocketAddr,
}

impl Client {
    pub(super) fn socket(self) -> TcpStream {
        let socket = TcpStream::connect(self.address).unwrap();
        socket.set_read_timeout(Some(HANG)).unwrap();
        socket
    }

    pub(super) fn connect(self) -> Connection<TcpStream> {
        Connection::over(self.socket())
    }

    /// `line` is a method and a path, and each of `headers` ends with a line break.
    pub(super) fn request(self, line: &str, headers: &str, body: &str) -> Answer {
        self.connect().request(line, headers, body)
    }

    pub(super) fn get(self, path: &str) -> Answer {
        self.request(&format!("GET {path}"), "", "")
    }

    pub(super) fn post(self, body: &str) -> Answer {
        self.request("POST /v1/score", "", body)
    }

    pub(super) fn score(self, rows: &[Value]) -> Answer {
        self.post(&json!({ "rows": rows }).to_string())
    }

    /// The value of one series of the metrics.
    pub(super) fn metric(self, series: &str) -> Option<f64> {
        let page = self.get("/metrics").body;
        let mut samples = page.lines().filter_map(|line| line.rsplit_once(' '));
        let (_, value) = samples.find(|&(name, _)| name == series)?;
        value.parse().ok()
    }

    #[track_caller]
    pub(super) fn wait_until_ready(self, server: &mut Process) {
        server.wait_for_stderr("answering on");
        wait_until("readiness", || self.get("/readyz").status == 200);
    }
}

pub(super) struct Connection<S>(BufReader<S>);

impl<S: Read + Write> Connection<S> {
    pub(super) fn over(stream: S) -> Self {
        Self(BufReader::new(stream))
    }

    pub(super) fn send(&mut self, bytes: impl AsRef<[u8]>) {
        self.0.get_mut().write_all(bytes.as_ref()).unwrap();
    }

    pub(super) fn request(&mut self, line: &str, headers: &str, body: &str) -> Answer {
        let length = body.len();
        self.send(format!(
            "{line} HTTP/1.1\r\n{headers}Content-Length: {length}\r\n\r\n{body}"
        ));
        self.answer()
    }

    pub(super) fn answer(&mut self) -> Answer {
        let lines = (&mut self.0).lines().map(Result::unwrap);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let (status_line, headers) = head.split_first().expect("there is an answer");
        let mut answer = Answer {
            status: status_line.split(' ').nth(1).unwrap().parse().unwrap(),
            headers: headers.to_vec(),
            body: String::new(),
        };
        let length = answer.header("content-length").unwrap_or("0");
        let mut body = (&mut self.0).take(length.parse().unwrap());
        body.read_to_string(&mut answer.body).unwrap();
        answer
    }

    /// Waits until the server closes the connection, with nothing more said.
    #[track_caller]
    pub(super) fn assert_closed(&mut self) {
        assert_eq!(self.0.fill_buf().unwrap(), b"");
    }
}

#[derive(Debug)]
pub(super) struct Answer {
    pub(super) status: u16,
    headers: Vec<String>,
    pub(super) body: String,
}

impl Answer {
    pub(super) fn header(&self, wanted: &str) -> Option<&str> {
        let mut headers = self.headers.iter().filter_map(|line| line.split_once(": "));
        let (_, value) = headers.find(|(name, _)| name.eq_ignore_ascii_case(wanted))?;
        Some(value)
    }

    pub(super) fn json(&self) -> Value {
        assert_eq!(self.header("content-type"), Some("application/json"));
        serde_json::from_str(&self.body).unwrap()
    }

    #[track_caller]
    pub(super) fn scores(&self) -> Vec<Option<f64>> {
        assert_eq!(self.status, 200, "{}", self.body);
        let body = self.json();
        let entries = body["scores"].as_array().unwrap().iter();
        let score = |entry: &Value| entry.get("score").unwrap().as_f64();
        entries.map(score).collect()
    }

    #[track_caller]
    pub(super) fn assert_refused(&self, status: u16, code: &str) {
        assert_eq!(self.status, status, "{}", self.body);
        assert_eq!(self.json()["error"]["code"], code, "{}", self.body);
    }
}
