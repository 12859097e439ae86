//! Mutually authenticated links.
