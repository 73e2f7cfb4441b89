//! Each thread's cache of free blocks, which lets most requests avoid the heap's lock.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use super::AllocatorConfig;
use super::class::Class;
use super::directory::{self, Owner};
use super::heap::Heap;
use crate::access::Access;

/// The number of classes that have bins: those up to 16 KiB.
const BINNED_CLASSES: usize = 34;
const BIN_BLOCKS: usize = 29;
const BIN_BYTES: usize = 32 << 10;

thread_local! {
    // It has no destructor, so it can be read at any point of a thread's start and exit.
    static THREAD_CACHE: RefCell<Option<ManuallyDrop<Box<ThreadCache>>>> = const { RefCell::new(None) };
}

struct ThreadCache {
    config: AllocatorConfig,
    bins: [[Bin; BINNED_CLASSES]; 2],
}

/// A stack of free blocks of one class and side, from any heap.
struct Bin {
    length: usize,
    capacity: usize,
    /// How many blocks the next refill takes. It starts at one, as a thread seldom uses most
    /// classes.
    batch: usize,
    blocks: [usize; BIN_BLOCKS],
}

impl Bin {
    fn new(class: usize) -> Self {
        let capacity = (BIN_BYTES / Class(class as u8).span_layout().bytes).min(BIN_BLOCKS);
        Self { length: 0, capacity, batch: 1, blocks: [0; BIN_BLOCKS] }
    }

    #[inline(never)]
    fn refill(&mut self, class: Class, access: Access, config: &AllocatorConfig) {
        let wanted = self.batch;
        self.batch = (2 * wanted).min(self.capacity - self.capacity / 4);
        let left = Heap::lock(config.heap).take(class, access, config, &mut self.blocks[..wanted]);
        if left > 0 {
            self.blocks.copy_within(left..wanted, 0);
        }
        self.length = wanted - left;
    }

    /// Returns all but the newest `kept` blocks to the heaps that own them.
    #[inline(never)]
    fn flush(&mut self, kept: usize, class: Class, config: &AllocatorConfig) {
        let leaving = self.length - kept;
        let owner = |&block| (block, directory::find(block).expect("a binned block has an owner"));
        let mut blocks = self.blocks[..leaving].iter().map(owner).peekable();
        while let Some(&(_, Owner { heap: owner_heap, .. })) = blocks.peek() {
            let mut heap = Heap::lock(owner_heap);
            while let Some((block, owner)) = blocks.next_if(|(_, owner)| owner.heap == owner_heap) {
                heap.put(block, class, owner, Some(config));
            }
        }
        self.blocks.copy_within(leaving..self.length, 0);
        self.length = kept;
    }
}

#[inline(always)]
fn with_cache<T>(job: impl FnOnce(&mut ThreadCache) -> Option<T>) -> Option<T> {
    THREAD_CACHE.with(|cache| job(cache.try_borrow_mut().ok()?.as_mut()?))
}

/// Allocates a block. Returns `None` if this thread is in no run or the system has no segment to
/// give.
#[inline(always)]
pub(super) fn take(class: Class, access: Access) -> Option<usize> {
    with_cache(|ThreadCache { config, bins }| {
        let access = if config.separation { access } else { Access::Intensive };
        let Some(bin) = bins[access as usize].get_mut(class.index()) else {
            return take_unbinned(class, access, config);
        };
        if bin.length == 0 {
            bin.refill(class, access, config);
        }
        bin.length = bin.length.checked_sub(1)?;
        Some(bin.blocks[bin.length])
    })
}

#[inline(never)]
fn take_unbinned(class: Class, access: Access, config: &AllocatorConfig) -> Option<usize> {
    let mut block = [0];
    (Heap::lock(config.heap).take(class, access, config, &mut block) == 0).then_some(block[0])
}

/// Frees a block of any heap. Any thread may call it.
#[inline(always)]
pub(super) fn put(block: usize, class: Class, owner: Owner) {
    let binned = with_cache(|ThreadCache { config, bins }| {
        let bin = bins[owner.access as usize].get_mut(class.index())?;
        if bin.length == bin.capacity {
            bin.flush(bin.capacity / 4, class, config);
        }
        bin.blocks[bin.length] = block;
        bin.length += 1;
        Some(())
    });
    if binned.is_none() {
        put_unbinned(block, class, owner);
    }
}

#[inline(never)]
fn put_unbinned(block: usize, class: Class, owner: Owner) {
    Heap::lock(owner.heap).put(block, class, owner, AllocatorConfig::current().as_ref());
}

impl AllocatorConfig {
    /// This thread's configuration, if it is in a run that uses the allocator.
    #[inline]
    pub fn current() -> Option<Self> {
        with_cache(|cache| Some(cache.config))
    }
}

/// While this lives, the thread allocates with the given configuration, or from the system if there
/// is none. Guards nest, and dropping one returns its cached blocks to their heaps.
pub struct ThreadCacheGuard {
    outer: Option<ManuallyDrop<Box<ThreadCache>>>,
    _stays_on_its_thread: PhantomData<*const ()>,
}

impl ThreadCacheGuard {
    /// Gives this thread an empty cache, and sets aside the one that it has.
    pub fn enter(config: Option<AllocatorConfig>) -> Self {
        let outer = THREAD_CACHE.take();
        let cache =
            |config| ThreadCache { config, bins: [(); 2].map(|()| std::array::from_fn(Bin::new)) };
        THREAD_CACHE.set(config.map(|config| ManuallyDrop::new(Box::new(cache(config)))));
        Self { outer, _stays_on_its_thread: PhantomData }
    }
}

impl Drop for ThreadCacheGuard {
    fn drop(&mut self) {
        let Some(cache) = THREAD_CACHE.replace(self.outer.take()) else { return };
        let ThreadCache { config, bins } = &mut *ManuallyDrop::into_inner(cache);
        for (class, bin) in bins.iter_mut().flat_map(|side| (0..).zip(side)) {
            bin.flush(0, Class(class), config);
        }
    }
}
