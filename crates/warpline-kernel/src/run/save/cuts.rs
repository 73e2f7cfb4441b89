//! Deciding whether the text that a resume cuts from an output file is known to be a run's own.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use super::marks::{Fit, Mark, Span, TAIL_BYTES, length_of};

/// How the last run has left its output files, by their paths. It is empty after a kill.
#[derive(Default)]
pub(super) struct Ends {
    pub(super) marks: BTreeMap<String, Mark>,
    pub(super) spans: BTreeMap<String, Span>,
}

impl Ends {
    /// Whether every byte of `path` from `start` on is as the run has left the file `name`.
    fn covers(&self, name: &str, path: &Path, start: u64) -> io::Result<bool> {
        let Some(end) = self.marks.get(name) else { return Ok(false) };
        if length_of(path) != Some(end.length) || end.fit(path)? != Fit::Matches {
            return Ok(false);
        }
        if end.length.saturating_sub(start) <= TAIL_BYTES {
            return Ok(true);
        }
        match self.spans.get(name) {
            Some(span) if span.start <= start => span.matches(path),
            _ => Ok(false),
        }
    }
}

/// An output file that is to be truncated.
pub(super) struct Cut<'a> {
    pub(super) path: &'a Path,
    pub(super) length: u64,
    /// Whether something else than a run may have written part of what goes.
    pub(super) is_kept: bool,
}

impl<'a> Cut<'a> {
    /// Plans to cut `path` back to `mark`, which may be from before the file was renamed, or else
    /// to empty it.
    pub(super) fn plan(path: &'a Path, mark: Option<&Mark>, ends: &Ends) -> io::Result<Self> {
        let length = mark.map_or(0, |mark| mark.length);
        let is_kept = length_of(path) > Some(length)
            && !ends.covers(&path.to_string_lossy(), path, length)?
            && !match mark {
                Some(mark) if Path::new(&mark.path) != path => {
                    ends.covers(&mark.path, path, length)?
                }
                _ => false,
            };
        Ok(Self { path, length, is_kept })
    }
}
