//! A partition during a phase: its mail, its rollbacks, and its part in epochs.
//!
//! The timeline does all that surrounds the events. Which of them run next is left to a scheduler's
//! [`EventLoops`].

mod borrowing;
mod conclusion;
mod fossils;
mod lending;
mod limit;
mod mail;
mod pace;
mod post;
mod replication;
mod throttle;
mod undo;

use std::mem;
use std::time::Instant;

use super::{Epoch, Kind, Runnable, Step, Summary, Watchdog, Worker};
use crate::model::output::Spool;
use crate::model::portable::Codec;
use crate::model::{Directory, Envelope, Model};
use crate::state::memory::prefetch_all;
use crate::state::{Contact, Executor, Partition, Placement};
pub(crate) use borrowing::{NoVisits, Visitor};
use limit::Cut;
pub(crate) use mail::Mailbox;
use mail::Signal;
use pace::Pace;
use post::Post;
use throttle::Throttle;

/// After a safe window with fewer events than this, it pays to find the time of the next one, so that
/// the next window can skip to it.
const FEW_EVENTS: u64 = 16;

/// A scheduler's ways to run a partition's events.
pub(crate) struct EventLoops<M: Model> {
    /// Runs up to so many events before the given time, earliest first. Returns whether it ran them all.
    pub(crate) in_order: fn(&mut Timeline<'_, M>, &Worker<'_>, u64, usize) -> bool,
    /// The same, but with no order among the LPs within a bucket of the queue.
    pub(crate) buckets: fn(&mut Timeline<'_, M>, &Worker<'_>, u64, usize) -> bool,
    /// Runs the events of a safe window. Returns false if it has left some, to be run in order.
    pub(crate) window: fn(&mut Timeline<'_, M>, &Worker<'_>) -> bool,
}

#[repr(align(128))]
pub(crate) struct Timeline<'a, M: Model> {
    pub(crate) partition: &'a mut Partition<M>,
    pub(crate) executor: Executor<'a, M>,
    pub(crate) placement: &'a Placement,
    /// The LPs of this partition that the running event has reached.
    pub(crate) contacts: Vec<Contact>,
    pub(crate) post: Post<'a, M>,
    pub(crate) pace: Pace,
    throttle: Throttle,
    loops: EventLoops<M>,
    watchdog: &'a Watchdog,
    epoch: Epoch,
    /// Whether the epoch's events are over as soon as it has begun, or as its window has run.
    has_run: bool,
    /// Whether the epoch's speculative events are cheap enough for the sort to matter.
    wants_batches: bool,
}

