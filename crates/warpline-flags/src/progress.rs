//! The progress bar, or the spinner of a run with no known end.

use std::time::Instant;

use indicatif::{HumanCount, HumanDuration, ProgressBar, ProgressStyle};
use warpline_kernel::{Progress, Timestamp};

const STEPS: u64 = 1000;

pub(crate) struct ProgressDisplay {
    start: Instant,
    /// What `Progress::time` counts: "time" or "replications".
    unit: &'static str,
    /// Present while it is on the screen.
    bar: Option<ProgressBar>,
}

impl ProgressDisplay {
    pub(crate) fn new(unit: &'static str) -> Self {
        Self { start: Instant::now(), unit, bar: None }
    }

    pub(crate) fn show(&mut self, progress: &Progress) {
        let bar = self.bar.get_or_insert_with(|| {
            let template = match progress.until {
                Some(_) => "{bar:20} {percent:>3}% {wide_msg}",
                None => "{spinner} {wide_msg}",
            };
            let style = ProgressStyle::with_template(template).expect("the template is valid");
            ProgressBar::new(STEPS).with_style(style)
        });
        let (time, events) = (brief(progress.time), HumanCount(progress.committed_events));
        let mut message = format!("{} {time}, {events} events", self.unit);
        if let Some(until) = progress.until {
            let share = progress.time.as_f64() / until.as_f64();
            let seconds_left = self.start.elapsed().as_secs_f64() * (1.0 - share) / share;
            if (0.0..1e9).contains(&seconds_left) {
                let left = std::time::Duration::from_secs_f64(seconds_left);
                message += &format!(", {:#} left", HumanDuration(left));
            }
            bar.update(|state| state.set_pos((share * STEPS as f64) as u64));
        } else {
            bar.tick();
        }
        bar.set_message(message);
    }

    pub(crate) fn hide(&mut self) {
        self.bar.take().inspect(|bar| bar.finish_and_clear());
    }
}

/// Formats `time` with few enough digits to be readable while it changes.
fn brief(time: Timestamp) -> String {
    match time {
        Timestamp::Real(time) if time == 0.0 || (1.0..1e12).contains(&time) => format!("{time:.1}"),
        Timestamp::Real(time) => format!("{time:.3e}"),
        ticks => ticks.to_string(),
    }
}
