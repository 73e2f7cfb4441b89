//! Personal Communications Service: calls in a cellular network, with an LP for each cell.
//!
//! New calls arrive as a Poisson process, and hold a channel until they end or are handed off to a
//! neighbour. Each set-up regulates the handset's power against every other call in the cell,
//! which makes events coarse and states large. Only a lack of channels refuses a call.
//!
//! # The region
//!
//! Hexagonal cells are laid row by row over a square, and the last row may be short. Callers cross
//! each side of a cell at the rate `1 / (6 * residence)`, and turn back at the region's border. So
//! all cells carry the same load, and border cells hand off less.
//!
//! # The start
//!
//! Each cell starts with a number of calls drawn from the stationary distribution of Erlang's loss
//! system. That is exact without hand-offs, and close to it with them while blocking is rare. These
//! calls do not count as offered, and their powers allow for noise only.
//!
//! # Power
//!
//! Each set-up scans the cell's calls, advances their fading, and sums what they leak into the new
//! call's channel. The call gets the least power, from -40 to 33 dBm, that puts it 9 dB above that
//! interference plus -110 dBm of noise. The constants are plausible for a city, but not calibrated.
//!
//! - Path loss is `128 + 37 log10(km)` dB, in a cell of radius 500 m. Hand-offs enter at the edge.
//! - Shadowing is log-normal, with a deviation of 6 dB, and correlated over 30 s.
//! - Each cell's weather is clear (75%), rain (20%) or storm (5%), and is redrawn every 10 minutes
//!   on average. It adds 0, 2 or 6 dB/km.
//! - Multipath fading is Rayleigh, and correlated over 1, 0.5 or 0.1 s in those kinds of weather.
//! - Leakage is -35 dB from the next channel, and falls with the square of the separation to
//!   -60 dB. There is none from other cells.

mod counters;
mod log;
mod occupancy;
mod parameters;
mod radio;
mod region;
mod station;
mod weather;

use serde::{Deserialize, Serialize};
use warpline::prelude::*;

use crate::ParameterError;
use counters::Counters;
use occupancy::Occupancy;
pub use parameters::Parameters;
use region::Region;
use station::Station;

const SIDES: usize = 6;

/// The model. It ends after a quarter of the mean call duration or residence, whichever is less.
#[derive(Clone, Debug)]
pub struct Pcs {
    parameters: Parameters,
    region: Region,
    occupancy: Occupancy,
    mean_interarrival: f64,
}

/// The state of one cell.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Cell {
    station: Station,
    counters: Counters,
}

/// When a call was dialled, and when its caller will hang up.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Call {
    start: f64,
    end: f64,
}

/// What happens in a cell.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Event {
    /// Someone dials.
    NewCall,
    /// The call on this channel ends.
    HangUp(u32),
    /// The caller on this channel leaves the cell.
    Departure(u32),
    /// A caller comes in from a neighbour.
    HandOff(Call),
}

impl Pcs {
    /// Checks the parameters.
    pub fn new(parameters: Parameters) -> Result<Self, ParameterError> {
        parameters.check()?;
        let region = Region::new(parameters.cells);
        Ok(Self {
            region: region.map_err(|error| ParameterError::Topology { flag: "cells", error })?,
            occupancy: Occupancy::new(parameters.load(), parameters.channels),
            mean_interarrival: parameters.call_duration / parameters.load(),
            parameters,
        })
    }

    fn schedule_new_call(&self, cx: &mut Context<Self>) {
        let delay = cx.exponential(self.mean_interarrival);
        cx.send(cx.id(), delay, Event::NewCall);
    }

    /// Sets a call up, unless no channel is free.
    fn admit(&self, cell: &mut Cell, call: Call, distance: f64, cx: &mut Context<Self>) -> bool {
        if cell.station.active_calls() == self.parameters.channels {
            return false;
        }
        let grant = cell.station.set_up(distance, cx.now(), cx.rng());
        cell.counters.count_setup(&grant);
        self.schedule_release(call, grant.channel, cx);
        true
    }

