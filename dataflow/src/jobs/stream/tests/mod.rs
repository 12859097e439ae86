//! Whole streams, with real keys and a real link.

mod join;
mod resuming;
mod ticks;
