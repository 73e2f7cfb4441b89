//! Measurements that need a model of their own, and so run in this process.

use std::error::Error;
use std::io::{self, Write};
use std::time::{Duration, Instant};

use warpline::prelude::*;

use crate::extra_costs;
use crate::many_cores::{self, Traffic};
use crate::measure::median;

type Measure = fn(u16) -> Result<String, Box<dyn Error>>;

pub const ALL: [(&str, Measure); 17] = [
    ("output/latency", latency),
    ("many-cores/neighbours", |_| many_cores::counts(Traffic::Neighbours)),
    ("many-cores/anywhere", |_| many_cores::counts(Traffic::Anywhere)),
    ("stepping/pause", |pairs| pause(pairs, false)),
    ("stepping/pause-adaptive", |pairs| pause(pairs, true)),
    ("stepping/one-event", single_steps),
    ("time-outs/timers", |pairs| extra_costs::time_outs(true, pairs)),
    ("time-outs/dead-events", |pairs| extra_costs::time_outs(false, pairs)),
    ("visits/within-a-group", extra_costs::visit),
    ("visits/hub", |pairs| speed_up(Probe::Hub, 4e3, pairs)),
    ("visits/teams/1us", |pairs| teams(500, pairs)),
    ("visits/teams/4us", |pairs| teams(2000, pairs)),
    ("visits/teams/16us", |pairs| teams(8000, pairs)),
    ("cliffs/no-parallelism", |pairs| speed_up(Probe::Token, 8e6, pairs)),
    ("cliffs/one-time", |pairs| speed_up(Probe::Instant, 1.0, pairs)),
    ("cliffs/heavy-tail", |pairs| speed_up(Probe::HeavyTail, 4e3, pairs)),
    ("cliffs/1-kib-events", |pairs| speed_up(Parcels, 1e3, pairs)),
];

/// Events hop between 1024 LPs at random.
#[derive(Clone, Copy)]
enum Probe {
    /// They do nothing else.
    Plain,
    /// They are as dear as those of `pcs`, and one in a hundred prints the real time.
    Stamps(Instant),
    /// Each visits LP 0.
    Hub,
    /// Each does this many multiply-adds, and visits the three other LPs of its team.
    Teams(u32),
    /// There is only one, so nothing can run in parallel.
    Token,
    /// All happen at time 0. One ends where it finds that an LP has had 4000.
    Instant,
    /// Delays are Pareto with shape 1.1 and mean 1, so their variance is infinite.
    HeavyTail,
}

impl Probe {
    fn delay(&self, cx: &mut Context<Self>) -> f64 {
        match self {
            Self::Instant => 0.0,
            Self::HeavyTail => cx.exponential(1.0 / 1.1).exp() / 11.0,
            _ => cx.exponential(1.0),
        }
    }
}

impl Model for Probe {
    type Time = f64;
    type State = u64;
    type Event = ();

    fn lps(&self) -> u32 {
        1024
    }

    fn init(&self, cx: &mut Context<Self>) -> u64 {
        if cx.id() == 0 || !matches!(self, Self::Token) {
            let delay = self.delay(cx);
            cx.send(cx.id(), delay, ());
        }
        0
    }

    fn handle(&self, count: &mut u64, _: &(), cx: &mut Context<Self>) {
        match self {
            Self::Stamps(epoch) => {
                let start = epoch.elapsed();
                while epoch.elapsed() < start + Duration::from_micros(4) {}
                if cx.chance(0.01) {
                    writeln!(cx, "{}", start.as_secs_f64());
                }
            }
            Self::Hub if cx.id() != 0 => cx.visit(0, |count| *count += 1),
            Self::Teams(work) => {
                *count +=
                    (0..*work).fold(*count as f64, |value, _| value * 0.999_999 + 1e-6) as u64 & 1;
                cx.visit_many(&[1, 2, 3].map(|mate| cx.id() ^ mate), |mates| {
                    mates.iter_mut().for_each(|mate| **mate += 1)
                });
            }
            Self::Instant if *count == 4000 => return,
            _ => *count += 1,
        }
        let (to, delay) = (cx.random_lp(), self.delay(cx));
        cx.send(to, delay, ());
    }
}

/// As [`Probe`], with events that hold 1 KiB by value.
#[derive(Clone, Copy)]
struct Parcels;

impl Model for Parcels {
    type Time = f64;
    type State = u64;
    type Event = [u64; 128];

    fn lps(&self) -> u32 {
        1024
    }

