//! Where the model has memory outside the LPs' heaps. The C half knows.
#![allow(unsafe_code)]

use std::ffi::c_void;
use std::ops::Range;

type Visitor = extern "C" fn(context: *mut c_void, start: usize, size: usize);

unsafe extern "C" {
    fn warpline_visit_globals(visitor: Visitor, context: *mut c_void);
    fn warpline_visit_main_blocks(visitor: Visitor, context: *mut c_void);
    fn warpline_visit_main_mappings(visitor: Visitor, context: *mut c_void);
    fn warpline_visit_library_globals(visitor: Visitor, context: *mut c_void);
    fn warpline_visit_thread_locals(visitor: Visitor, context: *mut c_void);
    fn warpline_visit_main_stack(visitor: Visitor, context: *mut c_void);
}

/// The sections that hold the model's global and static variables.
pub(crate) fn globals() -> Vec<Range<usize>> {
    collect(warpline_visit_globals)
}

/// The same of the model's own shared libraries.
pub(crate) fn library_globals() -> Vec<Range<usize>> {
    collect(warpline_visit_library_globals)
}

/// The model's thread-local variables, on this thread.
pub(crate) fn thread_locals() -> Vec<Range<usize>> {
    collect(warpline_visit_thread_locals)
}

/// The writable mappings that the model has made outside events. They are listed only under the check.
pub(crate) fn main_mappings() -> Vec<Range<usize>> {
    collect(warpline_visit_main_mappings)
}

/// The blocks that the model has from libc's heap. They are listed only under the check.
pub(crate) fn main_blocks() -> Vec<Range<usize>> {
    collect(warpline_visit_main_blocks)
}

/// The frames of `main` and of the functions through which it started the run.
pub(crate) fn main_stack() -> Vec<Range<usize>> {
    collect(warpline_visit_main_stack)
}

fn collect(list: unsafe extern "C" fn(Visitor, *mut c_void)) -> Vec<Range<usize>> {
    extern "C" fn push(ranges: *mut c_void, start: usize, size: usize) {
        // SAFETY: it is the vector below, which nothing else uses meanwhile.
        unsafe { &mut *ranges.cast::<Vec<Range<usize>>>() }.push(start..start + size);
    }
    let mut ranges = Vec::new();
    // SAFETY: the C half only passes the pointer on to `push`.
    unsafe { list(push, (&raw mut ranges).cast()) };
    ranges
}
