//! Tests of the real binary, a module for each topic.

mod mock_proxy;
mod parties;
#[path = "../../bin/local/relay.rs"]
mod relay;
mod support;

mod audit;
mod bench;
mod chaos;
mod checkpoints;
mod cluster;
mod config;
mod demo;
mod docs;
mod exports;
#[cfg(target_os = "linux")]
mod faults;
mod fixtures;
mod general;
mod inspect;
mod keys_and_proxies;
mod labels;
mod lattice;
mod limits;
mod memory;
mod ping;
mod reports;
mod scorecards;
mod scoring;
mod serve;
mod standard_errors;
mod stream;
mod stream_inputs;
mod weights;
