//! Inputs that keep growing.
