//! The stages of a step, as timely operators.
