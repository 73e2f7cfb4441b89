//! The determinism check's search for events that write outside their own LP.
//!
//! It keeps a copy of the model's globals and thread-local variables, of its libraries' globals, of
//! `main`'s stack, blocks and mappings, and, unless the heaps are isolated, of each LP's heap as its
//! last call left it. After an event, memory that differs from its copy was written by that
//! event. A large model is compared a part at a time, and then the writer may be an earlier event.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_char};
use std::ops::Range;
use std::sync::Once;
use std::{ptr, slice};

use crate::heap::Space;
use crate::ranges;

/// How many bytes are compared after one event, on average.
const BYTES_PER_EVENT: isize = 256 << 10;
/// What reaching one more range counts as, in bytes.
const RANGE_COST: usize = 128;
/// Only this much of a mapping is copied, since one may be far larger than the machine's memory.
const MOST_MAPPING_BYTES: usize = 256 << 20;

pub(crate) const HEAP_REMEDY: &str =
    "send that LP an event, or build with `warpline cc --cross-state`";

unsafe extern "C" {
    safe fn warpline_load_address() -> usize;
    safe fn warpline_library_at(address: usize) -> *const c_char;
}

#[derive(Clone, Copy)]
enum Owner {
    Globals,
    Libraries,
    ThreadLocals,
    Main,
    MainMapping,
    MainStack,
    Lp(u32),
}

/// Ranges of memory with one owner, each as its address and a copy of its bytes.
struct Region {
    owner: Owner,
    copies: Vec<(usize, Box<[u8]>)>,
}

fn bytes_at<'a>(start: usize, size: usize) -> &'a [u8] {
    // SAFETY: heaps, globals and the stack stay mapped, the lists of `main`'s blocks and mappings are renewed
    // after every call that can free one, and the check runs no handler meanwhile.
    unsafe { slice::from_raw_parts(ptr::with_exposed_provenance(start), size) }
}

fn library_at(address: usize) -> String {
    let path = warpline_library_at(address);
    if path.is_null() {
        return "a shared library".to_owned();
    }
    // SAFETY: it is the loader's string, which lasts as long as the library.
    unsafe { CStr::from_ptr(path) }.to_string_lossy().into_owned()
}

fn first_bytes(range: Range<usize>, most: usize) -> Range<usize> {
    range.start..range.start + range.len().min(most)
}

fn mapping_region(mapping: Range<usize>) -> Region {
    static WARNING: Once = Once::new();
    if mapping.len() > MOST_MAPPING_BYTES {
        WARNING.call_once(|| {
            warpline::cli::warn(format!(
                "the check sees writes to only the first {} MiB of a mapping of {} bytes; map it \
                 read-only, or check a smaller model too",
                MOST_MAPPING_BYTES >> 20,
                mapping.len()
            ));
        });
    }
    Region::new(Owner::MainMapping, [first_bytes(mapping, MOST_MAPPING_BYTES)])
}

impl Region {
    fn new(owner: Owner, ranges: impl IntoIterator<Item = Range<usize>>) -> Self {
        let copy = |range: Range<usize>| (range.start, bytes_at(range.start, range.len()).into());
        Self { owner, copies: ranges.into_iter().map(copy).collect() }
    }

    fn cost(&self) -> isize {
        (self.copies.iter().map(|(_, copy)| copy.len() + RANGE_COST).sum::<usize>() + 1) as isize
    }

    fn restore(&self) {
        for (start, copy) in &self.copies {
            if bytes_at(*start, copy.len()) != &copy[..] {
                let target = ptr::with_exposed_provenance_mut::<u8>(*start);
                // SAFETY: it is valid as in `bytes_at`, and writable since an event has changed it.
                unsafe { target.copy_from(copy.as_ptr(), copy.len()) };
            }
        }
    }

    /// If it has changed, says what was written and what to do about it.
    fn change(&self) -> Option<String> {
        let (start, copy) =
            self.copies.iter().find(|(start, copy)| bytes_at(*start, copy.len()) != &copy[..])?;
        let offset = bytes_at(*start, copy.len()).iter().zip(copy).position(|(a, b)| a != b)?;
        let remedy = "which does not roll back; keep what changes in an LP's state";
        Some(match self.owner {
            Owner::Globals => format!(
                "a global or static variable (at {:x} in the output of `nm -n`), {remedy}",
                start + offset - warpline_load_address()
            ),
            Owner::Main => {
                format!("byte {offset} of a block of {} bytes from `main`, {remedy}", copy.len())
            }
            Owner::MainMapping => format!("byte {offset} of a mapping from `main`, {remedy}"),
            Owner::Libraries => {
                format!("a global or static variable of {}, {remedy}", library_at(start + offset))
            }
            Owner::ThreadLocals => format!("a thread-local variable, {remedy}"),
            Owner::MainStack => format!("a local variable of `main`, {remedy}"),
            Owner::Lp(lp) => format!("the heap of LP {lp}; {HEAP_REMEDY}"),
        })
    }
}

