//! TLS toward clients, with an ordinary certificate. The link to the peer has its own.

use std::fmt::Display;
use std::path::Path;
use std::sync::Arc;

use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::ServerConfig;
use tokio_rustls::rustls::crypto::aws_lc_rs;
use tokio_rustls::rustls::pki_types::pem::{self, PemObject};
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::rustls::version::TLS13;

use crate::failure::{Failure, FailureKind};

/// Reads a chain of certificates and the key of its first, both in PEM.
pub(crate) fn load_tls(chain_path: &Path, key_path: &Path) -> Result<TlsAcceptor, Failure> {
    let chain = read_chain(chain_path)
        .map_err(|error| unusable("--tls-cert", chain_path, explain(error, "certificate")))?;
    let key = PrivateKeyDer::from_pem_file(key_path).map_err(|error| {
        let mistake = explain(error, "unencrypted private key");
        unusable("--tls-key", key_path, mistake)
    })?;
    let mut config = ServerConfig::builder_with_provider(Arc::new(aws_lc_rs::default_provider()))
        .with_protocol_versions(&[&TLS13])
        .expect("the provider has TLS 1.3")
        .with_no_client_auth()
        .with_single_cert(chain, key)
        .map_err(|error| {
            let mistake = format!("it does not go with --tls-cert ({error})");
            unusable("--tls-key", key_path, mistake)
        })?;
    config.alpn_protocols = vec![b"http/1.1".to_vec()];
    Ok(TlsAcceptor::from(Arc::new(config)))
}

fn read_chain(path: &Path) -> Result<Vec<CertificateDer<'static>>, pem::Error> {
    let chain: Vec<_> = CertificateDer::pem_file_iter(path)?.collect::<Result<_, _>>()?;
    if chain.is_empty() {
        return Err(pem::Error::NoItemsFound);
    }
    Ok(chain)
}

/// The parser's own messages may quote a line of the key.
fn explain(error: pem::Error, wanted: &str) -> String {
    match error {
        pem::Error::Io(cause) => cause.to_string(),
        _ => format!("it holds no {wanted} in PEM"),
    }
}

fn unusable(flag: &str, path: &Path, mistake: impl Display) -> Failure {
    let message = format!("cannot use {flag} {}: {mistake}", path.display());
    Failure::new(FailureKind::Usage, message)
}