impl<'a, M: Model> Timeline<'a, M> {
    /// For the partition with this `index` among those of this process.
    #[inline(never)]
    pub(crate) fn new(
        (index, partition): (usize, &'a mut Partition<M>),
        (mut executor, loops): (Executor<'a, M>, EventLoops<M>),
        (placement, mailboxes, codec): (&'a Placement, &'a [Mailbox<M>], Option<&'a Codec<M>>),
        setup: &super::PhaseSetup<'a>,
    ) -> Self {
        executor.effects.incarnation = partition.history.incarnation;
        Self {
            partition,
            executor,
            placement,
            contacts: Vec::new(),
            post: Post::new(index, placement, mailboxes, codec),
            pace: Pace::new(setup, placement.own().start + index, mailboxes.len()),
            throttle: Throttle::default(),
            loops,
            watchdog: setup.watchdog,
            epoch: Epoch::without_events(Kind::Closing),
            has_run: true,
            wants_batches: false,
        }
    }

    /// Takes the partition over for `worker`, and begins the open epoch if it has not yet.
    #[inline(never)]
    fn enter(&mut self, worker: &Worker<'_>) {
        let heartbeat = self.watchdog.heartbeat(worker.index);
        heartbeat.beat();
        self.executor.alarm = &heartbeat.alarm;
        self.pace.start_step(&self.post.counts);
        let number = worker.phase.gvt.epoch();
        if mem::replace(&mut self.post.epoch, number) != number {
            self.epoch = worker.phase.epoch();
            self.has_run = !matches!(self.epoch.kind, Kind::Optimistic | Kind::SafeWindow);
            match self.epoch.kind {
                Kind::ReportLastFinish => self.report_last_finish(),
                Kind::CutAtLastFinish => self.cut_at_last_finish(),
                _ => self.commit(worker),
            }
            let Partition { lps, history, batch, .. } = &mut *self.partition;
            self.wants_batches = self.epoch.kind == Kind::Optimistic
                && !self.epoch.is_safe
                && !worker.scheduler.shares_partitions()
                && history.intervals.are_adaptive()
                && self.pace.wants_batches(
                    history.intervals.event_nanoseconds,
                    lps.len(),
                    &mut batch.account,
                );
        }
    }

    /// Commits the last epoch, which GVT has passed.
    #[inline(never)]
    fn commit(&mut self, worker: &Worker<'_>) {
        let is_watched = self.partition.profile.is_some() || self.executor.is_watched();
        let counts = self.post.begin(&self.epoch, is_watched);
        self.partition.commit(counts, self.placement);
        self.partition.batch.account.pass(counts.processed_events);
        if self.review_log(worker) {
            self.collect_fossils(worker);
        }
        if !worker.phase.setup.has_backup
            && self.pace.is_to_free_log(self.partition.history.bytes())
        {
            self.partition.clear_log(true);
        }
        let Partition { history, pending, .. } = &mut *self.partition;
        if self.epoch.reviews_queues {
            pending.review_early(self.epoch.start);
        }
        pending.limit_buckets(
            self.pace.room_for_bucket(history.bytes(), history.intervals.payload_bytes),
        );
        self.pace.begin(&self.epoch, &self.post.counts, history.intervals.are_copies_cheap());
    }

    #[cold]
    fn report_last_finish(&mut self) {
        let history = &self.partition.history;
        if let Some(last) = history.journal.last_finish(&history.entries) {
            self.post.send(0, Signal::Finish, Some(last), None);
        }
    }

    #[cold]
    fn cut_at_last_finish(&mut self) {
        if let Some(last) = self.post.last_finish.take() {
            self.post.cut(Cut::Through, &last);
        }
    }

    /// Reads the mail, and does what it asks for.
    #[inline(never)]
    fn read_mail(&mut self, worker: &Worker<'_>, lends_in_turn: bool) {
        self.post.collect(worker, &mut self.partition.history.cancellations);
        prefetch_all(&self.post.arrived);
        self.update_replicas();
        self.drop_returned_fossils();
        self.settle(worker);
        if !self.post.reads.is_empty() {
            self.serve_replicas();
        }
        if !self.post.lender.requests.is_empty() {
            // A visit has no lookahead, so whatever is left of a safe window has to run in order.
            if self.epoch.kind == Kind::SafeWindow {
                (self.epoch.kind, self.has_run) = (Kind::Optimistic, false);
            }
            self.file_mail();
            self.serve_requests(worker, lends_in_turn);
            self.post.flush(worker);
            self.settle(worker);
        }
    }

    /// Puts the events that have come into the queue.
    #[inline]
    fn file_mail(&mut self) {
        self.partition.history.prefetcher.fetch_mailed(&self.post.arrived);
        self.partition.pending.append(&mut self.post.arrived);
    }

    /// Routes the sends of the events that have run. This must come before any rollback.
    pub(crate) fn deliver(&mut self) {
        self.post.deliver(&mut self.executor.effects, &mut self.partition.pending);
    }

    /// Whether speculative events may run in batches now.
    #[inline]
    pub(crate) fn may_batch(&self) -> bool {
        self.wants_batches
            && !(self.post.is_watchful || self.post.limit.is_cut())
            && self.partition.batch.account.is_open()
    }

    /// Whether a batch comes next. Looking for the next event instead would sort it.
    fn has_batch(&self) -> bool {
        self.may_batch() && self.partition.pending.has_bucket_before(self.post.limit.end())
    }

    /// The next event, if it may run now.
    #[inline(never)]
    fn next_event(&mut self) -> Option<&Envelope<M>> {
        // Looking at an event of a later epoch would sort its bucket, which may yet run as a batch.
        let is_later = || {
            self.may_batch()
                && self.partition.pending.is_plainly_empty_before(self.post.limit.end())
        };
        if self.has_run || self.post.lender.has_lent() || is_later() {
            return None;
        }
        self.partition.pending.peek().filter(|next| self.post.may_run(next))
    }

    /// The next event, or else the newest if one `has_just_run`: a partition may pass each event on at once.
    #[cold]
    fn place_to_cut(&mut self, has_just_run: bool) -> Option<Envelope<M>> {
        if let Some(next) = self.next_event() {
            return Some(next.clone());
        } else if self.has_run || !has_just_run {
            return None;
        }
        let history = &self.partition.history;
        let newest = history.entries[history.uncommitted()].iter().rfind(|entry| entry.is_live());
        newest.map(|entry| entry.envelope.clone())
    }

    /// Runs what the epoch allows for one step.
    fn run_events(&mut self, worker: &Worker<'_>, horizon: u64) {
        self.partition.profile.iter_mut().for_each(|profile| profile.restart_clock());
        if self.epoch.kind == Kind::SafeWindow && !self.has_run {
            self.file_mail();
            self.has_run = (self.loops.window)(self, worker);
            if !self.has_run && worker.phase.setup.has_backup {
                worker.phase.ask_for_restart();
                self.has_run = true;
            } else if !self.has_run {
                self.epoch.kind = Kind::Optimistic;
            }
        } else if let Some(next) =
            if self.has_batch() { Some(0) } else { self.next_event().map(|next| next.key.time) }
        {
            let end = horizon.max(next + 1).min(self.post.limit.end());
            // A cache line takes as long to come from another core as a few events take to run. So mail
            // is filed a few events after it is prefetched, and mailboxes are prefetched before a flush.
            // A bucket runs whole, so in batches that would only make the mail later.
            let (run, lead) = match self.may_batch() {
                true => (self.loops.buckets, 0),
                false => (self.loops.in_order, self.pace.lead()),
            };
            let goes_on = lead == 0 || run(self, worker, end, lead);
            self.file_mail();
            if goes_on && run(self, worker, end, self.pace.slice - 2 * lead) && lead > 0 {
                self.deliver();
                self.post.prefetch_mailboxes();
                run(self, worker, end, lead);
            }
        }
        self.file_mail();
        self.sample_payload();
        self.deliver();
        self.settle(worker);
    }

    /// While the partition is too far ahead, runs a slice of its stragglers and undone events before `end`.
    /// They are all in the queue's open bucket.
    fn catch_up(&mut self, worker: &Worker<'_>, end: u64) {
        self.file_mail();
        let events = self.partition.pending.open_events().min(self.pace.slice);
        if events > 0 && self.next_event().is_some() {
            (self.loops.in_order)(self, worker, end.min(self.post.limit.end()), events);
        }
        self.deliver();
        self.settle(worker);
    }

    /// Now and then, judges how much events own by the time to clone the last that ran or was sent.
    #[inline]
    fn sample_payload(&mut self) {
        let payload_bytes = self.partition.history.intervals.payload_bytes;
        if M::events_own_memory() && self.pace.is_to_time_payload(payload_bytes) {
            let (_muted, history) = (Spool::enter(None), &mut self.partition.history);
            let received = history.entries.last().map(|entry| &entry.envelope);
            let time = |envelope: &Envelope<M>| {
                // Reading the clock takes as long as copying hundreds of bytes, so that is taken off.
                let (before, start) = (Instant::now(), Instant::now());
                let _copy = std::hint::black_box(envelope.event.clone());
                start.elapsed().saturating_sub(start - before)
            };
            let both = || received.into_iter().chain(self.executor.effects.sends.last());
            let longest = self.pace.time_payload(&|| both().map(time).max().unwrap_or_default());
            history.intervals.add_payload_timing(longest);
        }
    }

    /// Between two slices of a batch, before the entry at `next` runs. Returns the length of the
    /// next slice.
    #[inline(never)]
    pub(crate) fn pause_batch(&mut self, worker: &Worker<'_>, next: usize) -> usize {
        self.sample_payload();
        if let Some(cut) = self.end_slice(worker) {
            self.post.cut(cut, &self.partition.history.entries[next].envelope);
        }
        self.partition.profile.iter_mut().for_each(|profile| profile.restart_clock());
        // Within a process, a window's mail changes hands whole at its end, unless there is much.
        if worker.phase.setup.network.is_some() || self.post.has_much_to_post(worker) {
            self.post.flush(worker);
            worker.phase.exchange(false);
        }
        if self.epoch.kind == Kind::SafeWindow && self.post.status().has_mail() {
            self.post.collect_events(worker, &mut self.partition.pending);
        }
        self.pace.slice
    }

    /// Shows the watchdog a heartbeat, times the slice, and says if the epoch has grown too large.
    #[inline(never)]
    fn end_slice(&mut self, worker: &Worker<'_>) -> Option<Cut> {
        worker.heartbeat().beat();
        let history = &self.partition.history;
        let size = pace::Size {
            entries: history.uncommitted().len() as u64,
            epoch_bytes: history.uncommitted_bytes(),
            all_bytes: history.bytes(),
            payload_bytes: history.intervals.payload_bytes,
            output_bytes: history.journal.output_bytes(),
        };
        if self.epoch.is_safe {
            self.post.counts.safe_events = self.post.counts.processed_events;
        }
        self.pace.end_slice(worker, &mut self.post.counts, &size)
    }

    /// Reports on the epoch so far. The partition has nothing left to do in it.
    fn report(&mut self, worker: &Worker<'_>) {
        let is_clearing_due = self.is_log_cleared_together(worker)
            && self.log_fullness(self.post.counts.busy_nanoseconds) >= 1.0;
        let (post, partition) = (&self.post, &mut *self.partition);
        let is_dense = self.epoch.kind == Kind::SafeWindow
            && post.counts.processed_events >= FEW_EVENTS
            && !post.limit.is_cut();
        let next = if is_dense { self.epoch.end } else { partition.pending.next_time() };
        let journal = &partition.history.journal;
        let mut summary = (self.pace.summary(&post.counts, next.min(post.earliest_mailed)))
            .with(Summary::HALTED, journal.has_halt(&partition.history.entries))
            .with(Summary::UNFINISHED, !partition.completion.is_complete())
            .with(Summary::HAS_VISITS, post.has_visits)
            .with(Summary::REVIEW_DUE, partition.pending.is_review_near())
            .with(Summary::CLEARING_DUE, is_clearing_due)
            .with(Summary::WAS_CUT, post.limit.is_cut())
            .with(Summary::PAUSE, journal.output_bytes() > pace::OUTPUT_BYTES);
        summary.copying_nanoseconds = partition.history.intervals.epoch_copying_nanoseconds();
        worker.phase.gvt.report(post.index, summary.pack());
    }
}

impl<M: Model> Runnable for Timeline<'_, M> {
    fn step(&mut self, worker: &Worker<'_>, horizon: u64) -> Step {
        let window_end = self.wait_for_peer(worker);
        self.enter(worker);
        self.read_mail(worker, true);
        // A visit can reach into any other partition, so the scheduler has to keep them all in order.
        if self.post.has_visits && worker.scheduler.shares_partitions() {
            self.pace.slice = 1;
        }
        let processed = self.post.counts.processed_events;
        match window_end.filter(|_| self.post.lender.requests.is_empty()) {
            Some(end) => self.catch_up(worker, end),
            None => self.run_events(worker, horizon),
        }
        // An event that had to roll back an LP which it visits runs again before anything is lent.
        while mem::take(&mut self.post.borrower.must_retry) && !worker.phase.is_over() {
            self.run_events(worker, horizon);
        }
        self.serve_replicas();
        self.show_clock(false);
        self.post.flush(worker);
        self.compare_clocks();
        if let Some(cut) = self.end_slice(worker)
            && let Some(next) = self.place_to_cut(self.post.counts.processed_events > processed)
        {
            self.post.cut(cut, &next);
            self.settle(worker);
            self.serve_replicas();
            self.post.flush(worker);
        }
        let can_lend = !(self.post.lender.has_lent() || self.post.lender.requests.is_empty());
        if !self.post.lender.requests.is_empty() || self.post.has_unread_mail() {
            self.throttle.release();
        }
        if self.has_batch() {
            return Step::Busy(None);
        }
        match self.next_event().map(|next| next.key) {
            Some(next) => {
                if window_end.is_some_and(|end| next.time < end) {
                    self.throttle.release();
                }
                Step::Busy(Some(next))
            }
            None if can_lend || self.post.has_unread_mail() => Step::Busy(None),
            None => {
                worker.phase.prefetch_count();
                self.throttle.release();
                self.show_clock(true);
                self.report(worker);
                let is_idle = self.post.status().try_idle(self.post.epoch);
                if is_idle { Step::Idle } else { Step::Busy(None) }
            }
        }
    }

    fn lend(&mut self, worker: &Worker<'_>) {
        self.enter(worker);
        self.read_mail(worker, false);
        self.post.flush(worker);
        // An attempt that was aborted returns a late grant only when its partition reads its mail.
        if let Some(holder) = self.post.lender.holder_partition() {
            worker.scheduler.assist(holder, worker);
        }
    }
}
