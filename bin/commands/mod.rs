//! One module for each subcommand: its flags, and what it does with them.
//!
//! The doc comment of a subcommand's struct is its description in the help.

pub(crate) mod align;
pub(crate) mod baseline;
pub(crate) mod bench;
pub(crate) mod demo;
pub(crate) mod follow;
pub(crate) mod inspect;
pub(crate) mod keygen;
pub(crate) mod manual;
pub(crate) mod ping;
pub(crate) mod predict;
pub(crate) mod release;
pub(crate) mod scorecard;
pub(crate) mod serve;
pub(crate) mod stream;
pub(crate) mod train;