    fn init(&self, cx: &mut Context<Self>) -> u64 {
        let delay = cx.exponential(1.0);
        cx.send(cx.id(), delay, [cx.id().into(); 128]);
        0
    }

    fn handle(&self, sum: &mut u64, words: &[u64; 128], cx: &mut Context<Self>) {
        *sum = words.iter().copied().fold(*sum, u64::wrapping_add);
        let (to, delay) = (cx.random_lp(), cx.exponential(1.0));
        cx.send(to, delay, [*sum; 128]);
    }
}

/// Two threads against the sequential engine.
fn speed_up(
    probe: impl Model<Time = f64> + Copy,
    until: f64,
    pairs: u16,
) -> Result<String, Box<dyn Error>> {
    ratio(probe, until, pairs, |baseline| baseline.with_engine(Engine::Sequential))
}

fn teams(work: u32, pairs: u16) -> Result<String, Box<dyn Error>> {
    let (probe, until) = (Probe::Teams(work), 3e5 / f64::from(work));
    let over_ungrouped = ratio(probe, until, pairs, |baseline| baseline.with_groups(false))?;
    Ok(format!(
        "{} the sequential engine, {over_ungrouped} groups off",
        speed_up(probe, until, pairs)?
    ))
}

/// The speed of a run on two threads, over that of the same run as `vary` changes it.
fn ratio<M: Model<Time = f64> + Copy>(
    probe: M,
    until: f64,
    pairs: u16,
    vary: fn(Simulation<M>) -> Simulation<M>,
) -> Result<String, Box<dyn Error>> {
    let subject = || Simulation::new(probe).until(until).with_threads(2);
    let time =
        |simulation: Simulation<M>| simulation.run().map(|report| report.statistics.wall_time);
    let pair = |_| Ok(time(vary(subject()))?.div_duration_f64(time(subject())?));
    Ok(format!(
        "{:5.2}x",
        median((0..pairs).map(pair).collect::<Result<Vec<f64>, warpline::Error>>()?)
    ))
}

/// What a pause and a restart add to a run on two threads that is cut into 10,000 advances of about 100
/// events. Unless it is `adaptive`, the run may not go over to one thread.
fn pause(pairs: u16, adaptive: bool) -> Result<String, Box<dyn Error>> {
    const ADVANCES: u32 = 10_000;
    let seconds = |advances: u32| {
        let simulation = Simulation::new(Probe::Plain).with_threads(2);
        let (mut run, start) = (simulation.with_rebalancing(adaptive).start()?, Instant::now());
        for advance in 1..=advances {
            run.advance_to(1e3 * f64::from(advance) / f64::from(advances))?;
        }
        Ok::<_, warpline::Error>(start.elapsed().as_secs_f64())
    };
    let pair = |_| Ok((seconds(ADVANCES)? - seconds(1)?) / f64::from(ADVANCES));
    let costs = (0..pairs).map(pair).collect::<Result<Vec<f64>, warpline::Error>>()?;
    Ok(format!("{:.1} µs for each pause", 1e6 * median(costs)))
}

/// How long `step` takes on two threads.
fn single_steps(_pairs: u16) -> Result<String, Box<dyn Error>> {
    const STEPS: u32 = 10_000;
    let mut run = Simulation::new(Probe::Plain).with_threads(2).start()?;
    let start = Instant::now();
    (0..STEPS).try_for_each(|_| run.step().map(drop))?;
    Ok(format!("{:.1} µs for each step", 1e6 * start.elapsed().as_secs_f64() / f64::from(STEPS)))
}

struct Reader {
    epoch: Instant,
    delays: Vec<f64>,
}

impl Write for Reader {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let now = self.epoch.elapsed().as_secs_f64();
        for line in String::from_utf8_lossy(bytes).lines() {
            self.delays.push(now - line.parse::<f64>().map_err(io::Error::other)?);
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// How long output takes from its handler to its writer, which includes the wait for its commit.
fn latency(_pairs: u16) -> Result<String, Box<dyn Error>> {
    let mut reader = Reader { epoch: Instant::now(), delays: Vec::new() };
    Simulation::new(Probe::Stamps(reader.epoch))
        .until(500.0)
        .with_threads(2)
        .with_stdout(&mut reader)
        .run()?;
    let worst = reader.delays.iter().copied().fold(0.0, f64::max);
    Ok(format!(
        "{:.1} ms at the median, {:.1} ms at worst",
        1e3 * median(reader.delays),
        1e3 * worst
    ))
}
