//! Replacing a file so that a kill or a power cut leaves the old one or the new one, whole.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use super::ownership::PARTIAL;

/// The new file, written as `PATH.partial`. Dropping it before [`commit`](Self::commit) deletes it.
pub(super) struct Replacement {
    pub(super) file: File,
    partial: Option<PathBuf>,
    target: PathBuf,
}

/// Returns `path` with symbolic links resolved if it exists, and `suffix` appended.
pub(super) fn beside(path: &Path, suffix: &str) -> PathBuf {
    let mut name = path.canonicalize().unwrap_or_else(|_| path.to_owned()).into_os_string();
    name.push(suffix);
    name.into()
}

pub(super) fn directory_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes the creation, renaming or removal of `path` durable, where the file system can.
pub(super) fn sync_directory_of(path: &Path) {
    _ = File::open(directory_of(path)).and_then(|directory| directory.sync_all());
}

impl Replacement {
    pub(super) fn start(path: &Path) -> io::Result<Self> {
        // The temporary name is fixed, so that killed runs leave at most one such file.
        let (target, partial) = (beside(path, ""), beside(path, PARTIAL));
        let old = target.metadata().ok();
        let is_named = target.as_os_str().as_encoded_bytes().last().is_some_and(|&end| end != b'/');
        if !is_named || old.as_ref().is_some_and(|old| !old.is_file()) {
            return Err(io::Error::other("it is not a regular file"));
        }
        let file = loop {
            let file = File::options().write(true).create(true).truncate(false).open(&partial)?;
            // Lock out other runs that save to the same file, and retry if one renamed or removed
            // it meanwhile. On a file system without locks, go on unlocked.
            if file.lock().is_err() || is_at(&file, &partial) {
                break file;
            }
        };
        file.set_len(0)?;
        if let Some(old) = old {
            // Some file systems have no permissions.
            _ = file.set_permissions(old.permissions());
        }
        Ok(Self { file, partial: Some(partial), target })
    }

    pub(super) fn commit(mut self) -> io::Result<()> {
        self.file.sync_all()?;
        self.partial.iter().try_for_each(|partial| fs::rename(partial, &self.target))?;
        self.partial = None;
        sync_directory_of(&self.target);
        Ok(())
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        _ = self.partial.as_ref().map(fs::remove_file);
    }
}

/// Whether `file` has not been renamed or removed since it was opened.
fn is_at(file: &File, path: &Path) -> bool {
    #[cfg(unix)]
    let identity = |metadata: fs::Metadata| std::os::unix::fs::MetadataExt::ino(&metadata);
    #[cfg(not(unix))]
    let identity = |metadata: fs::Metadata| metadata.created().ok();
    path.metadata().map(identity).ok() == file.metadata().map(identity).ok()
}
