//! A C event: a type and some bytes.
//!
//! Small content is stored inline and large content in a box. The size tells which, since an enum's
//! tag byte would misalign the content and slow every copy of an event.
#![allow(unsafe_code)]

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, Ordering};
use std::{fmt, ptr, slice};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// With this many words of content, an event and the engine's header fill one cache line.
type Words = [usize; 3];
const WORD_BYTES: usize = size_of::<usize>();

/// Whether ties are ordered by type and content. It is a static because `Model::priority` takes no
/// `self`. It is set before threads start, so `Relaxed` is enough.
static ORDERS_TIES: AtomicBool = AtomicBool::new(false);

/// Whether any event has had a box. Whatever brings that event to another thread orders this too, so it is `Relaxed`.
static HAS_BOXES: AtomicBool = AtomicBool::new(false);

#[repr(C)]
pub(crate) struct Event {
    kind: u32,
    size: u32,
    /// The content if it fits. Otherwise the first is the address of a `Box<[u8]>` that it owns.
    words: Words,
}

impl Event {
    /// Turns ROOT-Sim 3's rule for simultaneous events on or off.
    pub(crate) fn order_ties(is_on: bool) {
        ORDERS_TIES.store(is_on, Ordering::Relaxed);
    }

    /// Whether any event so far has owned memory.
    #[inline(always)]
    pub(crate) fn has_boxes() -> bool {
        HAS_BOXES.load(Ordering::Relaxed)
    }

    /// Copies `content`, whose length fits a `u32` because C gives it as an `unsigned`.
    #[inline(always)]
    pub(crate) fn new(kind: u32, content: &[u8]) -> Self {
        let content = &content[..content.len() as u32 as usize];
        let word = |index: usize| {
            let rest = content.get(index * WORD_BYTES..).unwrap_or_default();
            let partial =
                || rest.iter().rfold(0, |word, &byte| word << 8 | usize::from(byte)).to_le();
            rest.first_chunk().map_or_else(partial, |bytes| usize::from_ne_bytes(*bytes))
        };
        let words = match content.len() {
            0 => [0; 3],
            size if size <= size_of::<Words>() => [word(0), word(1), word(2)],
            _ => [address_of_copy(content), 0, 0],
        };
        Self { kind, size: content.len() as u32, words }
    }

    /// The event whose content is the first `size` bytes of `words`, or all if they have fewer.
    #[inline(always)]
    pub(crate) fn inline(kind: u32, size: u32, words: Words) -> Self {
        Self { kind, size: size.min(size_of::<Words>() as u32), words }
    }

    #[inline(always)]
    fn boxed(&self) -> Option<*mut u8> {
        (self.size as usize > size_of::<Words>())
            .then(|| ptr::with_exposed_provenance_mut(self.words[0]))
    }

    #[inline(always)]
    pub(crate) fn parts(&self) -> (u32, &[u8]) {
        let start = self.boxed().map_or(self.words.as_ptr().cast(), <*mut u8>::cast_const);
        // SAFETY: the box or the words have `size` bytes, and live as long as `self`.
        (self.kind, unsafe { slice::from_raw_parts(start, self.size as usize) })
    }

    /// The higher type goes first, then the shorter content, then the greater bytes.
    pub(crate) fn priority(&self) -> impl Ord {
        let (kind, content) = self.parts();
        ORDERS_TIES.load(Ordering::Relaxed).then_some((
            Reverse(kind),
            content.len(),
            Reverse(content),
        ))
    }

    /// Lends a copy of the content, aligned as by `malloc`. C code may write to it, and the event
    /// may have to run again.
    #[inline(always)]
    pub(crate) fn with_copy<R>(&self, user: impl FnOnce(*mut u8) -> R) -> R {
        let (mut small, mut large);
        let content = if self.size == 0 {
            ptr::null_mut()
        } else if self.boxed().is_none() {
            small = Aligned(self.words);
            (&raw mut small).cast()
        } else {
            large = aligned_copy(self.parts().1);
            large.as_mut_ptr().cast()
        };
        user(content)
    }
}

#[repr(C, align(16))]
struct Aligned<T>(T);

// These two stay out of line, since their registers and stack would slow the small events.
#[inline(never)]
fn address_of_copy(content: &[u8]) -> usize {
    if !Event::has_boxes() {
        HAS_BOXES.store(true, Ordering::Relaxed);
    }
    Box::into_raw(Box::<[u8]>::from(content)).expose_provenance()
}

#[inline(never)]
fn aligned_copy(content: &[u8]) -> Vec<Aligned<[u8; 16]>> {
    let (whole, rest) = content.as_chunks::<16>();
    let mut last = [0; 16];
    last[..rest.len()].copy_from_slice(rest);
    whole.iter().copied().chain([last]).map(Aligned).collect()
}

impl Clone for Event {
    #[inline]
    fn clone(&self) -> Self {
        if self.boxed().is_some() { Self::new(self.kind, self.parts().1) } else { Self { ..*self } }
    }
}

impl Drop for Event {
    #[inline(always)]
    fn drop(&mut self) {
        if let Some(start) = self.boxed() {
            // SAFETY: `new` made it from a box of this length, and nothing else owns it.
            drop(unsafe {
                Box::from_raw(ptr::slice_from_raw_parts_mut(start, self.size as usize))
            });
        }
    }
}

impl fmt::Debug for Event {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "of type {} with content {:02x?}", self.kind, self.parts().1)
    }
}

impl Serialize for Event {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (kind, content) = self.parts();
        (kind, content).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Event {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        <(u32, &[u8])>::deserialize(deserializer).map(|(kind, content)| Self::new(kind, content))
    }
}
