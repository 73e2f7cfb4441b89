//! Running out of memory, and giving it back.

use super::{Block, Heap, ThreadCacheGuard, config, on_new_thread, used_bytes};

#[test]
fn free_memory_goes_back_to_the_system() {
    let idle = || Heap::lock(120).used_and_idle().1;
    let thread_cache = ThreadCacheGuard::enter(config("cache-aware", 120));
    let mut blocks: Vec<_> = (0..192).map(|_| Block::new(256 << 10)).collect();
    // One block stays in each segment, so that none can be unmapped.
    let kept = super::every(16, &mut blocks);
    drop(blocks);
    assert!((1..=8 << 20).contains(&idle()));
    drop((thread_cache, kept));
    assert_eq!((used_bytes(120), idle()), (0, 0));
}

#[test]
fn a_new_thread_takes_over_what_the_last_one_left() {
    let (sender, receiver) = std::sync::mpsc::channel();
    for sender in vec![sender; 100] {
        on_new_thread(move || {
            let _thread_cache = ThreadCacheGuard::enter(config("cache-aware", 121));
            sender.send(Block::new(256)).unwrap();
        });
    }
    assert_eq!(used_bytes(121), 64 << 10);
    assert_eq!(receiver.into_iter().count(), 100);
}

/// The limit is the whole process's, so the test starts itself again.
#[cfg(target_os = "linux")]
#[test]
fn exhaustion_falls_back_then_fails_cleanly_and_passes() {
    const CHILD: &str = "WARPLINE_TEST_EXHAUSTION";
    if std::env::var_os(CHILD).is_none() {
        let mut child = std::process::Command::new(std::env::current_exe().unwrap());
        let output = child.arg("exhaustion_falls_back").env(CHILD, "1").output().unwrap();
        let report = String::from_utf8_lossy(&output.stdout);
        return assert!(output.status.success() && report.contains(" 1 passed"), "{output:?}");
    }
    let _thread_cache = ThreadCacheGuard::enter(config("cache-aware", 122));
    let mut blocks = Vec::with_capacity(1 << 16);
    let bytes = memory_stats::memory_stats().unwrap().virtual_mem as libc::rlim_t + (40 << 20);
    // SAFETY: the pointer is to a valid limit.
    let status = unsafe {
        libc::setrlimit(libc::RLIMIT_AS, &libc::rlimit { rlim_cur: bytes, rlim_max: bytes })
    };
    assert_eq!(status, 0);

    blocks.extend(std::iter::from_fn(|| Block::try_new(32 << 10, 8, 7)));
    let managed = blocks.iter().filter(|block| block.owner().is_some()).count();
    let (all, has_grown) = (blocks.len(), blocks[0].resize(1 << 20));
    blocks.clear();
    assert!(managed > 512 && managed < all && !has_grown, "{managed} of {all}");
    // This fits only once the heap has given up its idle segments.
    drop(Block::new(36 << 20));
    assert!((0..2000).any(|_| Block::new(32 << 10).owner().is_some()));
}
