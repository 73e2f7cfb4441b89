//! Committed output to the files that `main` opened.
//!
//! What a handler does to such a file becomes a record in one named stream, and [`MainFiles`] repeats
//! it on the real `FILE` when it commits. On a cluster only rank 0 has that `FILE`, so the other
//! ranks identify it by its index in the order of opening.
#![allow(unsafe_code)]

use std::collections::BTreeSet;
use std::ffi::{c_int, c_long};
use std::io::{self, Write};
use std::sync::{PoisonError, RwLock};
use std::{mem, ptr};

use libc::FILE;

use crate::output::{Output, Target};

/// A record is a word for the file, and then a length and that many bytes to write, or a code.
const WORD: usize = size_of::<usize>();
/// The code of `fclose`.
const CLOSE: usize = usize::MAX;
/// The code of `fseek`. A word for the offset and a word for the origin follow it.
const SEEK: usize = usize::MAX - 1;

/// The files that were opened for writing outside a handler, in order.
static OPENED: RwLock<Vec<usize>> = RwLock::new(Vec::new());

unsafe extern "C" {
    safe fn warpline_is_secondary_rank() -> bool;
}

#[unsafe(no_mangle)]
extern "C" fn warpline_rust_opened(file: *mut FILE) {
    OPENED.write().unwrap_or_else(PoisonError::into_inner).push(file.expose_provenance());
}

/// Identifies a file in a record. Rank 0 uses its address, which is even. The other ranks use
/// 2 i + 1, where i is its index in [`OPENED`].
fn name_of(file: *mut FILE) -> usize {
    if !warpline_is_secondary_rank() {
        return file.expose_provenance();
    }
    let opened = OPENED.read().unwrap_or_else(PoisonError::into_inner);
    opened
        .iter()
        .rposition(|&other| other == file.addr())
        .map_or(usize::MAX, |place| place << 1 | 1)
}

fn file_named(name: usize) -> io::Result<*mut FILE> {
    let opened = OPENED.read().unwrap_or_else(PoisonError::into_inner);
    let address = if name & 1 == 0 { Some(&name) } else { opened.get(name >> 1) };
    let unknown = || io::Error::other("on several ranks, `main` must open it with `fopen` on each");
    address.map(|&address| ptr::with_exposed_provenance_mut(address)).ok_or_else(unknown)
}

fn record(file: *mut FILE, code: usize, bytes: &[u8]) -> Output<'static> {
    let record = [&name_of(file).to_ne_bytes(), &code.to_ne_bytes(), bytes].concat();
    Output::Write(Target::MainFiles, record.into())
}

pub(crate) fn write_record(file: *mut FILE, bytes: &[u8]) -> Output<'static> {
    record(file, bytes.len(), bytes)
}

pub(crate) fn close_record(file: *mut FILE) -> Output<'static> {
    record(file, CLOSE, &[])
}

pub(crate) fn seek_record(file: *mut FILE, offset: c_long, origin: c_int) -> Output<'static> {
    record(file, SEEK, [offset as usize, origin as usize].map(usize::to_ne_bytes).as_flattened())
}

fn take_word(bytes: &mut &[u8]) -> Option<usize> {
    let (word, rest) = bytes.split_first_chunk::<WORD>()?;
    *bytes = rest;
    Some(usize::from_ne_bytes(*word))
}

/// The writer that carries out committed records.
#[derive(Default)]
pub(crate) struct MainFiles {
    /// The start of a record whose end has yet to arrive.
    unread: Vec<u8>,
    unflushed: BTreeSet<*mut FILE>,
}

impl MainFiles {
    /// Carries out the first record, if it is whole, and returns what follows it.
    fn apply<'a>(&mut self, mut rest: &'a [u8]) -> Option<io::Result<&'a [u8]>> {
        let (name, code) = (take_word(&mut rest)?, take_word(&mut rest)?);
        let file = match file_named(name) {
            Ok(file) => file,
            Err(error) => return Some(Err(error)),
        };
        let is_success = match code {
            CLOSE => {
                self.unflushed.remove(&file);
                // SAFETY: the model closes this `FILE` at this point of the sequential run.
                unsafe { libc::fclose(file) == 0 }
            }
            SEEK => {
                let (offset, origin) = (take_word(&mut rest)?, take_word(&mut rest)?);
                // SAFETY: the model seeks in this `FILE` at this point of the sequential run.
                unsafe { libc::fseek(file, offset as c_long, origin as c_int) == 0 }
            }
            length => {
                let bytes = rest.split_off(..length)?;
                self.unflushed.insert(file);
                // SAFETY: the model writes to this `FILE` at this point of the sequential run.
                unsafe { libc::fwrite(bytes.as_ptr().cast(), 1, length, file) == length }
            }
        };
        Some(outcome(is_success).map(|()| rest))
    }
}

fn outcome(is_success: bool) -> io::Result<()> {
    if is_success { Ok(()) } else { Err(io::Error::last_os_error()) }
}

impl Write for MainFiles {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut records = mem::take(&mut self.unread);
        records.extend_from_slice(bytes);
        let mut rest = &records[..];
        while let Some(next) = self.apply(rest) {
            rest = next?;
        }
        self.unread = rest.to_vec();
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        // SAFETY: a file leaves the set when it is closed.
        let flush = |file| outcome(unsafe { libc::fflush(file) } == 0);
        mem::take(&mut self.unflushed).into_iter().try_for_each(flush)
    }
}