    /// Schedules the call's hang-up or hand-off, whichever comes first. Sending a hand-off now,
    /// long before it happens, makes it far less likely to be a straggler at the neighbour.
    fn schedule_release(&self, call: Call, channel: u32, cx: &mut Context<Self>) {
        match self.draw_departure(cx).filter(|&(time, _)| time < call.end) {
            Some((time, neighbour)) => {
                cx.send_at(cx.id(), time, Event::Departure(channel));
                cx.send_at(neighbour, time, Event::HandOff(call));
            }
            None => cx.send_at(cx.id(), call.end, Event::HangUp(channel)),
        }
    }

    /// When a caller would leave, and for which cell. Callers cross each side at the same rate and
    /// turn back at the region's border, so every cell carries the same load.
    fn draw_departure(&self, cx: &mut Context<Self>) -> Option<(f64, u32)> {
        let open_sides = self.region.neighbours(cx.id()).count();
        if open_sides == 0 || self.parameters.residence.is_infinite() {
            return None;
        }
        let stay = cx.exponential(self.parameters.residence * SIDES as f64 / open_sides as f64);
        let neighbour = self.region.neighbours(cx.id()).nth(cx.random_range(0..open_sides))?;
        Some((cx.now() + stay, neighbour))
    }
}

impl Model for Pcs {
    type Time = f64;
    type State = Cell;
    type Event = Event;

    fn lps(&self) -> u32 {
        self.parameters.cells
    }

    fn default_until(&self) -> Option<f64> {
        Some(self.parameters.call_duration.min(self.parameters.residence) / 4.0)
    }

    /// Cells are numbered row by row, so each worker gets a band of the region.
    fn placement(&self, cell: u32, workers: usize) -> Option<usize> {
        Some(cell as usize * workers / self.lps() as usize)
    }

    fn init(&self, cx: &mut Context<Self>) -> Cell {
        let calls = self.occupancy.quantile(cx.uniform()) as u32;
        for channel in 0..calls {
            // Durations are memoryless: the age and the remainder are each like a whole call.
            let mean = self.parameters.call_duration;
            let call = Call { start: -cx.exponential(mean), end: cx.exponential(mean) };
            self.schedule_release(call, channel, cx);
        }
        self.schedule_new_call(cx);
        let mut counters = Counters::default();
        counters.initial = calls.into();
        Cell { station: Station::with_calls(calls, cx.rng()), counters }
    }

    fn handle(&self, cell: &mut Cell, event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::NewCall => {
                self.schedule_new_call(cx);
                let start = cx.now();
                let call =
                    Call { start, end: start + cx.exponential(self.parameters.call_duration) };
                let admitted = self.admit(cell, call, radio::random_distance(cx.rng()), cx);
                cell.counters.offered += 1;
                cell.counters.blocked += u64::from(!admitted);
            }
            Event::HandOff(call) => {
                let admitted = self.admit(cell, call, radio::CELL_RADIUS, cx);
                cell.counters.handoffs += 1;
                cell.counters.handoff_seconds += call.end - call.start;
                cell.counters.dropped += u64::from(!admitted);
            }
            Event::HangUp(channel) => {
                cell.station.release(channel);
                cell.counters.completed += 1;
            }
            Event::Departure(channel) => cell.station.release(channel),
        }
        if self.parameters.log_fraction > 0.0 {
            log::sample(self.parameters.log_fraction, &cell.counters, cx);
        }
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        let cells = snapshot.map(|cell| (cell.counters, cell.station.active_calls()));
        counters::record(&cells.collect::<Vec<_>>(), results);
    }
}

impl Portable for Pcs {
    fn identity(&self) -> Identity {
        let parameters = &self.parameters;
        Identity::new("pcs")
            .with("--channels", parameters.channels)
            .with("--utilization", parameters.utilization)
            .with("--call-duration", parameters.call_duration)
            .with("--residence", parameters.residence)
            .with("--log-fraction", parameters.log_fraction)
    }
}
