//! `--standard-errors`.
