//! Two services over real TLS.
