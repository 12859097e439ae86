//! Which files belong to a source, and in what order they are read.

use std::collections::HashSet;
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{DirEntryExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::names::{has_suffix_after, is_data, is_rotation_of};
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

/// The files of a source, and for how long they are read.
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
    /// Beside the live file, under a name that says nothing. It counts only if it holds a text that
    /// is known.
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
    pub(super) files: Vec<ListedFile>,
    pub(super) skipped: Vec<Skipped>,
}

/// Something that is not read, though the user may expect it to be.
pub(super) enum Skipped {
    Subfolder(PathBuf),
    /// A file with the live file's name and an ending that is neither a number nor a time.
    UnknownSuffix(PathBuf),
}

impl Skipped {
    pub(super) fn path(&self) -> &Path {
        let (Self::Subfolder(path) | Self::UnknownSuffix(path)) = self;
        path
    }
}

impl ListedFile {
    /// A file that is in the source's own folder.
    fn new(path: PathBuf, metadata: &Metadata, role: FileRole) -> Self {
        Self {
            name: path.file_name().unwrap_or_default().into(),
            path,
            stat: metadata.into(),
            role,
            held: None,
        }
    }

    /// `None` if its path has led to another file, or to none, since it was listed.
    pub(super) fn open(&self) -> io::Result<Option<Arc<File>>> {
        if let Some(held) = &self.held {
            return Ok(Some(Arc::clone(held)));
        }
        let opened = unless_absent(File::open(&self.path));
        let Some(handle) = opened.map_err(|cause| self.name_in(cause))? else {
            return Ok(None);
        };
        if handle.metadata()?.ino() != self.stat.inode {
            return Ok(None);
        }
        Ok(Some(Arc::new(handle)))
    }

    /// Names this file in an error, since the source's name may not.
    pub(super) fn name_in(&self, cause: io::Error) -> io::Error {
        match self.role {
            FileRole::Live => cause,
            FileRole::Member | FileRole::Unrelated => {
                io::Error::new(cause.kind(), format!("{}: {cause}", self.name.display()))
            }
        }
    }
}

impl Scope {
    /// The path that the user gave.
    pub(super) fn path(&self) -> &Path {
        let (Self::Once(path) | Self::Follow(path) | Self::Folder(path, _)) = self;
        path
    }

    /// The name of the file that the user named, if they named one.
    pub(super) fn live_name(&self) -> Option<&OsStr> {
        match self {
            Self::Once(path) | Self::Follow(path) => path.file_name(),
            Self::Folder(..) => None,
        }
    }

    /// The files as they are now, in the order in which to read them. An unrelated one is listed
    /// only if its inode `is_known`.
    pub(super) fn list(&self, is_known: impl Fn(u64) -> bool) -> io::Result<FileList> {
        let mut listing = FileList::default();
        match self {
            Self::Once(path) => {
                let file = ListedFile::new(path.clone(), &fs::metadata(path)?, FileRole::Live);
                listing.files.push(file);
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
        let live_metadata = unless_absent(fs::metadata(live))?;
        let live_name = live.file_name().unwrap_or_default();
        for entry in fs::read_dir(folder_of(live))? {
            let entry = entry?;
            let name = entry.file_name();
            if name == live_name {
                continue;
            }
            let path = live.with_file_name(&name);
            if is_rotation_of(live_name, &name) {
                if let Some(metadata) = unless_absent(fs::metadata(&path))? {
                    self.add_if_file(path, &metadata, FileRole::Member);
                }
                continue;
            }
            if has_suffix_after(live_name, &name) && path.is_file() {
                self.skipped.push(Skipped::UnknownSuffix(path.clone()));
            }
            if is_known(entry.ino())
                && let Ok(metadata) = fs::metadata(&path)
            {
                self.add_if_file(path, &metadata, FileRole::Unrelated);
            }
        }

        // A link may give a file two names. The live one counts, or else a rotation's.
        self.files
            .sort_by_key(|file| (file.stat.modified, file.role == FileRole::Unrelated));
        let mut inodes: HashSet<u64> = live_metadata.iter().map(Metadata::ino).collect();
        self.files.retain(|file| inodes.insert(file.stat.inode));
        if let Some(metadata) = live_metadata {
            self.files
                .push(ListedFile::new(live.into(), &metadata, FileRole::Live));
        }
        Ok(())
    }

    fn add_if_file(&mut self, path: PathBuf, metadata: &Metadata, role: FileRole) {
        if metadata.is_file() {
            self.files.push(ListedFile::new(path, metadata, role));
        }
    }

    fn add_folder(&mut self, root: &Path, subfolders: &Subfolders) -> io::Result<()> {
        // Links may lead to a file or a folder twice, or in a circle.
        let identity = |metadata: &Metadata| (metadata.dev(), metadata.ino());
        let mut seen = HashSet::from([identity(&fs::metadata(root)?)]);
        for folder in &subfolders.except {
            if let Ok(metadata) = fs::metadata(folder) {
                seen.insert(identity(&metadata));
            }
        }

        let mut folders = vec![PathBuf::new()];
        while let Some(folder) = folders.pop() {
            for name in data_names_in(&root.join(&folder))? {
                let from_root = folder.join(name);
                let path = root.join(&from_root);
                let Some(metadata) = unless_absent(fs::metadata(&path))? else {
                    continue;
                };
                if !seen.insert(identity(&metadata)) {
                    continue;
                }
                if metadata.is_file() {
                    let mut file = ListedFile::new(path, &metadata, FileRole::Member);
                    file.name = from_root.into();
                    self.files.push(file);
                } else if metadata.is_dir() && subfolders.read {
                    folders.push(from_root);
                } else if metadata.is_dir() {
                    self.skipped.push(Skipped::Subfolder(path));
                }
            }
        }
        self.files.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(())
    }
}

/// The names in a folder, in order, without those of hidden and temporary files.
fn data_names_in(folder: &Path) -> io::Result<Vec<OsString>> {
    let mut names = Vec::new();
    for entry in fs::read_dir(folder)? {
        let name = entry?.file_name();
        if is_data(&name) {
            names.push(name);
        }
    }
    names.sort();
    Ok(names)
}

fn unless_absent<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}
