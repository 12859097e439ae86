//! Counts the bytes that are read, for a progress bar.

use std::io::{self, Read};

/// Reports how much has been read.
pub(super) struct ProgressReader<'a, R> {
    inner: R,
    done: u64,
    size: Option<u64>,
    progress: &'a mut dyn FnMut(u64, Option<u64>),
}

impl<'a, R> ProgressReader<'a, R> {
    pub(super) fn new(
        inner: R,
        size: Option<u64>,
        progress: &'a mut dyn FnMut(u64, Option<u64>),
    ) -> Self {
        Self {
            inner,
            done: 0,
            size,
            progress,
        }
    }
}

impl<R: Read> Read for ProgressReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.inner.read(buffer)?;
        self.done += count as u64;
        (self.progress)(self.done, self.size);
        Ok(count)
    }
}
