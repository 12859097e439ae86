//! Bins, points and reasons.
