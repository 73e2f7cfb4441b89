//! What the governor does between two eras.

use std::mem;
use std::time::{Duration, Instant};

use rand::RngExt;

use super::{
    Governor, INTERVAL, LONGEST_SURVEY, Patience, RENDEZVOUS_NANOSECONDS, Remedy, Survey, planner,
};
use crate::engine::{Ending, Outlet, Placement, Plan, World, cores, sequential};
use crate::{Error, Model, groups};

/// The share of the time that a new placement must promise to save.
const LEAST_GAIN: f64 = 0.03;
/// A spell on one thread is long enough that the try of threads before it cost about this share of it.
const PROBING_SHARE: f64 = 0.04;

impl Governor {
    /// Applies the remedy that the workers paused for. The run may end meanwhile.
    pub(crate) fn intervene<M: Model>(
        &mut self,
        plan: &Plan<M>,
        world: &mut World<M>,
        outlet: &mut Outlet<'_>,
    ) -> Result<Ending, Error> {
        let paused = self.paused.take().unwrap_or_else(Instant::now);
        let (remedy, surveys) = (self.remedy.take(), mem::take(&mut self.surveys));

        self.has_just_moved = remedy == Some(Remedy::Move);
        match remedy.or_else(|| self.whim(world, &surveys)) {
            Some(Remedy::Move) => {
                let paid_off = self.move_lps(world, surveys);
                self.moving.restart(paid_off, paused.elapsed());
            }
            Some(Remedy::FitCores) => {
                self.close(world);
                world.rearrange(Placement::hinted(plan.model, plan.lps, cores().max(2)));
            }
            Some(Remedy::GoSolo(rate)) => return self.go_solo(plan, world, outlet, rate, paused),
            None => {}
        }
        Ok(Ending::Paused)
    }

    /// Dissolves the groups, so that their lifetimes are in the statistics.
    pub(crate) fn close<M: Model>(&mut self, world: &mut World<M>) {
        self.census.replace(Vec::new(), world.latest_time(), &mut world.statistics);
    }

    /// Under stress, a remedy that nothing called for.
    fn whim<M: Model>(
        &mut self,
        world: &mut World<M>,
        surveys: &[Option<Survey>],
    ) -> Option<Remedy> {
        let random = self.stress.as_mut()?;
        if !self.rebalance || surveys.iter().any(Option::is_some) {
            return Some(Remedy::Move);
        } else if random.random_ratio(1, 3) {
            return Some(Remedy::GoSolo(f64::INFINITY));
        }
        let (lps, workers) = (world.placement.lps(), world.placement.workers());
        let choices: Vec<usize> = (0..lps).map(|_| random.random_range(0..workers)).collect();
        world.rearrange(Placement::chosen(lps, workers, |lp| choices[lp as usize]));
        None
    }

    /// Regroups and evens out the load, if that promises enough. Returns whether it did.
    fn move_lps<M: Model>(&mut self, world: &mut World<M>, surveys: Vec<Option<Survey>>) -> bool {
        let (lps, workers) = (world.placement.lps(), world.placement.workers());
        let (loads, dependencies) = Survey::join(surveys, &world.placement);
        let fair = loads.iter().sum::<f64>() / workers as f64;
        let groups =
            if self.groups { groups::form(&dependencies, &loads, fair) } else { Vec::new() };
        let duration = |placed: &[u32]| {
            let rendezvous =
                dependencies.count(|one, other| placed[one as usize] != placed[other as usize]);
            let heaviest = planner::totals(placed, &loads, workers).into_iter().fold(0.0, f64::max);
            heaviest + rendezvous as f64 * RENDEZVOUS_NANOSECONDS / workers as f64
        };
        let present: Vec<u32> = (0..lps).map(|lp| world.placement.worker(lp) as u32).collect();
        let planned = planner::plan(&world.placement, &loads, &groups, self.rebalance);
        let gain = 1.0 - duration(&planned) / duration(&present);

        let is_worth_it = self.stress.is_some() || (gain > LEAST_GAIN && self.is_worth(gain));
        if is_worth_it {
            world.rearrange(Placement::chosen(lps, workers, |lp| planned[lp as usize] as usize));
            self.census.replace(groups, world.latest_time(), &mut world.statistics);
        }
        is_worth_it
    }

    /// Times the sequential engine against `rate`, and stays on it for a spell if it is faster.
    fn go_solo<M: Model>(
        &mut self,
        plan: &Plan<M>,
        world: &mut World<M>,
        outlet: &mut Outlet<'_>,
        rate: f64,
        paused: Instant,
    ) -> Result<Ending, Error> {
        let migrations = world.statistics.migrations;
        let shared_out = world.rearrange(Placement::dealt(plan.lps, 1));
        world.statistics.migrations = migrations;
        let switching = paused.elapsed();
        let mut run_for = |spell: Duration| {
            let (start, before) = (Instant::now(), world.statistics.processed_events);
            let ending = sequential::run(plan, world, outlet, Some(start + spell))?;
            let events = world.statistics.processed_events - before;
            world.statistics.solo_events += events;
            Ok::<_, Error>((ending, events as f64 / start.elapsed().as_secs_f64()))
        };

        // The first events fill the caches and the queue.
        let (mut ending, _) =
            run_for(if self.stress.is_some() { INTERVAL / 100 } else { INTERVAL / 6 })?;
        let mut gain = 0.0;
        if ending.is_pause() && self.stress.is_none() {
            let solo_rate;
            (ending, solo_rate) = run_for(INTERVAL / 2)?;
            gain = 1.0 - rate / solo_rate;
        }
        let is_faster = gain > 3.0 * LEAST_GAIN;
        self.solo_spell = if is_faster {
            let lost =
                (paused - self.threads_since).min(LONGEST_SURVEY).mul_f64(gain) + switching * 2;
            (self.solo_spell * 2)
                .min(Patience::LONGEST)
                .max(lost.div_f64(PROBING_SHARE))
                // Early in a run, one stall of a core must not cost all the rest.
                .min(self.began.elapsed() * 2)
        } else {
            Duration::ZERO
        };
        if ending.is_pause() && is_faster {
            (ending, _) = run_for(self.solo_spell)?;
        }
        if ending.is_pause() {
            world.rearrange(shared_out);
            world.statistics.migrations = migrations;
        }
        self.threads_since = Instant::now();
        if is_faster {
            self.going_solo = Patience::new();
        } else {
            self.going_solo.restart(false, switching * 2 + INTERVAL / 2);
        }
        Ok(ending)
    }
}
