//! Files that are not plain text.
