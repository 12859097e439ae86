//! Where the HTTP service listens, whom it lets in, and what one request may ask for.

use std::env::{self, VarError};
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::builder::RangedI64ValueParser;
use clap::{Args, value_parser};

use super::config::read_text;
use super::duration;
use crate::console::Console;
use crate::failure::{Failure, FailureKind};
use crate::http::{Access, ScoreLimits, ServerOptions, Token, load_tls};

/// No flag takes the token itself, since any user of a machine can read its command lines.
const TOKEN_VARIABLE: &str = "CAESAR_TOKEN";

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "HTTP")]
pub(crate) struct HttpFlags {
    /// Answer /healthz, /readyz, /metrics and /v1/status on this address; any but loopback needs a
    /// token
    #[arg(long, value_name = "HOST:PORT")]
    pub(crate) http: Option<String>,

    /// A file with the bearer token that clients must send [default: $CAESAR_TOKEN, if it is set]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,

    /// Speak HTTPS, with this chain of certificates in PEM
    #[arg(long, value_name = "FILE", requires = "tls_key")]
    tls_cert: Option<PathBuf>,

    /// The private key of that certificate, in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,

    /// The most clients' connections that are served at once
    #[arg(long, value_name = "N", default_value_t = 1024, value_parser = at_least_one())]
    max_connections: u32,

    /// Close a connection that takes this long to send a request's headers, or is idle for so long
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = some_time)]
    header_timeout: Duration,
}

impl HttpFlags {
    /// The files that these flags name.
    pub(crate) fn inputs(&self) -> impl Iterator<Item = &Path> {
        let files = [&self.token_file, &self.tls_cert, &self.tls_key];
        files.into_iter().filter_map(Option::as_deref)
    }

    /// Checks that a server may listen at `address`, and reads its token and its certificate.
    pub(crate) fn options(
        &self,
        address: &str,
        console: &Console,
    ) -> Result<ServerOptions, Failure> {
        let address = resolve(address)?;
        let is_exposed = !address.ip().to_canonical().is_loopback();
        let access = match self.token()? {
            Some(token) => Access::Bearer(token),
            None if is_exposed => {
                return Err(usage(format!(
                    "other machines can reach --http {address}, so it needs a token; put one in \
                     --token-file or {TOKEN_VARIABLE}, or listen on 127.0.0.1"
                )));
            }
            None => Access::Local,
        };
        let tls = match (&self.tls_cert, &self.tls_key) {
            (Some(chain), Some(key)) => Some(load_tls(chain, key)?),
            _ => None,
        };
        if is_exposed && tls.is_none() {
            console.warn(format_args!(
                "the token, requests and answers on {address} are not encrypted; pass --tls-cert \
                 and --tls-key, unless the network or a proxy protects them"
            ));
        }
        Ok(ServerOptions {
            address,
            access,
            tls,
            max_connections: self.max_connections as usize,
            header_timeout: self.header_timeout,
        })
    }

    fn token(&self) -> Result<Option<Token>, Failure> {
        let (source, text) = match (&self.token_file, env::var(TOKEN_VARIABLE)) {
            (Some(path), _) => (format!("--token-file {}", path.display()), read_text(path)),
            (None, Err(VarError::NotPresent)) => return Ok(None),
            // That error's own message would quote the token.
            (None, text) => (
                TOKEN_VARIABLE.to_owned(),
                text.map_err(|_| "it is not text".to_owned()),
            ),
        };
        match text.and_then(|text| Token::parse(&text)) {
            Ok(token) => Ok(Some(token)),
            Err(mistake) => Err(usage(format!("cannot use {source}: {mistake}"))),
        }
    }
}

#[derive(Clone, Debug, Args)]
#[command(next_help_heading = "Requests (for the label party)")]
pub(crate) struct RequestFlags {
    /// Answer 503 to a request that has no scores this long after it arrived
    #[arg(long, value_name = "TIME", default_value = "5s", value_parser = some_time)]
    deadline: Duration,

    /// The most rows in one request
    #[arg(long, value_name = "ROWS", default_value_t = 1000, value_parser = at_least_one())]
    max_request_rows: u32,

    /// The largest body of a request
    #[arg(long, value_name = "BYTES", default_value_t = 1 << 20, value_parser = at_least_one())]
    max_body: u32,

    /// How long a request's body may take to arrive
    #[arg(long, value_name = "TIME", default_value = "10s", value_parser = some_time)]
    body_timeout: Duration,

    /// The most rows that wait for their scores; beyond that, requests get 503 at once
    #[arg(long, value_name = "ROWS", default_value_t = 10_000, value_parser = at_least_one())]
    max_queued_rows: u32,
}

impl RequestFlags {
    pub(crate) fn max_queued_rows(&self) -> usize {
        self.max_queued_rows as usize
    }

    pub(crate) fn limits(&self) -> ScoreLimits {
        ScoreLimits {
            max_body_bytes: self.max_body as usize,
            // A request that the empty queue cannot hold would be told to try again for ever.
            max_rows: self.max_request_rows.min(self.max_queued_rows) as usize,
            body_timeout: self.body_timeout,
            deadline: self.deadline,
        }
    }
}

/// The first address of a name, or its first of IPv4, where more clients look for `localhost`.
fn resolve(address: &str) -> Result<SocketAddr, Failure> {
    let unusable = |mistake: String| {
        usage(format!(
            "cannot use --http {address}: {mistake}; write it like 127.0.0.1:8080"
        ))
    };
    let candidates = address
        .to_socket_addrs()
        .map_err(|cause| unusable(cause.to_string()))?;
    let first = candidates.min_by_key(SocketAddr::is_ipv6);
    first.ok_or_else(|| unusable("the name has no address".into()))
}

fn at_least_one() -> RangedI64ValueParser<u32> {
    value_parser!(u32).range(1..)
}

fn some_time(text: &str) -> Result<Duration, String> {
    match duration::parse(text)? {
        Duration::ZERO => Err("it must be more than zero".into()),
        time => Ok(time),
    }
}

fn usage(mistake: String) -> Failure {
    Failure::new(FailureKind::Usage, mistake)
}
