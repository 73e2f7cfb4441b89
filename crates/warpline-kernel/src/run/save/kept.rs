//! Keeping the text that a resumed run cuts from an output file, unless a run is known to have
//! written it.
//!
//! After a kill, nothing says where the run's output ended and a user's text began. So all that
//! follows the save point is copied to `FILE.after-N`, where `N` is its offset. The resumed run writes
//! the same output again, so a copy that was only output soon equals that part of `FILE`, and is
//! removed. The names alone say this, so a later run can finish the job.

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use super::replacement::{directory_of, sync_directory_of};

const INFIX: &str = ".after-";

/// Copies what follows `offset` in `path` to a new file beside it, durably, and returns its path.
pub(super) fn keep(path: &Path, offset: u64) -> io::Result<PathBuf> {
    let mut original = File::open(path)?;
    original.seek(SeekFrom::Start(offset))?;
    let (mut copy, name) = create_copy(path, offset)?;
    // Some file systems have no permissions.
    _ = original.metadata().and_then(|metadata| copy.set_permissions(metadata.permissions()));
    if let Err(error) = io::copy(&mut original, &mut copy).and_then(|_| copy.sync_all()) {
        _ = fs::remove_file(&name);
        return Err(error);
    }
    sync_directory_of(&name);
    Ok(name)
}

/// Creates `FILE.after-N`, or else the first of `FILE.after-N.2`, `FILE.after-N.3`... that is free.
fn create_copy(path: &Path, offset: u64) -> io::Result<(File, PathBuf)> {
    let mut number = 1_u64;
    loop {
        let mut name = path.as_os_str().to_owned();
        name.push(format!("{INFIX}{offset}"));
        if number > 1 {
            name.push(format!(".{number}"));
        }
        match File::create_new(&name) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => number += 1,
            created => return created.map(|file| (file, name.into())),
        }
    }
}

/// Removes the copies beside `outputs` whose text is back in its place. Returns the others.
pub(super) fn remove_rewritten<'a>(outputs: impl Iterator<Item = &'a Path>) -> Vec<PathBuf> {
    let mut directories = BTreeMap::<&Path, BTreeMap<&[u8], &Path>>::new();
    for (path, name) in outputs.filter_map(|path| Some((path, path.file_name()?))) {
        directories.entry(directory_of(path)).or_default().insert(name.as_encoded_bytes(), path);
    }
    let mut remaining = BTreeSet::new();
    for (directory, outputs) in directories {
        for name in fs::read_dir(directory).into_iter().flatten().flatten().map(|it| it.file_name())
        {
            if let Some((original, offset)) = parse(&name)
                && let Some(original) = outputs.get(original)
                && !outputs.contains_key(name.as_encoded_bytes())
            {
                let copy = original.with_file_name(&name);
                let is_rewritten = is_at(&copy, original, offset).unwrap_or(false);
                if !is_rewritten || fs::remove_file(&copy).is_err() {
                    remaining.insert(copy);
                }
            }
        }
    }
    remaining.into_iter().collect()
}

/// Splits a copy's name into the name of its original and the offset.
fn parse(name: &OsStr) -> Option<(&[u8], u64)> {
    let name = name.as_encoded_bytes();
    let at = name.windows(INFIX.len()).rposition(|window| window == INFIX.as_bytes())?;
    let mut numbers = str::from_utf8(&name[at + INFIX.len()..]).ok()?.split('.').map(str::parse);
    let offset = numbers.next()?.ok()?;
    numbers.all(|number| number.is_ok()).then_some((&name[..at], offset))
}

/// Whether `original` has all of `copy` at `offset`.
fn is_at(copy: &Path, original: &Path, offset: u64) -> io::Result<bool> {
    if !(copy.is_file() && original.is_file()) {
        return Ok(false);
    }
    let (mut copy, mut original) = (BufReader::new(File::open(copy)?), File::open(original)?);
    original.seek(SeekFrom::Start(offset))?;
    let mut found = Vec::new();
    loop {
        let expected = copy.fill_buf()?;
        if expected.is_empty() {
            // The copy is about to go, so its text must be on disk in the original.
            return original.sync_all().map(|()| true);
        }
        found.resize(expected.len(), 0);
        if original.read_exact(&mut found).is_err() || found != expected {
            return Ok(false);
        }
        copy.consume(found.len());
    }
}

/// Names `copies`, if there are any, on the process's standard error, which is not the model's.
pub(super) fn warn(copies: &[PathBuf], explanation: &str) {
    let more = match copies.len() {
        0 => return,
        1 => String::new(),
        count => format!(" and {} more such files", count - 1),
    };
    _ = writeln!(io::stderr(), "warning: {explanation} is kept in {:?}{more}", copies[0]);
}
