//! Data files and their encoding as features.
