//! Finding a better placement that is close to the present one.

use crate::engine::Placement;
use crate::groups::Group;

/// A unit with more than this share of a worker's load is placed with care. The others' loads are
/// mostly noise, and picking by them would move less than it seems to.
const HEAVY_SHARE: f64 = 0.02;

/// A group, or an LP that is in none.
struct Unit<'a> {
    lps: &'a [u32],
    load: f64,
    worker: usize,
}

/// The worker of each LP, with each group on one worker and the load about even. Single LPs stay
/// where they are unless `singles_move`.
pub(super) fn plan(
    present: &Placement,
    loads: &[f64],
    groups: &[Group],
    singles_move: bool,
) -> Vec<u32> {
    let mut workers: Vec<u32> = (0..present.lps()).map(|lp| present.worker(lp) as u32).collect();
    let mut is_single = vec![singles_move; loads.len()];
    groups.iter().flatten().for_each(|&lp| is_single[lp as usize] = false);
    let singles: Vec<u32> = (0..present.lps()).rev().filter(|&lp| is_single[lp as usize]).collect();

    let load = |lp: u32| loads[lp as usize];
    let mut units = Vec::new();
    for lps in groups.iter().map(Vec::as_slice).chain(singles.chunks(1)) {
        let heaviest = lps.iter().copied().max_by(|&a, &b| load(a).total_cmp(&load(b)));
        let worker = heaviest.map_or(0, |lp| present.worker(lp));
        lps.iter().for_each(|&lp| workers[lp as usize] = worker as u32);
        units.push(Unit { lps, load: lps.iter().map(|&lp| load(lp)).sum(), worker });
    }

    let mut totals = totals(&workers, loads, present.workers());
    let fair = totals.iter().sum::<f64>() / totals.len() as f64;
    let weight = |unit: &Unit| if unit.load > fair * HEAVY_SHARE { unit.load } else { 0.0 };
    units.sort_by(|a, b| weight(b).total_cmp(&weight(a)));
    let lightest = |totals: &[f64]| {
        (0..totals.len()).min_by(|&a, &b| totals[a].total_cmp(&totals[b])).unwrap_or(0)
    };
    let mut to = lightest(&totals);
    for Unit { lps, load, worker: from } in units {
        // Filling one worker at a time keeps neighbouring ids together.
        if totals[to] + load > fair {
            to = lightest(&totals);
        }
        if totals[from] - fair > load / 2.0 && totals[to] + load < totals[from] {
            totals[from] -= load;
            totals[to] += load;
            lps.iter().for_each(|&lp| workers[lp as usize] = to as u32);
        }
    }
    workers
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
