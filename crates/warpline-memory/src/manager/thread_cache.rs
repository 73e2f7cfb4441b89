//! A thread's use of a heap, and the free blocks that it keeps at hand to spare the heap's lock.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::mem::ManuallyDrop;

use super::AllocatorConfig;
use super::class::Class;
use super::directory::{self, Home};
use super::heap::Heap;
use crate::access::Access;

/// The classes up to 16 KiB.
const BINNED_CLASSES: usize = 34;
const BIN_BLOCKS: usize = 29;
const BIN_BYTES: usize = 32 << 10;

thread_local! {
    // It has no destructor, so it can be read at any point of a thread's start and exit.
    static TENANT: RefCell<Option<ManuallyDrop<Box<Tenant>>>> = const { RefCell::new(None) };
}

struct Tenant {
    config: AllocatorConfig,
    bins: [[Bin; BINNED_CLASSES]; 2],
}

/// A stack of free blocks of one class and side, from any heap.
struct Bin {
    length: usize,
    capacity: usize,
    /// How many the next refill takes. It starts at one, as a thread seldom uses most classes.
    batch: usize,
    blocks: [usize; BIN_BLOCKS],
}

impl Bin {
    fn new(class: usize) -> Self {
        let capacity = (BIN_BYTES / Class(class as u8).shape().bytes).min(BIN_BLOCKS);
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

    /// Sends all but the newest `kept` blocks home.
    #[inline(never)]
    fn flush(&mut self, kept: usize, class: Class, config: &AllocatorConfig) {
        let leaving = self.length - kept;
        let home = |&block| (block, directory::find(block).expect("a binned block has a home"));
        let mut blocks = self.blocks[..leaving].iter().map(home).peekable();
        while let Some(&(_, Home { heap: owner, .. })) = blocks.peek() {
            let mut heap = Heap::lock(owner);
            while let Some((block, home)) = blocks.next_if(|(_, home)| home.heap == owner) {
                heap.put(block, class, home, Some(config));
            }
        }
        self.blocks.copy_within(leaving..self.length, 0);
        self.length = kept;
    }
}

#[inline(always)]
fn with_tenant<T>(job: impl FnOnce(&mut Tenant) -> Option<T>) -> Option<T> {
    TENANT.with(|tenant| job(tenant.try_borrow_mut().ok()?.as_mut()?))
}

/// A block, unless this thread is in no run or the system has no segment to give.
#[inline(always)]
pub(super) fn take(class: Class, access: Access) -> Option<usize> {
    with_tenant(|Tenant { config, bins }| {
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

/// Takes back a block of any heap, on any thread.
#[inline(always)]
pub(super) fn put(block: usize, class: Class, home: Home) {
    let binned = with_tenant(|Tenant { config, bins }| {
        let bin = bins[home.access as usize].get_mut(class.index())?;
        if bin.length == bin.capacity {
            bin.flush(bin.capacity / 4, class, config);
        }
        bin.blocks[bin.length] = block;
        bin.length += 1;
        Some(())
    });
    if binned.is_none() {
        put_unbinned(block, class, home);
    }
}

#[inline(never)]
fn put_unbinned(block: usize, class: Class, home: Home) {
    Heap::lock(home.heap).put(block, class, home, AllocatorConfig::current().as_ref());
}

impl AllocatorConfig {
    /// This thread's config, if it is in a run that uses the manager.
    #[inline]
    pub fn current() -> Option<Self> {
        with_tenant(|tenant| Some(tenant.config))
    }
}

/// While this lives, the thread allocates on the given config, or from the system if there are
/// none. Tenancies nest.
pub struct ThreadCacheGuard {
    outer: Option<ManuallyDrop<Box<Tenant>>>,
    _stays_on_its_thread: PhantomData<*const ()>,
}

impl ThreadCacheGuard {
    /// Gives this thread an empty cache, and sets aside the one that it has.
    pub fn enter(config: Option<AllocatorConfig>) -> Self {
        let outer = TENANT.take();
        let tenant =
            |config| Tenant { config, bins: [(); 2].map(|()| std::array::from_fn(Bin::new)) };
        TENANT.set(config.map(|config| ManuallyDrop::new(Box::new(tenant(config)))));
        Self { outer, _stays_on_its_thread: PhantomData }
    }
}

impl Drop for ThreadCacheGuard {
    fn drop(&mut self) {
        let Some(tenant) = TENANT.replace(self.outer.take()) else { return };
        let Tenant { config, bins } = &mut *ManuallyDrop::into_inner(tenant);
        for (class, bin) in bins.iter_mut().flat_map(|side| (0..).zip(side)) {
            bin.flush(0, Class(class), config);
        }
    }
}
