//! The dialects of text that databases and statistics packages write.
