//! The C half's requests about streams. output.h declares these functions.
//!
//! The `FILE` of a file that a handler opens is a handle for a [`HandlerFile`]. The same path always
//! gives the same handle, so a replayed `fopen` returns the same pointer.
#![allow(unsafe_code)]

use std::collections::BTreeMap;
use std::ffi::{CStr, OsStr, c_char, c_int, c_long};
use std::os::unix::ffi::OsStrExt;
use std::sync::{PoisonError, RwLock};
use std::{ptr, slice};

use libc::FILE;

use crate::call::Call;
use crate::main_files::{close_record, seek_record, write_record};
use crate::output::{HandlerFile, Output, Target};

/// `enum stream_kind` of output.h.
const OUTPUT: c_int = 1;
const ERROR: c_int = 2;
const DESCRIPTOR: c_int = 3;

/// Entries are never removed, since an undone `fclose` must leave its `FILE` usable.
struct Handles {
    /// The address of each path's `FILE`.
    by_path: BTreeMap<Box<[u8]>, usize>,
    files: BTreeMap<usize, &'static HandlerFile>,
}

static HANDLES: RwLock<Handles> =
    RwLock::new(Handles { by_path: BTreeMap::new(), files: BTreeMap::new() });

unsafe extern "C" {
    safe fn warpline_make_file(cookie: *const ()) -> *mut FILE;
}

fn handler_file(handle: *mut FILE) -> Option<&'static HandlerFile> {
    HANDLES.read().unwrap_or_else(PoisonError::into_inner).files.get(&handle.addr()).copied()
}

fn handle_of(path: &[u8]) -> *mut FILE {
    let Handles { by_path, files } = &mut *HANDLES.write().unwrap_or_else(PoisonError::into_inner);
    let address = by_path.entry(path.into()).or_insert_with(|| {
        let file = &*Box::leak(Box::new(HandlerFile::new(OsStr::from_bytes(path).into())));
        let address = warpline_make_file(ptr::from_ref(file).cast()).expose_provenance();
        files.insert(address, file);
        address
    });
    ptr::with_exposed_provenance_mut(*address)
}

/// Carries out `output` as part of the call, or at once if there is none. Returns false on an error.
fn submit(call: Option<&mut Call<'_, '_>>, output: Output<'_>) -> bool {
    match call {
        Some(call) => call.serve(|call| call.output(output).is_ok()).unwrap_or(true),
        None => output.perform().is_ok(),
    }
}

#[unsafe(no_mangle)]
extern "C" fn warpline_rust_is_handler_file(handle: *mut FILE) -> bool {
    handler_file(handle).is_some()
}

#[unsafe(no_mangle)]
unsafe extern "C" fn warpline_rust_open(
    call: &mut Call<'_, '_>,
    path: *const c_char,
    appends: bool,
) -> *mut FILE {
    // SAFETY: the C half has read all of it.
    let path = unsafe { CStr::from_ptr(path) }.to_bytes();
    let open = |call: &mut Call<'_, '_>| {
        let handle = handle_of(path);
        let file = handler_file(handle).expect("every handle has a file");
        if let Err(error) = call.output(Output::Open { file, appends }) {
            call.fail(&format!("it cannot open a file: {error}"));
        }
        handle
    };
    call.serve(open).unwrap_or(ptr::null_mut())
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
    let output = match kind {
        OUTPUT => Some(Output::Write(Target::Stdout, bytes.into())),
        ERROR => Some(Output::Write(Target::Stderr, bytes.into())),
        DESCRIPTOR => Some(write_record(file, bytes)),
        _ => handler_file(file).map(|file| Output::Write(Target::File(file), bytes.into())),
    };
    output.is_some_and(|output| submit(Some(call), output))
}

/// Takes the bytes that libc writes to a handler's `FILE` from a function that has no wrapper.
#[unsafe(no_mangle)]
unsafe extern "C" fn warpline_rust_write_through(
    call: Option<&mut Call<'_, '_>>,
    file: &'static HandlerFile,
    bytes: *const u8,
    size: usize,
) -> bool {
    // SAFETY: libc gives `size` bytes.
    let bytes = unsafe { slice::from_raw_parts(bytes, size) };
    submit(call, Output::Write(Target::File(file), bytes.into()))
}

/// Seeks in a file that `main` opened.
#[unsafe(no_mangle)]
extern "C" fn warpline_rust_seek(
    call: &mut Call<'_, '_>,
    file: *mut FILE,
    offset: c_long,
    origin: c_int,
) {
    submit(Some(call), seek_record(file, offset, origin));
}

/// Returns false for a stream that the C half should close at once.
#[unsafe(no_mangle)]
extern "C" fn warpline_rust_close(
    call: Option<&mut Call<'_, '_>>,
    file: *mut FILE,
    kind: c_int,
) -> bool {
    match kind {
        OUTPUT | ERROR => true,
        DESCRIPTOR => submit(call, close_record(file)),
        _ => handler_file(file).is_some_and(|file| submit(call, Output::Close(file))),
    }
}
