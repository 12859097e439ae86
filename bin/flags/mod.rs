//! Groups of flags that several subcommands share.

pub(crate) mod cluster;
pub(crate) mod data;
pub(crate) mod duration;
pub(crate) mod peer;
pub(crate) mod settings;
