//! TLS 1.3 between two pinned raw public keys (RFC 7250): no certificates, no authorities, no
//! resumption.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{AlwaysResolvesClientRawPublicKeys, Resumption};
use rustls::crypto::{CryptoProvider, aws_lc_rs, verify_tls13_signature_with_raw_key};
use rustls::pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime};
use rustls::server::danger::{ClientCertVerified, ClientCertVerifier};
use rustls::server::{AlwaysResolvesServerRawPublicKeys, NoServerSessionStorage};
use rustls::version::TLS13;
use rustls::{
    AlertDescription, CertificateError, ClientConfig, ClientConnection, DigitallySignedStruct,
    DistinguishedName, Error, OtherError, PeerIncompatible, ServerConfig, ServerConnection,
    SignatureScheme,
};

use super::{Fingerprint, Identity, NetError};

/// The connecting end of a session that only one of `trusted` can complete.
pub(super) fn client(
    identity: &Identity,
    trusted: &[Fingerprint],
) -> Result<rustls::Connection, Error> {
    let pins = PinnedKeys::new(trusted);
    let own_key = AlwaysResolvesClientRawPublicKeys::new(identity.key());
    let mut config = ClientConfig::builder_with_provider(Arc::clone(&pins.provider))
        .with_protocol_versions(&[&TLS13])?
        .dangerous()
        .with_custom_certificate_verifier(pins)
        .with_client_cert_resolver(Arc::new(own_key));
    config.resumption = Resumption::disabled();
    // The key names the peer. rustls wants a name all the same, and sends none when it is an
    // address.
    let nameless = ServerName::from(std::net::Ipv4Addr::UNSPECIFIED);
    Ok(ClientConnection::new(Arc::new(config), nameless)?.into())
}

/// The listening end of a session that only one of `trusted` can complete.
pub(super) fn server(
    identity: &Identity,
    trusted: &[Fingerprint],
) -> Result<rustls::Connection, Error> {
    let pins = PinnedKeys::new(trusted);
    let own_key = AlwaysResolvesServerRawPublicKeys::new(identity.key());
    let mut config = ServerConfig::builder_with_provider(Arc::clone(&pins.provider))
        .with_protocol_versions(&[&TLS13])?
        .with_client_cert_verifier(pins)
        .with_cert_resolver(Arc::new(own_key));
    config.session_storage = Arc::new(NoServerSessionStorage {});
    config.send_tls13_tickets = 0;
    Ok(ServerConnection::new(Arc::new(config))?.into())
}

/// What a failed handshake means to the side whose fingerprint is `ours`.
pub(super) fn explain(error: Error, ours: Fingerprint) -> NetError {
    if let Error::InvalidCertificate(CertificateError::Other(OtherError(cause))) = &error
        && let Some(unknown) = cause.downcast_ref::<NetError>()
    {
        return unknown.clone();
    }
    match error {
        // The alert that rustls sends for the error of `PinnedKeys::check`.
        Error::AlertReceived(AlertDescription::CertificateUnknown) => NetError::Refused { ours },
        other => NetError::Handshake(other.to_string()),
    }
}

/// Accepts exactly the keys with these fingerprints, from an end that proves it holds the secret
/// half.
#[derive(Debug)]
struct PinnedKeys {
    trusted: Vec<Fingerprint>,
    provider: Arc<CryptoProvider>,
}

impl PinnedKeys {
    fn new(trusted: &[Fingerprint]) -> Arc<Self> {
        Arc::new(Self {
            trusted: trusted.to_vec(),
            provider: Arc::new(aws_lc_rs::default_provider()),
        })
    }

    fn check(&self, key: &CertificateDer<'_>) -> Result<(), Error> {
        let found = Fingerprint::of(key);
        if self.trusted.contains(&found) {
            return Ok(());
        }
        // `explain` takes this out of the error again.
        let unknown = Arc::new(NetError::UnknownPeer { found });
        Err(CertificateError::Other(OtherError(unknown)).into())
    }
}

/// The methods that rustls's two verifier traits have in common.
macro_rules! proof_of_possession {
    () => {
        fn verify_tls13_signature(
            &self,
            message: &[u8],
            key: &CertificateDer<'_>,
            signature: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            let key = SubjectPublicKeyInfoDer::from(key.as_ref());
            let algorithms = &self.provider.signature_verification_algorithms;
            verify_tls13_signature_with_raw_key(message, &key, signature, algorithms)
        }

        fn verify_tls12_signature(
            &self,
            _: &[u8],
            _: &CertificateDer<'_>,
            _: &DigitallySignedStruct,
        ) -> Result<HandshakeSignatureValid, Error> {
            Err(PeerIncompatible::Tls12NotOffered.into())
        }

        fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
            vec![SignatureScheme::ED25519]
        }

        fn requires_raw_public_keys(&self) -> bool {
            true
        }
    };
}

impl ServerCertVerifier for PinnedKeys {
    proof_of_possession!();

    fn verify_server_cert(
        &self,
        key: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        self.check(key)?;
        Ok(ServerCertVerified::assertion())
    }
}

impl ClientCertVerifier for PinnedKeys {
    proof_of_possession!();

    fn verify_client_cert(
        &self,
        key: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: UnixTime,
    ) -> Result<ClientCertVerified, Error> {
        self.check(key)?;
        Ok(ClientCertVerified::assertion())
    }

    fn root_hint_subjects(&self) -> &[DistinguishedName] {
        &[]
    }
}
