//! Timing processes in turn, and the ratios of their speeds.

use std::error::Error;
use std::fmt;

use crate::cases::Case;
use crate::side::{Run, Side};

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.into_iter().collect();
    values.sort_by(f64::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(f64::NAN)
}

/// The runs of some cases. Each round runs every command once, so those that cases share save time.
pub struct Heat<'a> {
    sides: Vec<(&'a Side, Result<Vec<Run>, String>)>,
}

impl<'a> Heat<'a> {
    pub fn run(cases: &'a [Case], rounds: u16) -> Result<Self, Box<dyn Error>> {
        let mut sides: Vec<(&Side, Result<Vec<Run>, String>)> = Vec::new();
        for side in cases.iter().flat_map(|case| [&case.baseline, &case.subject]) {
            if sides.iter().all(|known| known.0 != side) {
                sides.push((side, Ok(Vec::new())));
            }
        }
        let folder = tempfile::tempdir()?;
        for _ in 0..rounds {
            for (side, outcome) in &mut sides {
                let Ok(runs) = outcome else { continue };
                match side.run(folder.path()) {
                    Ok(run) => runs.push(run),
                    Err(error) => *outcome = Err(error.to_string()),
                }
            }
        }
        Ok(Self { sides })
    }

    pub fn compare(&self, case: &Case) -> Result<Comparison<'_>, String> {
        let runs = |side: &Side| {
            let found = self.sides.iter().find(|known| known.0 == side);
            found.expect("the case is of this heat").1.as_deref().map_err(String::clone)
        };
        let (subject, baseline) = (runs(&case.subject)?, runs(&case.baseline)?);
        let cost = |run: &Run| {
            run.seconds / if case.is_per_event { run.figure("committed_events") } else { 1.0 }
        };
        let ratios = subject.iter().zip(baseline).map(|(ours, theirs)| cost(theirs) / cost(ours));
        Ok(Comparison { ratios: ratios.collect(), subject, baseline })
    }
}

pub struct Comparison<'a> {
    /// The subject's speed over the baseline's, in each round.
    ratios: Vec<f64>,
    subject: &'a [Run],
    baseline: &'a [Run],
}

impl Comparison<'_> {
    pub fn ratio(&self) -> f64 {
        median(self.ratios.iter().copied())
    }
}

/// The ratio and both times, then whichever of its own figures the subject gives.
impl fmt::Display for Comparison<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let least = self.ratios.iter().copied().fold(f64::MAX, f64::min);
        let most = self.ratios.iter().copied().fold(0.0, f64::max);
        let seconds = |runs: &[Run]| median(runs.iter().map(|run| run.seconds));
        let (ours, theirs) = (seconds(self.subject), seconds(self.baseline));
        write!(f, "{:5.2}x ({least:.2} to {most:.2})", self.ratio())?;
        write!(f, "  {ours:5.2} s against {theirs:5.2} s")?;

        let of = |runs: &[Run], name| median(runs.iter().map(|run| run.figure(name)));
        let figure = |name| of(self.subject, name);
        let memory = figure("peak_memory_bytes");
        let columns = [
            (figure("committed_events") / ours / 1e6, 2, " M/s"),
            (100.0 * figure("rolled_back_events") / figure("processed_events"), 1, "% undone"),
            (100.0 * figure("solo_events") / figure("committed_events"), 0, "% solo"),
            (memory / f64::from(1 << 20), 0, " MiB"),
            (memory / of(self.baseline, "peak_memory_bytes"), 3, "x the memory"),
        ];
        let mut known = columns.into_iter().filter(|column| !column.0.is_nan());
        known.try_for_each(|(value, digits, unit)| write!(f, "  {value:4.digits$}{unit}"))
    }
}
