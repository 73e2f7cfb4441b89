//! Refusing to replace a file that no run has written, at a save's path or beside it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use super::blocks::SIGNATURE;
use super::notes::are_notes;
use super::replacement::beside;

/// What a run adds to a save file's name for the files that it keeps beside it: the next save while
/// it is being written, the notes on output files, and the next version of those.
pub(super) const PARTIAL: &str = ".partial";
pub(super) const NOTES: &str = ".notes";
const PARTIAL_NOTES: &str = ".notes.partial";
/// How much of a file is read to tell what kind it is. A note with the longest path fits.
const HEAD_BYTES: u64 = 1 << 16;

/// What a run does with a save file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SaveUse {
    /// It writes the file.
    Save,
    /// It starts from the file.
    Resume,
}

impl SaveUse {
    /// The suffix and the path of each file that the run may write beside `save`.
    pub fn side_files(self, save: &Path) -> impl Iterator<Item = (&'static str, PathBuf)> {
        let partial = (self == Self::Save).then_some(PARTIAL);
        let suffixes = partial.into_iter().chain([NOTES, PARTIAL_NOTES]);
        suffixes.map(move |suffix| (suffix, beside(save, suffix)))
    }

    /// Fails if the run would replace a file that no run has written. The error is a sentence that
    /// lacks its subject.
    pub fn check(self, save: &Path) -> Result<(), String> {
        if self == Self::Save {
            check_kind(save, "a Warpline save file", |head| head.starts_with(SIGNATURE))?;
        }
        self.side_files(save).try_for_each(|(suffix, path)| match suffix {
            PARTIAL => check_kind(&path, "part of a save", is_partial_save),
            _ => check_kind(&path, "the notes of a save", are_notes),
        })
    }
}

/// A kill can cut a save short anywhere, and a power cut can leave zeroes in place of its start.
fn is_partial_save(head: &[u8]) -> bool {
    head.iter().zip(SIGNATURE).all(|(byte, expected)| byte == expected)
        || head.iter().all(|&byte| byte == 0)
}

/// Refuses a regular file at `path` unless it is empty or `is_kind` accepts its first bytes.
fn check_kind(path: &Path, kind: &str, is_kind: fn(&[u8]) -> bool) -> Result<(), String> {
    // Reading a FIFO would wait. A run refuses to save to anything but a regular file.
    if !path.is_file() {
        return Ok(());
    }
    let mut head = Vec::new();
    let problem =
        match File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head)) {
            Ok(_) if head.is_empty() || is_kind(&head) => return Ok(()),
            Ok(_) => format!("is not {kind}"),
            // Another run that saves to the same file has just renamed it.
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(()),
            Err(error) => format!("cannot be read to see whether it is {kind} ({error})"),
        };
    Err(format!("would replace {path:?}, which {problem}; move that file, or use another name"))
}
