//! C's streams as committed output. output.h declares these functions.
//!
//! A file that a handler opens becomes a [`Stream`]. Its `FILE` is a handle for that stream, and the
//! same path always gives the same handle, so a replayed `fopen` returns the same pointer.
//!
//! Writes to a file that `main` opened become records in one named stream, and [`MainFiles`] makes
//! them on the real `FILE` when they commit. On a cluster only rank 0 has that `FILE`, so the other
//! ranks identify it by its index in the order of opening.
#![allow(unsafe_code)]

use std::collections::{BTreeMap, BTreeSet};
use std::ffi::{CStr, OsStr, c_char, c_int};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::sync::{PoisonError, RwLock};
use std::{mem, ptr, slice};

use libc::FILE;
use warpline::output::Stream;

use crate::call::Call;

/// `enum stream_kind` of output.h.
const OUTPUT: c_int = 1;
const ERROR: c_int = 2;
const DESCRIPTOR: c_int = 3;
/// A record of [`MainFiles`] with this length stands for `fclose`.
const CLOSE: usize = usize::MAX;

/// The `FILE` of each path that a handler has opened, and the stream of each such `FILE`. Entries
/// are never removed, since an undone `fclose` must leave its `FILE` usable.
struct HandlerFiles {
    files: BTreeMap<Box<[u8]>, usize>,
    streams: BTreeMap<usize, &'static Stream>,
}

static HANDLER_FILES: RwLock<HandlerFiles> =
    RwLock::new(HandlerFiles { files: BTreeMap::new(), streams: BTreeMap::new() });

/// The files that were opened for writing outside a handler, in order.
static OPENED: RwLock<Vec<usize>> = RwLock::new(Vec::new());

unsafe extern "C" {
    safe fn warpline_make_file(cookie: *const ()) -> *mut FILE;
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

fn stream_of(file: *mut FILE) -> Option<&'static Stream> {
    HANDLER_FILES.read().unwrap_or_else(PoisonError::into_inner).streams.get(&file.addr()).copied()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn warpline_rust_open(
    call: &mut Call<'_, '_>,
    path: *const c_char,
    appends: bool,
) -> *mut FILE {
    // SAFETY: the C half has read all of it.
    let path = OsStr::from_bytes(unsafe { CStr::from_ptr(path) }.to_bytes());
    let open = |call: &mut Call<'_, '_>| {
        let opened = if appends { Stream::append(path) } else { Stream::create(path) };
        let stream =
            opened.unwrap_or_else(|error| call.fail(&format!("it cannot open a file: {error}")));
        let HandlerFiles { files, streams } =
            &mut *HANDLER_FILES.write().unwrap_or_else(PoisonError::into_inner);
        *files.entry(path.as_bytes().into()).or_insert_with(|| {
            let stream = &*Box::leak(Box::new(stream));
            let file = warpline_make_file(ptr::from_ref(stream).cast()).expose_provenance();
            streams.insert(file, stream);
            file
        })
    };
    ptr::with_exposed_provenance_mut(call.serve(open).unwrap_or(0))
}

/// Returns false for a stream that the C half should write to at once.
#[unsafe(no_mangle)]
unsafe extern "C" fn warpline_rust_write(
    call: &mut Call<'_, '_>,
    file: *mut FILE,
    kind: c_int,
    bytes: *const u8,
    size: usize,
) -> bool {
    // SAFETY: the C half has read each page of it.
    let bytes = unsafe { slice::from_raw_parts(bytes, size) };
    let write = |_: &mut Call<'_, '_>| match kind {
        OUTPUT => Stream::stdout().write_all(bytes).is_ok(),
        ERROR => Stream::stderr().write_all(bytes).is_ok(),
        DESCRIPTOR => MainFiles::record(file, size, bytes).is_ok(),
        _ => stream_of(file).is_some_and(|mut stream| stream.write_all(bytes).is_ok()),
    };
    call.serve(write).unwrap_or(true)
}

/// Takes the bytes that libc writes to a handler's `FILE` from a function that has no wrapper.
#[unsafe(no_mangle)]
unsafe extern "C" fn warpline_rust_write_through(
    call: Option<&mut Call<'_, '_>>,
    mut stream: &Stream,
    bytes: *const u8,
    size: usize,
) -> bool {
    // SAFETY: libc gives `size` bytes.
    let bytes = unsafe { slice::from_raw_parts(bytes, size) };
    let mut write = || stream.write_all(bytes).is_ok();
    match call {
        Some(call) => call.serve(|_| write()).unwrap_or(true),
        None => write(),
    }
}

/// Returns false for a stream that the C half should close at once.
#[unsafe(no_mangle)]
extern "C" fn warpline_rust_close(
    call: Option<&mut Call<'_, '_>>,
    file: *mut FILE,
    kind: c_int,
) -> bool {
    let close = || match kind {
        OUTPUT | ERROR => true,
        DESCRIPTOR => MainFiles::record(file, CLOSE, &[]).is_ok(),
        _ => stream_of(file).is_some_and(|stream| stream.clone().close().is_ok()),
    };
    match call {
        Some(call) => call.serve(|_| close()).unwrap_or(true),
        None => close(),
    }
}

/// Writes committed output to the files that `main` opened. Its input is a series of records,
/// each a `FILE`, a length and that many bytes.
#[derive(Default)]
pub(crate) struct MainFiles {
    unread: Vec<u8>,
    unflushed: BTreeSet<*mut FILE>,
}

impl MainFiles {
    pub(crate) const NAME: &str = "a FILE that main opened";
    const WORD: usize = size_of::<usize>();

    fn record(file: *mut FILE, length: usize, bytes: &[u8]) -> io::Result<()> {
        let record = [&name_of(file).to_ne_bytes(), &length.to_ne_bytes(), bytes].concat();
        Stream::named(Self::NAME).write_all(&record)
    }

    /// Carries out the first record, if it is whole, and returns what follows it.
    fn apply<'a>(&mut self, records: &'a [u8]) -> Option<io::Result<&'a [u8]>> {
        let (file, rest) = records.split_first_chunk::<{ Self::WORD }>()?;
        let (length, rest) = rest.split_first_chunk::<{ Self::WORD }>()?;
        let file = match file_named(usize::from_ne_bytes(*file)) {
            Ok(file) => file,
            Err(error) => return Some(Err(error)),
        };
        let length = usize::from_ne_bytes(*length);
        if length == CLOSE {
            self.unflushed.remove(&file);
            // SAFETY: the model closes this `FILE` at this point of the sequential run.
            return Some(outcome(unsafe { libc::fclose(file) } == 0).map(|()| rest));
        }
        let (bytes, rest) = rest.split_at_checked(length)?;
        self.unflushed.insert(file);
        // SAFETY: the model writes to this `FILE` at this point of the sequential run.
        let written = unsafe { libc::fwrite(bytes.as_ptr().cast(), 1, length, file) };
        Some(outcome(written == length).map(|()| rest))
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
