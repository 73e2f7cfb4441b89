//! Choosing where to go next, by cost and utility.
//!
//! A cell's utility is the age of its sighting, and its cost is the length of the shortest path on
//! the robot's map. A cell that was never seen counts as a year old, so unexplored cells come
//! first. Utility is discounted near the targets of other robots, and far from the cell where the
//! robot started: otherwise all robots with the same map would choose the same cells.

use std::sync::Arc;

use super::Robots;
use super::map::{Map, Sighting};
use super::region::Region;

/// Cells within this many moves of another robot's target are discounted, the nearest most.
const CLAIM_RADIUS: u32 = 3;
/// The cost of a path is its moves plus this, so that a much older cell is worth a few more moves
/// than an adjacent one.
const FIXED_COST: f32 = 2.0;

#[derive(Clone, Copy)]
pub(super) struct Plan {
    pub(super) target: u32,
    /// The first cell on the way there.
    pub(super) next: u32,
}

/// Returns the factor on each cell's utility for a robot that starts at `base`. It is 1 there, and
/// one half where the squared distance equals the number of cells per robot.
pub(super) fn weights(model: &Robots, base: u32) -> Arc<[f32]> {
    let share = model.cells() as f32 / model.parameters.robots as f32;
    let distances = (0..model.cells()).map(|cell| model.region.distance(cell, base) as f32);
    distances.map(|distance| share / (share + distance * distance)).collect()
}

/// Returns the cell with the best ratio of utility to cost, searching breadth first until no
/// farther cell could be better. With no way out, the plan is to stay. One of the `claimed` targets
/// is chosen only if nothing else can be reached.
pub(super) fn plan(
    region: &Region,
    map: &Map,
    weights: &[f32],
    start: u32,
    claimed: impl Iterator<Item = u32> + Clone,
    now: f64,
) -> Plan {
    let (sightings, second) = (map.sightings(), now as i32 + 1);
    let utility = |sighting: &Sighting, weight: &f32| (second - sighting.second()) as f32 * weight;
    // Positive floats are ordered like their bits, and a maximum of integers is vectorized.
    let bits = sightings.iter().zip(weights).map(|(one, weight)| utility(one, weight).to_bits());
    let greatest = f32::from_bits(bits.fold(0, |most, bits| most.max(bits as i32)) as u32);
    let mut is_reached = vec![false; sightings.len()];
    is_reached[start as usize] = true;
    let mut queue = Vec::with_capacity(sightings.len());
    let (mut best, mut best_score) = (Plan { target: start, next: start }, -1.0);
    queue.push(best);

    let (mut layer, mut cost) = (0..1, FIXED_COST + 1.0);
    while !layer.is_empty() && greatest > best_score * cost {
        for index in layer.clone() {
            let from = queue[index];
            let mut exits = sightings[from.target as usize].exits();
            while exits != 0 {
                let target = region.neighbours(from.target)[exits.trailing_zeros() as usize];
                exits &= exits - 1;
                if std::mem::replace(&mut is_reached[target as usize], true) {
                    continue;
                }
                let plan = Plan { target, next: if index == 0 { target } else { from.next } };
                queue.push(plan);
                let utility = utility(&sightings[target as usize], &weights[target as usize]);
                if utility > best_score * cost {
                    let apart = claimed.clone().map(|other| region.distance(target, other));
                    let unclaimed = apart.fold(CLAIM_RADIUS, u32::min) as f32 / CLAIM_RADIUS as f32;
                    let score = utility * unclaimed / cost;
                    if score > best_score {
                        (best, best_score) = (plan, score);
                    }
                }
            }
        }
        (layer, cost) = (layer.end..queue.len(), cost + 1.0);
    }
    best
}
