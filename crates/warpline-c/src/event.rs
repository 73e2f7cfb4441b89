//! A C event: a type and some bytes.

use std::cmp::Reverse;
use std::sync::atomic::{AtomicBool, Ordering};

/// With this many bytes, an event and the engine's header fill one cache line.
const INLINE_BYTES: usize = 24;

/// `Model::priority` cannot see the model. `Relaxed` will do, as this is set before threads start.
static RANKS_TIES: AtomicBool = AtomicBool::new(false);

#[derive(Clone, Debug)]
pub(crate) enum Event {
    Small { kind: u32, size: u8, bytes: Inline },
    Large { kind: u32, bytes: Box<[u8]> },
}

#[derive(Clone, Copy, Debug)]
#[repr(align(8))]
pub(crate) struct Inline([u8; INLINE_BYTES]);

impl Event {
    /// Turns ROOT-Sim 3's rule for simultaneous events on or off.
    pub(crate) fn rank_ties(is_on: bool) {
        RANKS_TIES.store(is_on, Ordering::Relaxed);
    }

    #[inline(always)]
    pub(crate) fn new(kind: u32, content: &[u8]) -> Self {
        let mut bytes = Inline([0; INLINE_BYTES]);
        if content.len() > INLINE_BYTES {
            return Self::Large { kind, bytes: content.into() };
        }
        // Whole words need no call of `memcpy`.
        let (words, rest) = content.as_chunks::<8>();
        bytes.0.as_chunks_mut().0.iter_mut().zip(words).for_each(|(to, from)| *to = *from);
        if !rest.is_empty() {
            bytes.0[size_of_val(words)..][..rest.len()].copy_from_slice(rest);
        }
        Self::Small { kind, size: content.len() as u8, bytes }
    }

    #[inline(always)]
    pub(crate) fn parts(&self) -> (u32, &[u8]) {
        match self {
            Self::Small { kind, size, bytes } => (*kind, &bytes.0[..usize::from(*size)]),
            Self::Large { kind, bytes } => (*kind, bytes),
        }
    }

    /// The higher type goes first, then the shorter content, then the greater bytes.
    pub(crate) fn priority(&self) -> impl Ord {
        let (kind, content) = self.parts();
        RANKS_TIES.load(Ordering::Relaxed).then(|| (Reverse(kind), content.len(), Reverse(content)))
    }

    /// Lends a copy of the content, aligned as by `malloc`. C code may write to it, and the event
    /// may have to run again.
    #[inline(always)]
    pub(crate) fn with_copy<R>(&self, user: impl FnOnce(*mut u8) -> R) -> R {
        #[repr(C, align(16))]
        struct Aligned<T>(T);

        let (mut small, mut large);
        let content = match self {
            Self::Small { size: 0, .. } => std::ptr::null_mut(),
            Self::Small { bytes, .. } => {
                small = Aligned(*bytes);
                (&raw mut small).cast()
            }
            Self::Large { bytes, .. } => {
                let (whole, rest) = bytes.as_chunks::<16>();
                let mut last = [0; 16];
                last[..rest.len()].copy_from_slice(rest);
                large = whole.iter().copied().chain([last]).map(Aligned).collect::<Vec<_>>();
                large.as_mut_ptr().cast()
            }
        };
        user(content)
    }
}
