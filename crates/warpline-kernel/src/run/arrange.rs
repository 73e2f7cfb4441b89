//! Carrying out the load balancer's decisions: profiles, and moving LPs between threads and ranks.

use std::io;
use std::time::Instant;

use super::advance::Run;
use super::save::load_records;
use super::{Plan, World};
use crate::model::{Directory, Error};
use crate::runtime::{Action, Layout};
use crate::scheduler::{self, Engine, Grain};
use crate::state::{Committed, Counts, Placement, Profile, memory};

/// With less than one part in this many of the memory limit left, a run goes on with one thread.
const LAST_PART: u64 = 8;
/// With so many LPs, moving some leaves tables behind that are worth giving back to the system.
const MANY_LPS: u32 = 1 << 16;

/// Whether the model says where its LPs are to be.
pub(super) fn is_hinted(plan: &Plan, world: &dyn World) -> bool {
    plan.threads() > 1 && (0..plan.lps).any(|lp| world.hint(lp, plan.threads()).is_some())
}

/// Where the LPs of a run on so many `threads` start.
pub(super) fn first_placement(plan: &Plan, world: &dyn World, threads: usize) -> Placement {
    let placement = if plan.is_resident {
        // Ranks that each sum up their own LPs can then do so in the order of ids.
        Placement::blocks(plan.lps, threads)
    } else if plan.settings.engine == Engine::Shared && threads > 1 {
        Placement::dealt(plan.lps, scheduler::partitions_for(threads, plan.lps, Grain::Fine))
    } else {
        let hinted = Placement::hinted(plan.lps, threads, &|lp| world.hint(lp, threads));
        let deal = match plan.settings.stress {
            // Ranges may have uneven loads, which only rebalancing can mend.
            _ if !plan.settings.rebalance => Placement::dealt,
            Some(seed) if seed % 2 == 1 => Placement::dealt_in_pairs,
            _ => Placement::dealt_in_ranges,
        };
        hinted.unwrap_or_else(|| deal(plan.lps, threads))
    };
    seen_here(plan, placement)
}

fn seen_here(plan: &Plan, placement: Placement) -> Placement {
    match &plan.network {
        Some(network) => placement.seen_by(network.partitions_of(network.rank)),
        None => placement,
    }
}

impl Run<'_, '_> {
    pub(super) fn act(&mut self, action: Action) -> Result<(), Error> {
        match action {
            Action::CarryOn => {}
            Action::StartProfile { event_nanoseconds } => {
                for (books, partition) in self.world.books().into_iter().zip(self.placement.own()) {
                    let members = self.placement.members(partition);
                    *books.profile = Some(Box::new(Profile::new(members, event_nanoseconds)));
                }
            }
            Action::EndProfile => {
                let books = self.world.books().into_iter();
                let profiles = books.filter_map(|books| Some(*books.profile.take()?)).collect();
                let (plan, profiles) = (self.plan, self.plan.gather(profiles)?);
                let first = |threads: usize| first_placement(plan, self.world, threads);
                let elapsed = || self.began.0.elapsed().as_secs_f64();
                let action =
                    plan.broadcast(|| self.balancer.use_profiles(&profiles, &first, &elapsed))?;
                drop(profiles);
                self.act(action)?;
            }
            Action::Shift => {
                let action = self.balancer.shift(self.placement.owners());
                self.act(action)?;
            }
            Action::Arrange(layout) => self.arrange(&layout)?,
        }
        if let Some(groups) = self.balancer.new_groups.take() {
            self.census.replace(groups, self.plan.scale.span(0, self.gvt), &mut self.statistics);
        }
        Ok(())
    }

    fn arrange(&mut self, layout: &Layout) -> Result<(), Error> {
        let start = Instant::now();
        let new = match layout {
            Layout::Sequential | Layout::Batches => Placement::dealt(self.plan.lps, 1),
            Layout::Threads { count, owners: None } => {
                first_placement(self.plan, self.world, *count)
            }
            Layout::Threads { count, owners: Some(owners) } => {
                seen_here(self.plan, Placement::chosen(owners, *count))
            }
        };
        // The sequential engine keeps no chains, so what the logs have would not lead to the present.
        self.world.clear_logs(self.plan.network.is_some() || self.is_memory_short());
        let sides = [&self.placement, &new].map(|placement| placement.partitions() > 1);
        let moved = match sides {
            [false, false] => 0,
            _ if self.plan.network.is_some() => self.move_between_ranks(&new)?,
            _ => {
                let threads = (&mut self.pool, self.workers.max(layout.threads()));
                self.world.rearrange((&self.placement, &new), threads)?
            }
        };
        self.statistics.migrations += if sides == [true, true] { moved } else { 0 };
        self.placement = new;
        if sides == [true, true] && 4 * moved > self.plan.lps.into() {
            self.tuner.distrust_bound();
        }
        if moved > 0 && self.plan.lps >= MANY_LPS {
            warpline_memory::release_free_memory();
        }
        if sides == [true, true] {
            self.balancer.note_move(start.elapsed());
        }
        self.adopt(layout);
        Ok(())
    }

