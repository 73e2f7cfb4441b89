//! A sample of what each LP costs and whom it talks to, from which a placement is learned.

use std::time::Instant;

use super::Contact;
use crate::model::{Clock, Envelope, Model};

/// A profile takes no more samples than this for each LP of its partition, beyond a fixed number.
const SAMPLES_PER_LP: usize = 48;
const FIXED_SAMPLES: usize = 1 << 16;

/// One send or visit from one LP to another.
#[derive(Clone, Copy, serde::Serialize, serde::Deserialize)]
pub(crate) struct Sample {
    pub(crate) from: u32,
    pub(crate) to: u32,
    /// The send's delay. It is [`Sample::VISIT`] for a visit or a peek.
    pub(crate) delay: f32,
}

impl Sample {
    pub(crate) const VISIT: f32 = -1.0;
}

/// The time that one LP's events took.
#[derive(Clone, Copy, Default, serde::Serialize, serde::Deserialize)]
struct Cost {
    events: u32,
    nanoseconds: f32,
    longest: f32,
}

/// One partition's measurements. They slow each event down, so they are taken only for short stretches.
#[derive(serde::Serialize, serde::Deserialize)]
pub(crate) struct Profile {
    /// The partition's LPs, by slot.
    pub(crate) members: Vec<u32>,
    pub(crate) samples: Vec<Sample>,
    costs: Vec<Cost>,
    /// The events that ran while there was room for their samples.
    pub(crate) sampled_events: u64,
    /// What each event counts as, if they are too cheap to be timed.
    event_nanoseconds: Option<f32>,
    /// When the running event began.
    #[serde(skip, default = "Instant::now")]
    since: Instant,
}

impl Profile {
    pub(crate) fn new(members: Vec<u32>, event_nanoseconds: Option<f32>) -> Self {
        let costs = vec![Cost::default(); members.len()];
        Self {
            members,
            samples: Vec::new(),
            costs,
            sampled_events: 0,
            event_nanoseconds,
            since: Instant::now(),
        }
    }

    /// Keeps the time until now from counting toward the next event.
    pub(crate) fn restart_clock(&mut self) {
        self.since = Instant::now();
    }

    /// Records the event that has just run on the LP in `slot`.
    #[inline(never)]
    pub(crate) fn record<M: Model>(
        &mut self,
        slot: usize,
        event: &Envelope<M>,
        sends: &[Envelope<M>],
        contacts: &[Contact],
    ) {
        if self.end_event(slot, contacts) {
            for send in sends.iter().filter(|send| send.to != event.to) {
                let delay = M::Time::span(event.key.time, send.key.time) as f32;
                self.samples.push(Sample { from: event.to, to: send.to, delay });
            }
        }
    }

    /// Returns whether there is room for more samples.
    fn end_event(&mut self, slot: usize, contacts: &[Contact]) -> bool {
        let nanoseconds = self.event_nanoseconds.unwrap_or_else(|| {
            let now = Instant::now();
            (now - std::mem::replace(&mut self.since, now)).as_nanos() as u64 as f32
        });
        self.add_event(slot, nanoseconds);
        let has_room = self.samples.len() < FIXED_SAMPLES + SAMPLES_PER_LP * self.members.len();
        if has_room {
            self.sampled_events += 1;
            for contact in contacts {
                self.add_visit(self.members[slot], self.members[contact.slot as usize]);
            }
        }
        has_room
    }

    pub(crate) fn add_event(&mut self, slot: usize, nanoseconds: f32) {
        let cost = &mut self.costs[slot];
        cost.events += 1;
        cost.nanoseconds += nanoseconds;
        cost.longest = cost.longest.max(nanoseconds);
    }

    pub(crate) fn add_visit(&mut self, from: u32, to: u32) {
        self.samples.push(Sample { from, to, delay: Sample::VISIT });
    }

    pub(crate) fn events(&self) -> u64 {
        self.costs.iter().map(|cost| u64::from(cost.events)).sum()
    }

    /// Each LP with the nanoseconds that its events took. An interrupt or a sort of the queue can fall
    /// into any event, so an LP's longest one counts as at most a few times the mean of the others.
    pub(crate) fn loads(&self) -> impl Iterator<Item = (u32, f32)> {
        let (mut events, mut total) = (0.0, 0.0);
        for cost in self.costs.iter().filter(|cost| cost.events > 1) {
            events += f64::from(cost.events - 1);
            total += f64::from(cost.nanoseconds - cost.longest);
        }
        let usual = if events > 0.0 { (total / events) as f32 } else { f32::MAX };
        self.members.iter().zip(&self.costs).map(move |(&lp, cost)| {
            let others = cost.nanoseconds - cost.longest;
            let mean = if cost.events > 1 { others / (cost.events - 1) as f32 } else { usual };
            (lp, others + cost.longest.min(2.0 * mean.max(usual)))
        })
    }
}
