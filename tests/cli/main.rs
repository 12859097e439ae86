//! Tests of the real binary, a module for each topic.

mod parties;
mod support;

mod chaos;
mod checkpoints;
mod cluster;
mod config;
#[cfg(target_os = "linux")]
mod faults;
mod frame;
mod inspect;
mod ping;
