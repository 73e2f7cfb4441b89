//! `SAVE.notes`: a log of the output files that were opened, emptied or finished after a save. A
//! resumed run needs it to truncate files that the save file does not describe.
//!
//! A note is on disk before the change that it describes is made, so a power cut cannot leave
//! output that no note accounts for.
//!
//! A failure to write a note is ignored, since it affects only a later resume and not this run.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use super::marks::{Mark, Span};
use super::ownership::NOTES;
use super::replacement::{Replacement, beside, sync_directory_of};
use crate::model::portable;

/// The variants and their order are the file format.
#[derive(Clone, Serialize, Deserialize)]
pub(super) enum Note {
    /// A file is about to be opened for the first time, or emptied, and is to be cut back to here.
    File(Mark),
    /// Standard output starts afresh.
    Stdout(Mark),
    /// The run has ended, and has left a file like this.
    End(Mark),
    /// What the run has written after the save point, if that is more than its `End` can check.
    Written(Span),
}

impl Note {
    fn path(&self) -> &str {
        match self {
            Self::File(mark) | Self::Stdout(mark) | Self::End(mark) => &mark.path,
            Self::Written(span) => &span.path,
        }
    }
}

/// Whether a file that starts with `head` holds notes. They have no signature, so it must parse as
/// one or more. The last may be cut short, and a power cut can leave zeroes in place of any.
pub(super) fn are_notes(head: &[u8]) -> bool {
    let (mut rest, mut has_note) = (head, false);
    while rest.iter().any(|&byte| byte != 0) {
        match portable::take::<(u32, Note)>(&mut rest) {
            Ok((_, note)) if !note.path().is_empty() && !note.path().contains('\0') => {
                has_note = true;
            }
            // Zeroes can also follow the part of a note that has reached the disk.
            Ok(_) => return has_note && rest.iter().all(|&byte| byte == 0),
            Err(error) => return has_note && error.0 == postcard::Error::DeserializeUnexpectedEnd,
        }
    }
    true
}

pub(super) struct Notes {
    pub(super) path: PathBuf,
    /// The save file's checksum. Notes with another checksum belong to an older save, and are
    /// ignored.
    checksum: u32,
}

impl Notes {
    pub(super) fn of(save: &Path, checksum: u32) -> Self {
        Self { path: beside(save, NOTES), checksum }
    }

    /// Reads this save's notes. One that a kill cut short is dropped, which is safe since a note is
    /// written before its output file changes.
    pub(super) fn read(&self) -> Vec<Note> {
        let bytes = fs::read(&self.path).unwrap_or_default();
        let mut rest = &bytes[..];
        let all = std::iter::from_fn(|| portable::take::<(u32, Note)>(&mut rest).ok());
        all.filter(|note| note.0 == self.checksum).map(|note| note.1).collect()
    }

    /// Returns once the notes are on disk.
    pub(super) fn add(&self, notes: &[Note]) {
        let is_new = !self.path.exists();
        let file = File::options().append(true).create(true).open(&self.path);
        _ = file.and_then(|mut file| file.write_all(&self.encode(notes)).and(file.sync_data()));
        if is_new {
            sync_directory_of(&self.path);
        }
    }

    pub(super) fn replace(&self, notes: &[Note]) {
        if !notes.is_empty() {
            _ = Replacement::start(&self.path).and_then(|mut new| {
                new.file.write_all(&self.encode(notes)).and_then(|()| new.commit())
            });
        } else if fs::remove_file(&self.path).is_ok() {
            sync_directory_of(&self.path);
        }
    }

    fn encode(&self, notes: &[Note]) -> Vec<u8> {
        let mut bytes = Vec::new();
        notes.iter().for_each(|note| _ = portable::put(&(self.checksum, note), &mut bytes));
        bytes
    }
}
