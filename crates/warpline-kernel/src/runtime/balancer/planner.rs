//! Learning a placement from a profile.
//!
//! The LPs are the vertices of a graph, weighted by their cost. Sends and visits are its edges, weighted
//! by what they cost when they cross threads. A multilevel partitioner cuts it into balanced regions.

use warpline_partition::{Edge, Shifter, partition};

use super::Permissions;
use super::groups::{self, Group};
use crate::state::{Counts, Profile, Sample};

/// What a send adds if its delay is so short that it often comes as a straggler.
const SHORT_DELAY_NANOSECONDS: f32 = 40.0;
/// About what a rendezvous costs its two threads.
const RENDEZVOUS_NANOSECONDS: f32 = 1500.0;
/// The same for a peek that reads a replica, with the updates and rollbacks that go with it.
const REPLICA_READ_NANOSECONDS: f64 = 400.0;
/// The share of the time that a new placement must promise to save.
const LEAST_GAIN: f64 = 0.04;
/// Traffic is taken to cost at most this many times its weight.
const MOST_UNDERRATED: f64 = 6.0;
/// Traffic has regions if a placement cuts less than this share of what a random one would.
const REGIONAL_CUT: f64 = 0.75;
/// A partitioner fits any sample, even one of random traffic. So one sample in this many is kept from
/// it, to judge its result by.
const HELD_OUT: usize = 8;

/// How many events a profile of `lps` LPs should cover.
pub(super) fn events_wanted(lps: u32) -> f64 {
    let lps = f64::from(lps);
    (6.0 * lps).max((20.0 * lps).clamp(8_000.0, 100_000.0))
}

/// Where events are dear, a profile ends with fewer of them, after some `phases`.
pub(super) fn is_enough(lps: u32, events: f64, phases: f64) -> bool {
    events >= events_wanted(lps) || (phases >= 12.0 && events >= 6.0 * f64::from(lps))
}

/// About what a send to another thread costs. A dear event tends to have more data, which follows it
/// from cache to cache.
fn mail_nanoseconds(event_nanoseconds: f64) -> f64 {
    (15.0 + 0.2 * event_nanoseconds).min(300.0)
}

/// About what share of the time goes into traffic between threads.
pub(super) fn traffic_loss(counts: &Counts, may: Permissions) -> f64 {
    let busy = counts.busy_nanoseconds.max(1) as f64;
    let each = mail_nanoseconds(busy / counts.processed_events.max(1) as f64);
    let mail = counts.mailed_events as f64 * each;
    // The tuner has threads wait about as long as rollbacks take. Where mail is rare already, no placement
    // prevents either.
    let mail = mail + (2.0 * counts.wasted_nanoseconds as f64).min(8.0 * mail);
    let usual = counts.rendezvous as f64 * f64::from(RENDEZVOUS_NANOSECONDS);
    // On a busy machine, a handler may wait for a whole time slice.
    let rendezvous = usual.max(counts.waiting_nanoseconds as f64)
        + counts.replica_reads as f64 * REPLICA_READ_NANOSECONDS;
    let of_sends = if may.rebalance { mail / busy } else { 0.0 };
    of_sends + if may.groups { rendezvous / busy } else { 0.0 }
}

pub(super) struct Plan {
    /// Each LP's thread.
    pub(super) owners: Vec<u32>,
    pub(super) groups: Vec<Group>,
    /// Whether it promises to be enough faster than the present placement.
    pub(super) is_promising: bool,
    /// Whether any placement can save much traffic.
    pub(super) has_regions: bool,
    /// For later shifts of load.
    pub(super) shifter: Shifter,
}

