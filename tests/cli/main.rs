//! Tests of the real binary, a module for each topic.

mod parties;
mod support;

mod bench;
mod chaos;
mod checkpoints;
mod cluster;
mod config;
mod demo;
#[cfg(target_os = "linux")]
mod faults;
mod frame;
mod inspect;
mod ping;
