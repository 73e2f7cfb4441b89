//! The allocator against a simple model: a list of live blocks, each full of its own mark.

mod layout;
mod limits;

use std::alloc::{GlobalAlloc, Layout};
use std::collections::BTreeMap;
use std::sync::mpsc;
use std::time::Duration;
use std::{slice, thread};

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::class::{LARGEST_BYTES, LINE_BYTES};
use super::directory;
use super::heap::{HEAPS, Heap};
use super::system::pointer;
use super::{AllocatorConfig, AllocatorOptions, CacheAware, ThreadCacheGuard};
use crate::{intensive, mild};

/// The options that `policy` names, in the words of `--allocator`.
fn options(policy: &str) -> Option<AllocatorOptions> {
    (policy != "system").then(|| AllocatorOptions {
        separation: !policy.contains("no-separation"),
        huge_pages: !policy.contains("no-huge-pages"),
        offset: !policy.contains("no-offset"),
        streaming: !policy.contains("no-streaming"),
        split: policy
            .split(',')
            .find_map(|word| Some(word.strip_prefix("split=")?.parse().unwrap())),
    })
}

/// Tests run side by side, so each has heaps of its own.
fn config(policy: &str, heap: u8) -> Option<AllocatorConfig> {
    AllocatorConfig::new(options(policy), HEAPS, HEAPS, None)
        .map(|config| config.for_worker(heap.into()))
}

fn used_bytes(heap: u8) -> usize {
    Heap::lock(heap).used_and_idle().0
}

/// Runs `job` on a new thread, and fails if it hangs.
fn on_new_thread(job: impl FnOnce() + Send + 'static) {
    let (sender, receiver) = mpsc::channel::<()>();
    let thread = thread::spawn(move || (job(), drop(sender)));
    let waited = receiver.recv_timeout(Duration::from_secs(120));
    assert_eq!(waited, Err(mpsc::RecvTimeoutError::Disconnected), "it hangs");
    thread.join().unwrap();
}

/// It checks its contents when it is resized or dropped.
struct Block {
    address: usize,
    layout: Layout,
    mark: u8,
}

impl Block {
    fn try_new(size: usize, alignment: usize, mark: u8) -> Option<Self> {
        let layout = Layout::from_size_align(size, alignment).unwrap();
        // SAFETY: no test asks for an empty block.
        let block = unsafe {
            if mark == 0 { CacheAware.alloc_zeroed(layout) } else { CacheAware.alloc(layout) }
        };
        let mut block = (!block.is_null()).then(|| Self {
            address: block.expose_provenance(),
            layout,
            mark,
        })?;
        if mark != 0 {
            block.fill();
        }
        Some(block)
    }

    fn new(size: usize) -> Self {
        Self::try_new(size, 1, 1).unwrap()
    }

    fn fill(&mut self) {
        assert_eq!(self.address % self.layout.align(), 0);
        // SAFETY: the block is live and this long.
        unsafe { pointer(self.address).write_bytes(self.mark, self.layout.size()) };
    }

    fn check(&self, length: usize) {
        // SAFETY: the block is live, and filled this far.
        let bytes = unsafe { slice::from_raw_parts(pointer(self.address), length) };
        assert!(bytes[0] == self.mark && bytes[1..] == bytes[..length - 1], "{:?}", self.layout);
        assert_eq!(self.address % self.layout.align(), 0);
    }

    fn resize(&mut self, size: usize) -> bool {
        // SAFETY: the block is live with this layout, and no test asks for an empty one.
        let block = unsafe { CacheAware.realloc(pointer(self.address), self.layout, size) };
        if !block.is_null() {
            let kept = size.min(self.layout.size());
            self.address = block.expose_provenance();
            self.layout = Layout::from_size_align(size, self.layout.align()).unwrap();
            self.check(kept);
            self.fill();
        }
        !block.is_null()
    }

    fn owner(&self) -> Option<directory::Owner> {
        directory::find(self.address)
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        self.check(self.layout.size());
        // SAFETY: the block is live with this layout.
        unsafe { CacheAware.dealloc(pointer(self.address), self.layout) }
    }
}

