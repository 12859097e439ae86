//! The pages and tables that a run leaves for its analyst.
