//! A base station: its channels, their call records, and power regulation on the uplink.

use serde::{Deserialize, Serialize};
use warpline::rand::Rng;

use super::radio::{Fading, Path, random_distance};
use super::weather::Weather;

/// The signal-to-interference ratio that a call needs: 9 dB.
const THRESHOLD_SIR: f64 = 8.0;
/// The receiver's noise, in watts: -110 dBm. It counts as interference.
const NOISE: f64 = 1e-14;
/// What a handset can transmit, in watts: -40 to 33 dBm.
const LEAST_POWER: f64 = 1e-7;
const MOST_POWER: f64 = 2.0;
/// The share of a signal that leaks into the next channel: -35 dB. It falls with the square of the
/// separation, towards a floor of -60 dB.
const ADJACENT_LEAKAGE: f64 = 3e-4;
const LEAKAGE_FLOOR: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
struct CallRecord {
    path: Path,
    /// The handset's transmit power, in watts. It is fixed at set-up.
    power: f64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Station {
    /// The call on each channel, up to the highest channel that has been used.
    records: Vec<Option<CallRecord>>,
    active: u32,
    weather: Weather,
    /// The time up to which the weather and every call's fading have been advanced.
    scanned_at: f64,
}

/// What a call was granted.
pub(super) struct Grant {
    pub(super) channel: u32,
    /// The transmit power, in watts.
    pub(super) power: f64,
    /// Whether even full power falls short of the threshold. The call goes ahead regardless.
    pub(super) power_limited: bool,
}

impl Station {
    /// A station at time zero, with calls on its first channels. Their powers allow for noise
    /// only, since regulating each against the others would take quadratic time.
    pub(super) fn with_calls(calls: u32, random: &mut impl Rng) -> Self {
        let weather = Weather::draw(random);
        let record = |_| {
            let path = Path::draw(random_distance(random), random);
            Some(CallRecord { path, power: regulate(path.gain(weather), 0.0) })
        };
        Self { records: (0..calls).map(record).collect(), active: calls, weather, scanned_at: 0.0 }
    }

    pub(super) fn active_calls(&self) -> u32 {
        self.active
    }

    /// Gives a call the lowest free channel, and the least power that reaches the threshold there.
    /// The caller has checked that a channel is free.
    pub(super) fn set_up(&mut self, distance: f64, now: f64, random: &mut impl Rng) -> Grant {
        let channel = self.records.iter().position(Option::is_none).unwrap_or_else(|| {
            self.records.push(None);
            self.records.len() - 1
        });
        let interference = self.scan(channel, now, random);
        let path = Path::draw(distance, random);
        let power = regulate(path.gain(self.weather), interference);
        self.records[channel] = Some(CallRecord { path, power });
        self.active += 1;
        Grant { channel: channel as u32, power, power_limited: power == MOST_POWER }
    }

    pub(super) fn release(&mut self, channel: u32) {
        self.records[channel as usize] = None;
        self.active -= 1;
    }

    /// Brings the weather and all fading up to `now`. Returns the watts that leak into `channel`.
    fn scan(&mut self, channel: usize, now: f64, random: &mut impl Rng) -> f64 {
        let elapsed = now - std::mem::replace(&mut self.scanned_at, now);
        self.weather = self.weather.after(elapsed, random);
        let fading = Fading::over(elapsed, self.weather);
        let mut interference = 0.0;
        for (other, record) in self.records.iter_mut().enumerate() {
            let Some(CallRecord { path, power }) = record else { continue };
            path.fade(&fading, random);
            let separation = other.abs_diff(channel) as f64;
            let leakage = LEAKAGE_FLOOR + ADJACENT_LEAKAGE / (separation * separation);
            interference += *power * path.gain(self.weather) * leakage;
        }
        interference
    }
}

fn regulate(gain: f64, interference: f64) -> f64 {
    (THRESHOLD_SIR * (NOISE + interference) / gain).clamp(LEAST_POWER, MOST_POWER)
}
