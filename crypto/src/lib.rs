//! The cryptography of `caesar`.
