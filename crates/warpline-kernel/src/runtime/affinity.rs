//! Getting a worker off the core of the thread that woke it, and telling how long it has had a core.
//!
//! Linux often starts or wakes a thread on its waker's core, and takes milliseconds to part two threads
//! that yield to each other. That would spoil the short trials of the load balancer. Nothing stays pinned.
#![allow(unsafe_code)]

use std::time::Duration;

/// How long the calling thread has run on a core, where the system says.
pub(super) fn time_on_core() -> Option<Duration> {
    #[cfg(unix)]
    // SAFETY: all zeroes are a time, and the call writes only to that.
    unsafe {
        let mut time: libc::timespec = std::mem::zeroed();
        let is_read = libc::clock_gettime(libc::CLOCK_THREAD_CPUTIME_ID, &mut time) == 0;
        is_read.then(|| Duration::new(time.tv_sec as u64, time.tv_nsec as u32))
    }
    #[cfg(not(unix))]
    None
}

/// The core that the calling thread is on, where the system says.
pub(super) fn current_core() -> Option<usize> {
    #[cfg(target_os = "linux")]
    // SAFETY: the call takes nothing, and changes nothing.
    return usize::try_from(unsafe { libc::sched_getcpu() }).ok();
    #[cfg(not(target_os = "linux"))]
    None
}

/// Moves the calling thread from `core` to the one that is `steps` further among those it may use.
#[cfg(target_os = "linux")]
pub(super) fn move_away(core: usize, steps: usize) {
    use libc::{CPU_ISSET, CPU_SET, CPU_SETSIZE, cpu_set_t, sched_getaffinity, sched_setaffinity};

    let (size, cores) = (size_of::<cpu_set_t>(), CPU_SETSIZE as usize);
    // SAFETY: all zeroes are an empty set, each call is given the set's size, and every core's number
    // is below `CPU_SETSIZE`.
    unsafe {
        let (mut allowed, mut only): (cpu_set_t, cpu_set_t) = std::mem::zeroed();
        sched_getaffinity(0, size, &mut allowed);
        let others = (1..cores).map(|step| (core + step) % cores);
        if let Some(target) = others.filter(|&other| CPU_ISSET(other, &allowed)).nth(steps - 1) {
            CPU_SET(target, &mut only);
            sched_setaffinity(0, size, &only);
            sched_setaffinity(0, size, &allowed);
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(super) fn move_away(_core: usize, _steps: usize) {}
