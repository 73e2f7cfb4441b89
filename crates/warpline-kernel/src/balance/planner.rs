//! Finding a better placement that is close to the present one.

use crate::engine::Placement;
use crate::groups::Group;

/// An LP with more than this share of a worker's load is placed with care. The others' loads are
/// mostly noise, and picking by them would move less than it seems to.
const HEAVY_SHARE: f64 = 0.02;

/// The worker of each LP, with each group on one worker and the load about even. Single LPs stay
/// where they are unless `singles_move`.
pub(super) fn plan(
    present: &Placement,
    loads: &[f64],
    groups: &[Group],
    singles_move: bool,
) -> Vec<u32> {
    let load = |lp: &u32| loads[*lp as usize];
    let mut workers: Vec<u32> = (0..present.lps()).map(|lp| present.worker(lp) as u32).collect();
    let mut is_single = vec![singles_move; loads.len()];
    for group in groups {
        let heaviest = group.iter().max_by(|a, b| load(a).total_cmp(&load(b)));
        let home = heaviest.map_or(0, |&lp| workers[lp as usize]);
        group.iter().for_each(|&lp| (workers[lp as usize], is_single[lp as usize]) = (home, false));
    }
    let totals = totals(&workers, loads, present.workers());
    let fair = totals.iter().sum::<f64>() / totals.len() as f64;
    let mut leveller = Leveller { workers, totals, fair, filling: 0 };

    let singles = (0..present.lps()).rev().filter(|&lp| is_single[lp as usize]);
    let is_heavy = |lp: &u32| load(lp) > fair * HEAVY_SHARE;
    let heavy: Vec<u32> = singles.clone().filter(is_heavy).collect();
    let units = groups.iter().map(Vec::as_slice).chain(heavy.chunks(1));
    let mut units: Vec<(f64, &[u32])> =
        units.map(|lps| (lps.iter().map(load).sum(), lps)).collect();
    units.sort_by(|a, b| b.0.total_cmp(&a.0));
    units.into_iter().for_each(|(load, lps)| leveller.consider(lps, load));
    singles.filter(|lp| !is_heavy(lp)).for_each(|lp| leveller.consider(&[lp], load(&lp)));
    leveller.workers
}

struct Leveller {
    workers: Vec<u32>,
    totals: Vec<f64>,
    fair: f64,
    /// The worker that takes what others give up. Filling one at a time keeps neighbouring ids together.
    filling: usize,
}

impl Leveller {
    /// Moves `lps`, which share a worker, if that one has too much and another can take them.
    fn consider(&mut self, lps: &[u32], load: f64) {
        let (totals, from) = (&mut self.totals, self.workers[lps[0] as usize] as usize);
        if totals[from] - self.fair <= load / 2.0 {
            return;
        }
        if totals[self.filling] + load > self.fair {
            self.filling =
                (0..totals.len()).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0);
        }
        if totals[self.filling] + load < totals[from] {
            totals[from] -= load;
            totals[self.filling] += load;
            lps.iter().for_each(|&lp| self.workers[lp as usize] = self.filling as u32);
        }
    }
}

/// The load of each of `count` workers.
pub(super) fn totals(workers: &[u32], loads: &[f64], count: usize) -> Vec<f64> {
    let mut totals = vec![0.0; count];
    workers.iter().zip(loads).for_each(|(&worker, load)| totals[worker as usize] += load);
    totals
}

#[cfg(test)]
mod tests {
    use super::{Placement, plan, totals};

    #[test]
    fn costly_lps_are_spread_and_an_even_load_is_left_alone() {
        let blocks = Placement::chosen(400, 4, |lp| lp as usize / 100);
        let present: Vec<u32> = (0..400).map(|lp| lp / 100).collect();
        assert_eq!(plan(&blocks, &[1.0; 400], &[], true), present);

        let loads: Vec<f64> = (0..400).map(|lp| if lp < 10 { 100.0 } else { 1.0 }).collect();
        let planned = plan(&blocks, &loads, &[], true);
        assert!(
            totals(&planned, &loads, 4).iter().all(|&total| total < 1390.0 / 4.0 * 1.16),
            "{planned:?}"
        );
        assert_eq!(plan(&blocks, &loads, &[], false), present);
    }

    #[test]
    fn groups_stay_whole_and_leave_no_worker_idle() {
        let groups: Vec<Vec<u32>> =
            (0..6).map(|group| (group * 3..group * 3 + 3).collect()).collect();
        let planned = plan(&Placement::dealt(18, 3), &[1.0; 18], &groups, false);
        assert!(planned.chunks(3).all(|group| group == [group[0]; 3]));
        assert_eq!(totals(&planned, &[1.0; 18], 3), [6.0; 3]);
    }
}
