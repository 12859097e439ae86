//! Which files belong to a source, and in what order they are read.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirEntryExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::names::{extends, is_data, is_rotation_of};
use super::position::FileStat;
use crate::store::folder_of;

/// What to do about the folders inside a watched folder.
#[derive(Clone, Debug, Default)]
pub struct Subfolders {
    /// Whether their files are read. Otherwise each is named in a warning.
    pub read: bool,
    /// Those that hold something else, and are neither read nor warned of.
    pub except: Vec<PathBuf>,
}

pub(super) enum Scope {
    /// One file, to its end.
    Once(PathBuf),
    /// A file and its rotations, for ever.
    Follow(PathBuf),
    /// The files of a folder, for ever.
    Folder(PathBuf, Subfolders),
}

/// What a file is to its source.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum FileRole {
    /// The file that the user named.
    Live,
    /// A rotation of it, or a file of a watched folder.
    Member,
    /// Beside the live file, under a name that says nothing. It counts only if it holds a text that is known.
    Unrelated,
}

#[derive(Clone)]
pub(super) struct ListedFile {
    /// Its path from the source's folder.
    pub(super) name: OsString,
    pub(super) path: PathBuf,
    pub(super) stat: FileStat,
    pub(super) role: FileRole,
    /// The file, if it is held open because no path leads to it any more.
    pub(super) held: Option<Arc<File>>,
}

#[derive(Default)]
pub(super) struct FileList {
    pub(super) entries: Vec<ListedFile>,
    pub(super) passed_over: Vec<PassedOver>,
}

/// Something that is not read, though the user may expect it to be.
pub(super) enum PassedOver {
    Subfolder(PathBuf),
    /// A file with the live file's name and an ending that is neither a number nor a time.
    UnknownSuffix(PathBuf),
}

impl PassedOver {
    pub(super) fn path(&self) -> &PathBuf {
        let (Self::Subfolder(path) | Self::UnknownSuffix(path)) = self;
        path
    }
}

impl ListedFile {
    /// `None` if its path has led to another file, or to none, since it was listed.
    pub(super) fn open(&self) -> io::Result<Option<Arc<File>>> {
        if let Some(held) = &self.held {
            return Ok(Some(Arc::clone(held)));
        }
        let Some(file) =
            unless_absent(File::open(&self.path)).map_err(|cause| self.blame(cause))?
        else {
            return Ok(None);
        };
        Ok((file.metadata()?.ino() == self.stat.inode).then(|| Arc::new(file)))
    }

    /// Names this file in an error, since the source's name may not.
    pub(super) fn blame(&self, cause: io::Error) -> io::Error {
        match self.role {
            FileRole::Live => cause,
            FileRole::Member | FileRole::Unrelated => {
                io::Error::new(cause.kind(), format!("{}: {cause}", self.name.display()))
            }
        }
    }
}

impl Scope {
    /// The name of the file that the user named, if they named one.
    pub(super) fn live_name(&self) -> Option<&OsStr> {
        match self {
            Self::Once(path) | Self::Follow(path) => path.file_name(),
            Self::Folder(..) => None,
        }
    }

    /// The files as they are now, in the order in which to read them. A stranger is listed if its inode `is_known`.
    pub(super) fn list(&self, is_known: impl Fn(u64) -> bool) -> io::Result<FileList> {
        let mut listing = FileList::default();
        match self {
            Self::Once(path) => {
                listing
                    .entries
                    .push(beside(path.clone(), &fs::metadata(path)?, FileRole::Live))
            }
            Self::Follow(live) => listing.add_rotations(live, is_known)?,
            Self::Folder(folder, subfolders) => listing.add_folder(folder, subfolders)?,
        }
        Ok(listing)
    }
}

impl FileList {
    fn add_rotations(&mut self, live: &Path, is_known: impl Fn(u64) -> bool) -> io::Result<()> {
        // The live file is looked at first, so that whatever it held before is among the others.
        let live_file = unless_absent(fs::metadata(live))?
            .map(|found| beside(live.into(), &found, FileRole::Live));
        let live_name = live.file_name().unwrap_or_default();
        for found in fs::read_dir(folder_of(live))? {
            let found = found?;
            let name = found.file_name();
            let path = live.with_file_name(&name);
            let role = if is_rotation_of(live_name, &name) {
                FileRole::Member
            } else {
                FileRole::Unrelated
            };
            if role == FileRole::Unrelated && extends(live_name, &name) && path.is_file() {
                self.passed_over
                    .push(PassedOver::UnknownSuffix(path.clone()));
            }
            let found = match role {
                _ if name == live_name => None,
                FileRole::Member => unless_absent(fs::metadata(&path))?,
                _ if is_known(found.ino()) => fs::metadata(&path).ok(),
                _ => None,
            };
            self.entries.extend(
                found
                    .filter(Metadata::is_file)
                    .map(|found| beside(path, &found, role)),
            );
        }
        // A link may give a file two names.
        let mut inodes: HashSet<u64> = live_file.iter().map(|live| live.stat.inode).collect();
        self.entries
            .sort_by_key(|entry| (entry.stat.modified, entry.role == FileRole::Unrelated));
        self.entries.retain(|entry| inodes.insert(entry.stat.inode));
        self.entries.extend(live_file);
        Ok(())
    }

    fn add_folder(&mut self, root: &Path, subfolders: &Subfolders) -> io::Result<()> {
        let identity = |found: &Metadata| (found.dev(), found.ino());
        let excepted = subfolders
            .except
            .iter()
            .filter_map(|folder| fs::metadata(folder).ok());
        // Links may lead to a file or a folder twice, or in a circle.
        let mut seen: HashSet<_> = excepted.map(|found| identity(&found)).collect();
        seen.insert(identity(&fs::metadata(root)?));

        let mut folders = vec![PathBuf::new()];
        while let Some(folder) = folders.pop() {
            let names = fs::read_dir(root.join(&folder))?.map(|found| Ok(found?.file_name()));
            let mut names = names.collect::<io::Result<Vec<_>>>()?;
            names.sort();
            for name in names
                .into_iter()
                .filter(|name| is_data(name))
                .map(|name| folder.join(name))
            {
                let path = root.join(&name);
                let Some(found) = unless_absent(fs::metadata(&path))? else {
                    continue;
                };
                if !seen.insert(identity(&found)) {
                    continue;
                }
                if found.is_file() {
                    self.entries.push(ListedFile {
                        name: name.into(),
                        ..beside(path, &found, FileRole::Member)
                    });
                } else if found.is_dir() && subfolders.read {
                    folders.push(name);
                } else if found.is_dir() {
                    self.passed_over.push(PassedOver::Subfolder(path));
                }
            }
        }
        self.entries.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(())
    }
}

/// An entry for a file that is in the source's own folder.
fn beside(path: PathBuf, found: &Metadata, role: FileRole) -> ListedFile {
    ListedFile {
        name: path.file_name().unwrap_or_default().into(),
        path,
        stat: found.into(),
        role,
        held: None,
    }
}

fn unless_absent<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}
