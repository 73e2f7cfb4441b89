//! Global virtual time (GVT): the time before which nothing can be undone any more.
//!
//! GVT advances once in each epoch, when every partition is idle and no mail can give one more to do.
//! That is termination detection, and one counter of busy partitions does it:
//!
//! - A partition leaves the count only if it has no unread mail ([`Status::try_idle`]).
//! - Whoever sends an idle partition mail for this epoch puts it back into the count
//!   ([`Gvt::wake`]), while still being in the count itself.
//!
//! So the count reaches zero once, and the thread that takes it there opens the next epoch. Mail for a
//! later epoch wakes nobody: its sender reports its time instead. A partition touches the counter
//! only when it runs out of work, and never for an event or a slice.

use std::array;

use crossbeam_utils::CachePadded;

use super::sync::{AtomicU64, AtomicUsize, Ordering};

/// What describes an epoch, and what a partition reports on one. Each fits a cache line.
pub(crate) type Order = [u64; 6];
pub(crate) type Report = [u64; 8];

const HAS_MAIL: u64 = 1;

/// Whether a partition has unread mail (the lowest bit), and the last epoch in which it went idle and
/// has not been woken since (the rest). Epochs are numbered from 1.
#[derive(Default)]
pub(crate) struct Status(AtomicU64);

impl Status {
    /// It only says when to call [`take_mail`](Self::take_mail), so it is `Relaxed`.
    #[inline]
    pub(crate) fn has_mail(&self) -> bool {
        self.0.load(Ordering::Relaxed) & HAS_MAIL != 0
    }

    /// Says that there is new mail, which can wait for the next epoch.
    #[inline]
    pub(crate) fn add_mail(&self) {
        // Release pairs with the Acquire in `take_mail`.
        self.0.fetch_or(HAS_MAIL, Ordering::Release);
    }

    /// Returns whether there is new mail, which the caller must then read.
    #[inline]
    pub(crate) fn take_mail(&self) -> bool {
        // Acquire pairs with the Release in `add_mail` and `Gvt::wake`: the mail is in the mailbox.
        self.has_mail() && self.0.fetch_and(!HAS_MAIL, Ordering::Acquire) & HAS_MAIL != 0
    }

    #[inline]
    pub(crate) fn is_idle(&self, epoch: u64) -> bool {
        // Acquire pairs with the Release in `Gvt::wake`: the count has the partition again.
        self.0.load(Ordering::Acquire) >> 1 == epoch
    }

    /// Fails if there is unread mail. After it succeeds, the caller must call [`Gvt::leave`].
    pub(crate) fn try_idle(&self, epoch: u64) -> bool {
        let idle = |status: u64| (status & HAS_MAIL == 0).then_some(epoch << 1);
        // Release pairs with the Acquire in `Gvt::wake`, for a sender on another rank's behalf: it
        // sees the count of the epoch in which the partition went idle.
        self.0.fetch_update(Ordering::Release, Ordering::Relaxed, idle).is_ok()
    }
}

/// The protocol keeps the readers and the writer of these words apart, and orders their accesses, so
/// each is `Relaxed`.
struct Words<const N: usize>([AtomicU64; N]);

impl<const N: usize> Words<N> {
    fn new() -> Self {
        Self(array::from_fn(|_| AtomicU64::new(0)))
    }

    fn write(&self, words: [u64; N]) {
        self.0.iter().zip(words).for_each(|(cell, word)| cell.store(word, Ordering::Relaxed));
    }

    fn read(&self) -> [u64; N] {
        array::from_fn(|index| self.0[index].load(Ordering::Relaxed))
    }
}

pub(crate) struct Gvt {
    /// The number of the open epoch, and what it is.
    open: CachePadded<(AtomicU64, Words<6>)>,
    busy: CachePadded<AtomicUsize>,
    reports: Box<[CachePadded<Words<8>>]>,
}

impl Gvt {
    /// No epoch is open yet.
    pub(crate) fn new(partitions: usize) -> Self {
        Self {
            open: CachePadded::new((AtomicU64::new(0), Words::new())),
            busy: CachePadded::new(AtomicUsize::new(0)),
            reports: (0..partitions).map(|_| CachePadded::new(Words::new())).collect(),
        }
    }

    /// Makes every partition busy. No partition may be.
    pub(crate) fn open(&self, epoch: u64, order: Order) {
        self.open.1.write(order);
        // Relaxed: nobody touches the count before it has seen the new epoch.
        self.busy.store(self.reports.len(), Ordering::Relaxed);
        // Release pairs with the Acquire in `epoch`.
        self.open.0.store(epoch, Ordering::Release);
    }

    /// The number of the open epoch. All that was done in earlier ones is visible.
    #[inline]
    pub(crate) fn epoch(&self) -> u64 {
        // Acquire pairs with the Release in `open`.
        self.open.0.load(Ordering::Acquire)
    }

    /// What the open epoch is. The caller must have a partition that is busy in it.
    pub(crate) fn order(&self) -> Order {
        self.open.1.read()
    }

    /// Says that there is new mail for `epoch`. Returns whether its receiver was idle.
    pub(crate) fn wake(&self, status: &Status, epoch: u64) -> bool {
        // Acquire pairs with the Release in `Status::try_idle`.
        let mut seen = status.0.load(Ordering::Acquire);
        let mut is_counted = false;
        loop {
            let is_idle = seen >> 1 == epoch;
            // The count rises first, since the receiver may leave it as soon as it sees the mail.
            // Relaxed: the exchange below publishes it.
            if is_idle && !is_counted {
                self.busy.fetch_add(1, Ordering::Relaxed);
                is_counted = true;
            }
            let new = if is_idle { HAS_MAIL } else { seen | HAS_MAIL };
            // Release pairs with the Acquire in `Status::take_mail` and `Status::is_idle`.
            match status.0.compare_exchange(seen, new, Ordering::AcqRel, Ordering::Acquire) {
                Err(now) => seen = now,
                Ok(_) => {
                    // Another sender was first. It, or the receiver, or this one is still counted.
                    if is_counted && !is_idle {
                        self.busy.fetch_sub(1, Ordering::Relaxed);
                    }
                    return is_idle;
                }
            }
        }
    }

    /// Replaces the report of a busy partition.
    pub(crate) fn report(&self, partition: usize, report: Report) {
        self.reports[partition].write(report);
    }

    /// Takes a partition that has gone idle out of the count. Returns whether it was the last.
    pub(crate) fn leave(&self) -> bool {
        // Release publishes the partition's report and mail; Acquire lets the last one see them all.
        self.busy.fetch_sub(1, Ordering::AcqRel) == 1
    }

    /// For a cluster, where mail from another rank can make a partition busy again.
    pub(crate) fn is_quiescent(&self) -> bool {
        // Acquire pairs with the Release in `leave`.
        self.busy.load(Ordering::Acquire) == 0
    }

    /// Where the count and the reports are, for prefetching.
    pub(crate) fn count(&self) -> &impl Sized {
        &*self.busy
    }

    pub(crate) fn report_lines(&self) -> &[impl Sized] {
        &self.reports
    }

    /// Every partition's last report. None may be busy.
    pub(crate) fn reports(&self) -> impl Iterator<Item = Report> {
        self.reports.iter().map(|words| words.read())
    }
}
