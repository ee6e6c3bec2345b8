//! TLS to PostgreSQL, by libpq's `sslmode` and `sslrootcert`. The driver knows only some of those.

use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature};
use rustls::pki_types::pem::PemObject as _;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::{ClientConfig, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};

/// Gives the URL as the driver must have it, and the settings that its options ask for.
pub(super) fn take_options(url: &str) -> Result<(String, ClientConfig), String> {
    let query = url.rfind('?').filter(|&mark| url.find('@').is_none_or(|at| at < mark) || url[mark..].contains("ssl"));
    let (base, query) = query.map_or((url, ""), |mark| (&url[..mark], &url[mark + 1..]));
    let (mut options, mut roots, mut verifies) = (Vec::new(), None, false);
    for option in query.split('&').filter(|option| !option.is_empty()) {
        match option.split_once('=') {
            Some(("sslrootcert", path)) => roots = Some(percent_encoding::percent_decode_str(path).decode_utf8_lossy()),
            Some(("sslmode", "verify-ca" | "verify-full")) => verifies = true,
            Some(("sslmode", "allow")) => options.push("sslmode=prefer"),
            _ => options.push(option),
        }
    }
    verifies |= roots.is_some() && !options.contains(&"sslmode=disable");
    options.extend(verifies.then_some("sslmode=require"));

    let provider = Arc::new(rustls::crypto::aws_lc_rs::default_provider());
    let unverified = Arc::new(AnyServer(provider.signature_verification_algorithms));
    let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let builder = builder.map_err(|error| error.to_string())?;
    let builder = if verifies {
        builder.with_root_certificates(trusted(roots.as_deref())?)
    } else {
        builder.dangerous().with_custom_certificate_verifier(unverified)
    };
    let url = if options.is_empty() { base.to_owned() } else { format!("{base}?{}", options.join("&")) };
    Ok((url, builder.with_no_client_auth()))
}

fn trusted(file: Option<&str>) -> Result<RootCertStore, String> {
    let certificates = match file.filter(|&file| file != "system") {
        None => rustls_native_certs::load_native_certs().certs,
        Some(file) => CertificateDer::pem_file_iter(file)
            .and_then(Iterator::collect)
            .map_err(|error| format!("`sslrootcert` cannot be read: {error}"))?,
    };
    let mut store = RootCertStore::empty();
    store.add_parsable_certificates(certificates);
    if store.is_empty() { Err("there is no root certificate to verify the server by".to_owned()) } else { Ok(store) }
}

/// What `prefer` and `require` mean: encryption, with no check of who the server is.
#[derive(Debug)]
struct AnyServer(WebPkiSupportedAlgorithms);

impl ServerCertVerifier for AnyServer {
    fn verify_server_cert(
        &self,
        _: &CertificateDer<'_>,
        _: &[CertificateDer<'_>],
        _: &ServerName<'_>,
        _: &[u8],
        _: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls12_signature(message, certificate, signature, &self.0)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        verify_tls13_signature(message, certificate, signature, &self.0)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.0.supported_schemes()
    }
}
