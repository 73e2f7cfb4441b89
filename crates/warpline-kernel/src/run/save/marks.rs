//! Where an output file ended at a save point, and checksums that tell whether it has changed.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use serde::{Deserialize, Serialize};

pub(super) const TAIL_BYTES: u64 = 4096;

/// The fields and their order are the file format.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Mark {
    pub(super) path: String,
    pub(super) length: u64,
    /// The checksum of up to [`TAIL_BYTES`] bytes before `length`, so that a different file is
    /// never truncated by mistake. For an empty file, the checksum of its absolute path.
    tail: u32,
}

/// How a file compares with a mark.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fit {
    /// It is missing or not a regular file, so there is nothing to cut.
    Absent,
    Empty,
    Matches,
    Differs,
}

/// The length of `path` if it is a regular file. It does not open the file, which could block on a
/// FIFO.
pub(super) fn length_of(path: &Path) -> Option<u64> {
    path.metadata().ok().filter(|metadata| metadata.is_file()).map(|metadata| metadata.len())
}

pub(in crate::run) fn is_same_file(one: &Path, other: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        path.metadata().map(|file| (file.dev(), file.ino())).ok()
    };
    #[cfg(not(unix))]
    let identity = |path: &Path| path.canonicalize().ok();
    identity(one).is_some_and(|one| Some(one) == identity(other))
}

fn tail(path: &Path, length: u64) -> io::Result<u32> {
    if length == 0 {
        return Ok(crc32fast::hash(std::path::absolute(path)?.as_os_str().as_encoded_bytes()));
    }
    let (mut bytes, mut file) = (vec![0; length.min(TAIL_BYTES) as usize], File::open(path)?);
    file.seek(SeekFrom::Start(length - bytes.len() as u64))?;
    file.read_exact(&mut bytes)?;
    Ok(crc32fast::hash(&bytes))
}

impl Mark {
    pub(super) fn at_start(path: &Path) -> Self {
        Self {
            path: path.to_string_lossy().into_owned(),
            length: 0,
            tail: tail(path, 0).unwrap_or(0),
        }
    }

    pub(super) fn at_end(path: &Path) -> io::Result<Self> {
        let length = length_of(path).unwrap_or(0);
        Ok(Self { path: path.to_string_lossy().into_owned(), length, tail: tail(path, length)? })
    }

    /// Syncs the file to disk, and returns the mark at its end.
    pub(super) fn durable(path: &Path) -> io::Result<Self> {
        if length_of(path).is_some() {
            File::open(path)?.sync_all()?;
        }
        Self::at_end(path)
    }

    pub(super) fn fit(&self, path: &Path) -> io::Result<Fit> {
        Ok(match length_of(path) {
            None => Fit::Absent,
            Some(0) => Fit::Empty,
            Some(length) if length < self.length => Fit::Differs,
            _ if tail(path, self.length)? == self.tail => Fit::Matches,
            _ => Fit::Differs,
        })
    }
}

/// All of a file from `start` to its end. The fields and their order are the file format.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Span {
    pub(super) path: String,
    pub(super) start: u64,
    checksum: u32,
}

impl Span {
    pub(super) fn of(path: &Path, start: u64) -> io::Result<Self> {
        let mut file = BufReader::with_capacity(1 << 16, File::open(path)?);
        file.seek(SeekFrom::Start(start))?;
        let mut hasher = crc32fast::Hasher::new();
        while let bytes @ [_, ..] = file.fill_buf()? {
            hasher.update(bytes);
            let count = bytes.len();
            file.consume(count);
        }
        Ok(Self { path: path.to_string_lossy().into_owned(), start, checksum: hasher.finalize() })
    }

    pub(super) fn matches(&self, path: &Path) -> io::Result<bool> {
        Ok(Self::of(path, self.start)?.checksum == self.checksum)
    }
}

pub(super) fn cut(path: &Path, length: u64) -> io::Result<()> {
    match length_of(path) {
        Some(now) if now > length => File::options().write(true).open(path)?.set_len(length),
        _ => Ok(()),
    }
}
