//! One client's connection, from its handshake to its end.
//!
//! Every wait for the client has a limit, so that no connection is held for ever. A connection's
//! failures are the client's affair, and are not logged.

use std::convert::Infallible;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::{TokioIo, TokioTimer};
use tokio::io::{self, AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::sync::{Notify, watch};
use tokio::time::timeout;
use tokio_rustls::TlsAcceptor;

use super::routes::{Admission, Routes};

/// The most that is buffered for a connection, and so the size of the longest headers.
const BUFFER_BYTES: usize = 64 << 10;
/// How long a client gets to read its last answer, while it is still sending.
const LINGER: Duration = Duration::from_secs(1);

/// Tells whoever holds a clone that the server is stopping.
#[derive(Clone)]
pub(super) struct StopSignal(pub(super) watch::Receiver<bool>);

impl StopSignal {
    pub(super) async fn given(&self) {
        let mut receiver = self.0.clone();
        // If the sender is gone, so is the server.
        let _ = receiver.wait_for(|&is_stopping| is_stopping).await;
    }
}

pub(super) struct Connection {
    pub(super) routes: Arc<Routes>,
    pub(super) tls: Option<TlsAcceptor>,
    pub(super) admission: Admission,
    /// For the handshake, and then for each request's headers.
    pub(super) header_timeout: Duration,
    pub(super) stop: StopSignal,
}

impl Connection {
    pub(super) async fn serve(self, mut socket: TcpStream) {
        // Otherwise an answer could wait for the client to acknowledge the one before.
        let _ = socket.set_nodelay(true);
        match &self.tls {
            None => self.speak_http(&mut socket).await,
            Some(tls) => self.speak_https(tls, &mut socket).await,
        }
        self.linger(socket).await;
    }

    async fn speak_https(&self, tls: &TlsAcceptor, socket: &mut TcpStream) {
        let handshake = tokio::select! {
            handshake = timeout(self.header_timeout, tls.accept(socket)) => handshake,
            () = self.stop.given() => return,
        };
        if let Ok(Ok(stream)) = handshake {
            self.speak_http(stream).await;
        }
    }

    async fn speak_http(&self, stream: impl AsyncRead + AsyncWrite + Unpin) {
        let new_request = Notify::new();
        let service = service_fn(|request| {
            new_request.notify_one();
            let routes = Arc::clone(&self.routes);
            let admission = self.admission;
            async move { Ok::<_, Infallible>(routes.answer(request, admission).await) }
        });
        let exchange = http1::Builder::new()
            .timer(TokioTimer::new())
            .header_read_timeout(self.header_timeout)
            .max_buf_size(BUFFER_BYTES)
            .serve_connection(TokioIo::new(stream), service);
        let mut exchange = pin!(exchange);

        tokio::select! {
            // A request that has arrived is taken up before a stop is noticed.
            biased;
            _ = &mut exchange => return,
            () = self.stalled(&new_request) => return,
            () = self.stop.given() => {}
        }
        // This closes an idle connection at once, and any other after its answer.
        exchange.as_mut().graceful_shutdown();
        let _ = timeout(self.routes.longest_request() + LINGER, exchange).await;
    }

    /// Ends when a request is overdue even if every other limit was used up. Hyper has no limit on
    /// writing, so this is what cuts off a client that does not read its answers.
    async fn stalled(&self, new_request: &Notify) {
        let patience = self.routes.longest_request() + LINGER + self.header_timeout;
        while timeout(patience, new_request.notified()).await.is_ok() {}
    }

    /// Closing a socket that has unread bytes resets it, and the client of a refused body would
    /// then see that and not the refusal. So what still comes is read, and thrown away.
    async fn linger(&self, mut socket: TcpStream) {
        let mut nowhere = io::sink();
        tokio::select! {
            _ = timeout(LINGER, io::copy(&mut socket, &mut nowhere)) => {}
            () = self.stop.given() => {}
        }
    }
}