#[derive(Default)]
pub(crate) struct ForeignWrites {
    /// One for each LP, then the globals, the libraries' globals and `main`'s stack, and then one for
    /// each of `main`'s blocks and mappings.
    regions: Vec<Region>,
    /// Copied anew for each event, since the thread that ran the last one may have ended.
    thread_locals: Option<Region>,
    lps: usize,
    /// Whether the copies are up to date. `LP_INIT` and `OnGVT` may write anywhere.
    is_current: bool,
    /// The region to compare next.
    next: usize,
    /// How many bytes may be compared now. After a large region it is negative for a while.
    credit: isize,
    /// Whether an event has run that some region was not compared after.
    is_behind: bool,
    last_event: Option<(u32, u32)>,
    /// The first write that was found. The check runs an event several times, and all must fail alike.
    found: Option<String>,
}

impl ForeignWrites {
    pub(crate) fn new(lps: u32) -> Self {
        let regions = (0..lps).map(|lp| Region::new(Owner::Lp(lp), [])).collect();
        Self { regions, lps: lps as usize, ..Self::default() }
    }

    /// Accepts whatever has been written, until the next event begins.
    pub(crate) fn accept_all(&mut self) {
        self.is_current = false;
    }

    /// Accepts the present content of an LP's heap, which lies at `addresses`.
    pub(crate) fn accept_heap(&mut self, lp: u32, addresses: impl Iterator<Item = Range<usize>>) {
        if !Space::get().is_isolated() {
            self.regions[lp as usize] = Region::new(Owner::Lp(lp), addresses);
        }
    }

    /// Call this before an event loads the heap of `lp`, which would erase a write to it.
    pub(crate) fn before_event(&mut self, lp: u32) {
        let locals = ranges::thread_locals().into_iter();
        let locals = locals.map(|section| first_bytes(section, BYTES_PER_EVENT as usize));
        self.thread_locals = Some(Region::new(Owner::ThreadLocals, locals));
        if self.is_current {
            return self.compare(lp as usize);
        }
        self.regions.truncate(self.lps);
        for (start, copy) in self.regions.iter_mut().flat_map(|region| &mut region.copies) {
            copy.copy_from_slice(bytes_at(*start, copy.len()));
        }
        self.regions.push(Region::new(Owner::Globals, ranges::globals()));
        self.regions.push(Region::new(Owner::Libraries, ranges::library_globals()));
        self.regions.push(Region::new(Owner::MainStack, ranges::main_stack()));
        let blocks = ranges::main_blocks();
        self.regions.extend(blocks.into_iter().map(|block| Region::new(Owner::Main, [block])));
        self.regions.extend(ranges::main_mappings().into_iter().map(mapping_region));
        (self.is_current, self.is_behind, self.next) = (true, false, 0);
    }

    /// Compares as many regions as the credit allows, after an event of type `kind`. The pair of
    /// its LP and that LP's count of events identifies it.
    pub(crate) fn after_event(&mut self, event: (u32, u32), kind: u32) -> Result<(), String> {
        // A write that only a later run of the event found would look like nondeterminism.
        let is_first_run = self.last_event.replace(event) != Some(event);
        if let Some(locals) = self.thread_locals.take().filter(|_| self.is_current) {
            if is_first_run && self.found.is_none() {
                let blame = |change| format!("its event of type {kind} wrote to {change}");
                self.found = locals.change().map(blame);
            }
            if self.found.is_some() {
                locals.restore();
            }
        }
        if !is_first_run {
            return self.outcome();
        }
        self.credit = self.credit.min(0) + BYTES_PER_EVENT;
        let mut left = if self.is_current { self.regions.len() } else { 0 };
        // Globals are the likeliest to be written, so small ones never wait for their turn.
        if left > 0 && self.found.is_none() && self.regions[self.lps].cost() <= BYTES_PER_EVENT {
            let blame = |change| format!("its event of type {kind} wrote to {change}");
            self.found = self.regions[self.lps].change().map(blame);
        }
        while left > 0 && self.credit > 0 && self.found.is_none() {
            let region = &self.regions[self.next];
            let doubt = if self.is_behind { ", or an earlier one," } else { "" };
            let blame = |change| format!("its event of type {kind}{doubt} wrote to {change}");
            self.found = region.change().map(blame);
            self.credit -= region.cost();
            (self.next, left) = ((self.next + 1) % self.regions.len(), left - 1);
        }
        self.is_behind = left > 0;
        self.outcome()
    }

    /// Compares every region, before a round of `OnGVT` or `LP_FINI`.
    pub(crate) fn after_all_events(&mut self) -> Result<(), String> {
        if self.is_current {
            (0..self.regions.len()).for_each(|index| self.compare(index));
        }
        self.outcome()
    }

    fn compare(&mut self, index: usize) {
        if self.found.is_none() {
            let blame = |change| format!("an earlier event wrote to {change}");
            self.found = self.regions[index].change().map(blame);
        }
    }

    /// After a write has been found, undoes it. The event's next run then does just the same, and
    /// the check reports this fault instead of a difference between the runs.
    fn outcome(&self) -> Result<(), String> {
        let Some(problem) = &self.found else { return Ok(()) };
        if self.is_current {
            self.regions.iter().for_each(Region::restore);
        }
        Err(problem.clone())
    }
}
