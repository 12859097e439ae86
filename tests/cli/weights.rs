//! `--weight`.
