//! Checking the process's resident memory against the run's limit.
//!
//! States own heap memory that the engine cannot see, so the limit applies to what the system
//! reports for the whole process.

use std::time::{Duration, Instant};

use crate::model::Error;

/// The time between readings. One costs a few microseconds, and a thread touches under 1 MiB of new
/// pages in this time.
const PERIOD: Duration = Duration::from_micros(250);

/// One thread's view of the memory limit.
pub(crate) struct Gauge {
    pub(crate) limit: u64,
    due: Instant,
}

impl Gauge {
    pub(crate) fn new(limit: u64) -> Self {
        Self { limit, due: Instant::now() }
    }

    /// Returns the bytes left below the limit, or `None` if no reading is due yet. Fails if the
    /// limit is exceeded.
    pub(crate) fn headroom(&mut self) -> Result<Option<u64>, Error> {
        let now = Instant::now();
        if now < self.due {
            return Ok(None);
        }
        self.due = now + PERIOD;
        let (limit, mut needed) = (self.limit, resident_bytes());
        if needed > limit {
            warpline_memory::release_free_memory();
            needed = resident_bytes();
        }
        limit.checked_sub(needed).map(Some).ok_or(Error::MemoryLimit { limit, needed })
    }
}

pub(crate) fn resident_bytes() -> u64 {
    memory_stats::memory_stats().map_or(0, |usage| usage.physical_mem as u64)
}

/// The process's peak resident memory, or its current resident memory if the system reports no
/// peak.
pub(crate) fn peak_bytes() -> u64 {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.and_then(|line| line.trim_end_matches("kB").trim().parse::<u64>().ok());
    kibibytes.map_or_else(resident_bytes, |kibibytes| kibibytes << 10)
}