    /// Gives the shared engine as many partitions as suit the cost of the events in `counts`.
    pub(super) fn adapt_grain(&mut self, counts: &Counts) -> Result<(), Error> {
        if self.plan.settings.engine != Engine::Shared || self.workers == 1 {
            return Ok(());
        }
        let grain = match self.plan.settings.stress {
            Some(seed) => Grain::at_random(seed ^ counts.processed_events),
            None => Grain::for_events(counts),
        };
        let Some(grain) = grain else { return Ok(()) };
        let partitions = scheduler::partitions_for(self.workers, self.plan.lps, grain);
        if partitions != self.placement.partitions() {
            let new = match grain {
                Grain::Fine => Placement::dealt(self.plan.lps, partitions),
                Grain::Coarse => Placement::scattered(self.plan.lps, partitions),
            };
            self.world.clear_logs(true);
            self.world.rearrange((&self.placement, &new), (&mut self.pool, self.workers))?;
            self.placement = new;
            self.adopt(&Layout::Threads { count: self.workers, owners: None });
        }
        Ok(())
    }

    /// Runs the next phases as `layout` says, which the placement must suit.
    pub(super) fn adopt(&mut self, layout: &Layout) {
        let threads = layout.threads();
        self.workers = threads.min(self.placement.own().len());
        self.is_in_order = *layout == Layout::Sequential;
        let partitions = [self.placement.partitions(), self.placement.own().len()];
        self.tuner.resize(threads, partitions, self.may_speculate());
    }

    /// A run that was given one thread never speculates, but one that has fallen back to it may.
    pub(super) fn may_speculate(&self) -> bool {
        self.plan.threads() > 1 && self.plan.settings.engine != Engine::Conservative
    }

    /// Every LP and pending event goes to its new partition as the record that a save would have.
    fn move_between_ranks(&mut self, new: &Placement) -> Result<u64, Error> {
        let Some(network) = self.plan.network.as_deref() else { return Ok(0) };
        let (mut records, mut committed) = (vec![Vec::new(); network.ranks], Committed::default());
        self.world.put_records(&self.placement, &mut |lp, record| {
            records[network.rank_of(new.partition(lp))].extend_from_slice(record);
            Ok(())
        })?;
        self.world.books().iter().for_each(|books| committed.absorb(books.committed));
        self.world.start_loading(new);
        network.others().for_each(|rank| network.send(rank, &std::mem::take(&mut records[rank])));
        let unreadable = |error: io::Error| Error::Encoding { problem: error.to_string() };
        load_records(self.world, new, &records[network.rank]).map_err(unreadable)?;
        for rank in network.others() {
            load_records(self.world, new, &network.receive(rank)?).map_err(unreadable)?;
        }
        assert!(self.world.finish_loading(new), "every LP was sent to its rank");
        self.world.books()[0].committed.absorb(&committed);
        let has_moved = |&lp: &u32| self.placement.partition(lp) != new.partition(lp);
        Ok((0..self.plan.lps).filter(has_moved).count() as u64)
    }

    /// Unless this holds, one thread keeps the logs' memory, so that threads can start again at speed.
    pub(super) fn is_memory_short(&self) -> bool {
        self.plan.settings.memory_limit.is_some_and(|limit| memory::resident_bytes() > limit / 2)
    }

    /// Near the memory limit, frees the history and goes on with the sequential engine, which needs none.
    /// Only that engine, or a rank with no history left, can then say that the model does not fit.
    pub(super) fn relieve_memory(&mut self) -> Result<(), Error> {
        if self.is_in_order && self.is_memory_short() {
            self.world.clear_logs(true);
        }
        let Some(limit) = self.plan.settings.memory_limit.filter(|_| !self.is_in_order) else {
            return Ok(());
        };
        if !self.tuner.is_short_of_memory && memory::resident_bytes() < limit - limit / LAST_PART {
            return Ok(());
        } else if self.plan.network.is_none() {
            self.balancer.retire();
            self.world.books().into_iter().for_each(|books| *books.profile = None);
            self.world.clear_logs(true);
            self.world.free_buffers();
            warpline_memory::release_free_memory();
            self.arrange(&Layout::Sequential)?;
            self.world.clear_logs(true);
            self.world.free_buffers();
            return Ok(());
        }
        self.world.clear_logs(true);
        self.world.free_buffers();
        memory::Gauge::new(self.plan.settings.memory_ceiling.unwrap_or(limit)).headroom().map(drop)
    }
}
