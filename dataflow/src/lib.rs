//! The `caesar` library.