#[derive(Clone, Debug)]
enum Step {
    Allocate { size: usize, alignment: usize, count: usize, is_mild: bool },
    Resize { which: usize, size: usize },
    Free { stride: usize },
    FreeElsewhere { stride: usize, policy: &'static str },
    Switch(&'static str),
}

fn step() -> impl Strategy<Value = Step> {
    let size = || (0..22_u32, any::<usize>()).prop_map(|(bits, any)| 1 + any % (1 << bits));
    let policy = || {
        let split = "cache-aware,split=20,no-huge-pages";
        prop::sample::select(vec!["system", "cache-aware", "cache-aware,no-separation", split])
    };
    let alignment = prop_oneof![0..5_u32, 0..19_u32].prop_map(|bits| 1_usize << bits);
    prop_oneof![
        8 => (size(), alignment, 1..200_usize, any::<bool>()).prop_map(|(size, alignment, count, is_mild)| {
            let count = count.min(1 + (256 << 10) / size.max(alignment));
            Step::Allocate { size, alignment, count, is_mild }
        }),
        4 => (any::<usize>(), size()).prop_map(|(which, size)| Step::Resize { which, size }),
        2 => (1..5_usize).prop_map(|stride| Step::Free { stride }),
        1 => (1..5_usize, policy()).prop_map(|(stride, policy)| Step::FreeElsewhere { stride, policy }),
        1 => policy().prop_map(Step::Switch),
    ]
}

fn assert_apart_and_on_lines(blocks: &[Block]) {
    let by_address: BTreeMap<_, _> = blocks.iter().map(|block| (block.address, block)).collect();
    assert_eq!(by_address.len(), blocks.len());
    let mut end = 0;
    for (&address, block) in &by_address {
        let size = block.layout.size();
        assert!(address >= end, "two blocks overlap");
        end = address + size;
        if block.owner().is_some() {
            assert!(size <= LARGEST_BYTES);
            assert!(address % LINE_BYTES + size.min(LINE_BYTES) <= LINE_BYTES);
        }
    }
}

fn every(stride: usize, blocks: &mut Vec<Block>) -> Vec<Block> {
    let mut turns = (0..stride).cycle();
    blocks.extract_if(.., |_| turns.next() == Some(0)).collect()
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() })]

    #[test]
    fn blocks_keep_their_contents_and_all_come_back(steps in prop::collection::vec(step(), 1..80)) {
        let mut thread_cache = ThreadCacheGuard::enter(config("cache-aware", 100));
        let (mut blocks, mut marks) = (Vec::new(), (0..5).cycle());
        for step in steps {
            match step {
                Step::Allocate { size, alignment, count, is_mild } => {
                    let block = |mark| Block::try_new(size, alignment, mark).unwrap();
                    let allocate = || blocks.extend(marks.by_ref().take(count).map(block));
                    if is_mild { mild(allocate) } else { intensive(allocate) }
                }
                Step::Resize { which, size } => {
                    let which = which % blocks.len().max(1);
                    assert!(blocks.get_mut(which).is_none_or(|block| block.resize(size)));
                }
                Step::Free { stride } => drop(every(stride, &mut blocks)),
                Step::FreeElsewhere { stride, policy } => {
                    let leaving = every(stride, &mut blocks);
                    on_new_thread(move || {
                        let _thread_cache = ThreadCacheGuard::enter(config(policy, 101));
                        drop(leaving);
                    });
                }
                Step::Switch(policy) => {
                    drop(thread_cache);
                    thread_cache = ThreadCacheGuard::enter(config(policy, 100));
                }
            }
            assert_apart_and_on_lines(&blocks);
        }
        drop((thread_cache, blocks));
        assert_eq!([100, 101].map(used_bytes), [0, 0]);
    }
}

#[test]
fn threads_that_share_heaps_free_each_others_blocks() {
    on_new_thread(|| {
        let (mut senders, receivers): (Vec<_>, Vec<_>) = (0..4).map(|_| mpsc::channel()).unzip();
        senders.rotate_left(1);
        thread::scope(|scope| {
            for (mark, (sender, receiver)) in (1..).zip(senders.into_iter().zip(receivers)) {
                scope.spawn(move || {
                    let _thread_cache =
                        ThreadCacheGuard::enter(config("cache-aware", 102 + mark % 2));
                    for round in 0..200 {
                        let block = |_| Block::try_new(8 << (round % 13), 8, mark).unwrap();
                        sender.send((0..40).map(block).collect::<Vec<_>>()).unwrap();
                        assert!(receiver.recv().unwrap().iter().all(|one| one.owner().is_some()));
                    }
                });
            }
        });
    });
    assert_eq!([102, 103].map(used_bytes), [0, 0]);
}

#[test]
fn a_thread_can_allocate_and_free_while_it_exits() {
    struct Last(Option<Block>);
    impl Drop for Last {
        fn drop(&mut self) {
            assert!(self.0.take().is_some_and(|mut block| block.resize(300)));
        }
    }
    thread_local!(static LAST: std::cell::Cell<Option<Last>> = const { std::cell::Cell::new(None) });
    on_new_thread(|| {
        let _thread_cache = ThreadCacheGuard::enter(config("cache-aware", 104));
        LAST.set(Some(Last(Some(Block::new(100)))));
        assert!(used_bytes(104) > 0);
    });
    assert_eq!(used_bytes(104), 0);
}
