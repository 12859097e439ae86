//! One module for each subcommand: its flags, and what it does with them.

pub(crate) mod inspect;
pub(crate) mod keygen;
pub(crate) mod manual;
pub(crate) mod ping;