/// Traffic has been measured to take the share `loss` of the time with the `present` placement.
pub(super) fn plan(
    profiles: &[Profile],
    (present, loss): (&[u32], f64),
    threads: usize,
    may: Permissions,
) -> Plan {
    let mut loads = vec![0.0; present.len()];
    profiles.iter().flat_map(Profile::loads).for_each(|(lp, load)| loads[lp as usize] = load);
    let samples = || profiles.iter().flat_map(|profile| &profile.samples);
    let delays = samples().map(|sample| f64::from(sample.delay)).filter(|&delay| delay >= 0.0);
    let (sum, count) = delays.fold((0.0, 0.0), |(sum, count), delay| (sum + delay, count + 1.0));
    let short = ((sum / count / 4.0) as f32).clamp(f32::MIN_POSITIVE, f32::MAX);
    let events: u64 = profiles.iter().map(Profile::events).sum();
    let mail =
        mail_nanoseconds(loads.iter().copied().map(f64::from).sum::<f64>() / events.max(1) as f64)
            as f32;
    let weight = |sample: &Sample| match sample.delay {
        Sample::VISIT if may.groups => RENDEZVOUS_NANOSECONDS,
        delay if delay >= 0.0 && may.rebalance => {
            mail + SHORT_DELAY_NANOSECONDS / (1.0 + delay / short)
        }
        _ => 0.0,
    };
    let (mut edges, mut held_out) = (Vec::new(), Vec::new());
    for (index, sample) in samples().enumerate().filter(|(_, sample)| weight(sample) > 0.0) {
        let edge = Edge { from: sample.from, to: sample.to, weight: weight(sample) };
        // Samples come in patterns, with which a fixed stride could fall in step.
        match crate::model::mix(index as u64) as usize % HELD_OUT {
            0 => held_out.push(edge),
            _ => edges.push(edge),
        }
    }

    let sampled: u64 = profiles.iter().map(|profile| profile.sampled_events).sum();
    let scale = (HELD_OUT as u64 * events) as f64 / sampled.max(1) as f64 / threads as f64;
    let cut = |owners: &[u32]| {
        let is_cut = |edge: &&Edge| owners[edge.from as usize] != owners[edge.to as usize];
        scale * held_out.iter().filter(is_cut).map(|edge| f64::from(edge.weight)).sum::<f64>()
    };
    let times = |owners: &[u32]| {
        let mut times = vec![0.0; threads];
        (owners.iter().zip(&loads))
            .for_each(|(&owner, &load)| times[owner as usize] += f64::from(load));
        times
    };
    // The weights leave out how far mail holds speculation back, which only a measurement shows.
    let mean_time = times(present).iter().sum::<f64>() / threads as f64;
    let factor = (loss * mean_time / cut(present).max(1.0)).clamp(1.0, MOST_UNDERRATED);
    let duration =
        |owners: &[u32]| times(owners).into_iter().fold(0.0, f64::max) + factor * cut(owners);
    let goal = (1.0 - LEAST_GAIN) * duration(present);
    let mut owners = partition(&loads, &edges, threads, events);
    let traffic = scale * held_out.iter().map(|edge| f64::from(edge.weight)).sum::<f64>();
    let has_regions = cut(&owners) < REGIONAL_CUT * traffic * (1.0 - 1.0 / threads as f64);
    let shifter = Shifter::new(&loads, if has_regions { &edges } else { &[] });
    // An LP's time also tells of its core's speed, so a shift is truer than a new start, and moves less.
    let shifted = shifter.shift(present.to_vec(), &times(present));
    let is_as_good = duration(&shifted) < duration(&owners) / (1.0 - LEAST_GAIN)
        && cut(&shifted) <= 1.5 * cut(&owners);
    if is_as_good && duration(&shifted) < goal {
        owners = shifted;
    }
    let is_promising = duration(&owners) < goal;
    let visits = samples().filter(|sample| may.groups && sample.delay == Sample::VISIT);
    Plan { groups: groups::find(visits, &owners), owners, is_promising, has_regions, shifter }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::mix;

    const MAY: Permissions = Permissions { threads: true, rebalance: true, groups: true };
    const LPS: u32 = 400;

    fn plan_for(traffic: impl Fn(u32, u64) -> (u32, f32)) -> Plan {
        let mut profile = Profile::new((0..LPS).collect(), None);
        for turn in 0..20 * u64::from(LPS) {
            let from = turn as u32 % LPS;
            let (to, delay) = traffic(from, mix(turn));
            profile.add_event(from as usize, 100.0);
            profile.samples.push(Sample { from, to, delay });
            profile.sampled_events += 1;
        }
        plan(&[profile], (&Vec::from_iter((0..LPS).map(|lp| lp % 2)), 0.2), 2, MAY)
    }

    #[test]
    fn a_ring_is_cut_in_two_places() {
        let plan = plan_for(|lp, _| ((lp + 1) % LPS, 1.0));
        let owner = |lp: u32| plan.owners[(lp % LPS) as usize];
        assert_eq!((0..LPS).filter(|&lp| owner(lp) != owner(lp + 1)).count(), 2);
        assert!(plan.is_promising && plan.groups.is_empty());
    }

    #[test]
    fn random_traffic_promises_nothing() {
        assert!(!plan_for(|_, random| (random as u32 % LPS, 1.0)).is_promising);
    }

    #[test]
    fn visits_outweigh_sends_and_make_groups() {
        let plan = plan_for(|lp, random| match random % 2 {
            0 => (lp ^ 1, Sample::VISIT),
            _ => ((lp + 2) % LPS, 1.0),
        });
        assert_eq!(
            plan.groups,
            Vec::from_iter((0..LPS / 2).map(|pair| vec![2 * pair, 2 * pair + 1]))
        );
    }
}
