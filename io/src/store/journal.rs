//! A file of lines that is only ever added to, by any number of processes.

use std::fs::{File, OpenOptions};
use std::io::{self, BufRead, BufReader, Seek, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use super::StoreError;
use super::atomic::{create_folder, folder_of, sync_folder};

/// The sole use of such a file, until this is dropped or the process dies. So nobody else can add
/// a line between this holder's reading and its own.
pub struct Journal {
    file: File,
    path: PathBuf,
}

impl Journal {
    /// Opens the file, creating it with mode 0600 if need be, and waits until nobody else holds it.
    pub fn lock(path: &Path) -> Result<Self, StoreError> {
        let is_new = !path.exists();
        if !is_new && !path.is_file() {
            return Err(StoreError::NotAFile(path.into()));
        }
        create_folder(folder_of(path))?;
        let open = || {
            let file = OpenOptions::new()
                .read(true)
                .append(true)
                .create(true)
                .mode(0o600)
                .open(path)?;
            if is_new {
                sync_folder(folder_of(path))?;
            }
            file.lock()?;
            Ok(file)
        };
        Ok(Self {
            file: open().map_err(|cause| StoreError::writing(path, cause))?,
            path: path.into(),
        })
    }

    /// Every line from the first on, without its end. One that a crash cut short is among them.
    pub fn lines(&self) -> Result<impl Iterator<Item = Result<Vec<u8>, StoreError>>, StoreError> {
        let unreadable = |cause| StoreError::reading(&self.path, cause);
        let mut reader = BufReader::new(&self.file);
        reader.rewind().map_err(unreadable)?;
        let lines = reader.split(b'\n');
        Ok(lines.map(move |line| line.map_err(unreadable)))
    }

    /// Adds a `line`, which has no line end of its own. When this returns it is on the disk.
    pub fn append(&mut self, line: &[u8]) -> Result<(), StoreError> {
        let mut write = || {
            let mut bytes = Vec::new();
            if self.ends_within_a_line()? {
                bytes.push(b'\n');
            }
            bytes.extend_from_slice(line);
            bytes.push(b'\n');
            self.file.write_all(&bytes)?;
            self.file.sync_data()
        };
        write().map_err(|cause| StoreError::writing(&self.path, cause))
    }

    fn ends_within_a_line(&self) -> io::Result<bool> {
        let Some(last) = self.file.metadata()?.len().checked_sub(1) else {
            return Ok(false);
        };
        let mut byte = [0];
        self.file.read_exact_at(&mut byte, last)?;
        Ok(byte != *b"\n")
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    #[test]
    fn a_line_that_was_cut_short_stays_apart_from_the_next() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("new/log");
        Journal::lock(&path).unwrap().append(b"one").unwrap();
        let mode = path.metadata().unwrap().permissions().mode();
        assert_eq!(mode & 0o777, 0o600);

        fs::write(&path, "one\ntw").unwrap();
        Journal::lock(&path).unwrap().append(b"three").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "one\ntw\nthree\n");
    }

    #[test]
    fn nobody_adds_a_line_between_another_holders_reading_and_writing() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("log");
        let add_count = || {
            let mut journal = Journal::lock(&path).unwrap();
            let count = journal.lines().unwrap().count();
            journal.append(count.to_string().as_bytes()).unwrap();
        };
        std::thread::scope(|scope| {
            for _ in 0..4 {
                scope.spawn(|| (0..10).for_each(|_| add_count()));
            }
        });
        let expected: String = (0..40).map(|count| format!("{count}\n")).collect();
        assert_eq!(fs::read_to_string(&path).unwrap(), expected);
    }
}
