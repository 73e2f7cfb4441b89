//! What a run's figures suggest. Each rule gives a finding and what to do about it.

use indicatif::HumanBytes;
use warpline_kernel::internal::{Load, cores};
use warpline_kernel::{Engine, StopReason};

use super::numbers::{duration, percent};
use super::run::Run;
use crate::flags::Switch;
use crate::outcome::speedups;
use crate::summary::counted;

/// The engine is still tuning itself for about this long.
const SHORTEST_SECONDS: f64 = 0.2;
const LOW_EFFICIENCY: f64 = 0.8;
/// The load is uneven if the busiest worker has more than this many times the mean.
const SKEW: f64 = 1.25;
const LOW_USEFUL_SHARE: f64 = 0.6;
/// A cost is reported once it is this share of the run.
const LARGE_SHARE: f64 = 0.3;
/// Above this many rendezvous for each event, they are a large part of the cost.
const MANY_RENDEZVOUS: f64 = 0.02;
/// Growth below this may be only the allocator's free memory.
const GROWTH_BYTES: u64 = 32 << 20;

/// A finding and its remedy. In the remedy, code stands between backticks.
type Advice = (String, String);
type Rule = fn(&Run<'_>) -> Option<Advice>;

fn say(finding: impl Into<String>, remedy: impl Into<String>) -> Option<Advice> {
    Some((finding.into(), remedy.into()))
}

pub(super) fn advice(run: &Run<'_>) -> Vec<Advice> {
    let apply = |rules: &[Rule]| Vec::from_iter(rules.iter().filter_map(|rule| rule(run)));
    let mut advice = apply(&[interrupted, parallelism, one_thread, oversubscription]);
    let measured = if run.outcome.statistics.wall_time.as_secs_f64() < SHORTEST_SECONDS {
        let remedy = "Starting and tuning take much of so short a run. Try a later `--until`.";
        Vec::from_iter(say("The run was too short to judge its speed.", remedy))
    } else {
        apply(&[sequential_share, rollbacks, load, rendezvous, coasting, slow_start, growth])
    };
    advice.extend(measured);
    if advice.is_empty() {
        let remedy = "Little work was undone. \
             Run with `--critical-path` to see whether more cores would pay.";
        advice.extend(say("Nothing stands out.", remedy));
    }
    advice
}

fn interrupted(run: &Run<'_>) -> Option<Advice> {
    let advice =
        say("The run was interrupted.", "The figures and results cover the part that ran.");
    advice.filter(|_| run.outcome.stop_reason == StopReason::Interrupted)
}

fn parallelism(run: &Run<'_>) -> Option<Advice> {
    let path = run.outcome.critical_path.as_ref()?;
    let finding = format!("The model allows a speed-up of at most {:.1}.", path.parallelism());
    match speedups(path).rfind(|&(cores, speedup)| speedup >= 0.75 * cores as f64) {
        Some((cores, _)) => say(
            finding,
            format!(
                "It has work for {}, if its events take much longer than messages.",
                counted(cores as u64, "core")
            ),
        ),
        None => say(
            finding,
            "Its events form one long chain. Split the busiest LP, or use the \
             cores for `--replications`.",
        ),
    }
}

fn one_thread(run: &Run<'_>) -> Option<Advice> {
    if run.is_parallel() || run.outcome.critical_path.is_some() {
        None
    } else if run.flags.check {
        say(
            "The run was checked.",
            "That is slow and sequential. Leave out `--check` to see its speed.",
        )
    } else {
        say("The run used one thread.", "Run with `--critical-path` to see what more could gain.")
    }
}

fn oversubscription(run: &Run<'_>) -> Option<Advice> {
    let (threads, cores) = (run.outcome.statistics.threads, cores());
    let finding = format!("{threads} threads shared {}.", counted(cores as u64, "core"));
    say(finding, "They had to wait for each other. Leave out `--threads`.")
        .filter(|_| threads > cores)
}

fn sequential_share(run: &Run<'_>) -> Option<Advice> {
    let statistics = &run.outcome.statistics;
    let share = statistics.solo_events as f64 / statistics.processed_events as f64;
    let cause = match run.flags.memory_limit {
        Some(_) => "The run came near `--memory-limit`, or the engine",
        None => "The engine",
    };
    let remedy = format!(
        "{cause} found that faster than all threads together. Run with `--critical-path` to see \
         whether the model has parallelism. If not, use the cores for `--replications`."
    );
    say(format!("One thread alone ran {} of the events.", percent(share)), remedy)
        .filter(|_| share > LARGE_SHARE)
}

/// How to get a learned placement. The figures do not show whether the model gives its own.
fn learned_placement(run: &Run<'_>) -> &'static str {
    match (run.flags.engine, run.flags.rebalance) {
        (Engine::Shared, _) => "`--engine optimistic` learns which LPs belong on one thread.",
        (_, Switch::Off) => {
            "With `--rebalance auto`, the engine learns which LPs belong on one thread."
        }
        (_, Switch::Auto) => {
            "If the model has a `Model::placement`, try without: the engine then learns one."
        }
    }
}

fn rollbacks(run: &Run<'_>) -> Option<Advice> {
    let efficiency = Some(run.outcome.statistics.efficiency()).filter(|&it| it < LOW_EFFICIENCY)?;
    let finding = format!("{} of the events were run in vain.", percent(1.0 - efficiency));
    let share = |rollbacks: u64| rollbacks as f64 / run.recording.harm.rollbacks as f64;
    let is_outlier = |share: f64| share > (4.0 / f64::from(run.info.lps)).max(0.1);
    match run.recording.culprits.first().filter(|worst| is_outlier(share(worst.1.rollbacks))) {
        Some((lp, harm)) => say(
            finding,
            format!(
                "LP {lp} sent {} of the stragglers. Make its events cheaper or its delays longer. {}",
                percent(share(harm.rollbacks)),
                learned_placement(run)
            ),
        ),
        None => say(
            finding,
            format!(
                "No single LP is to blame. Send events earlier, declare a `Model::lookahead`, or \
                 try fewer threads. {}",
                learned_placement(run)
            ),
        ),
    }
}

/// Reports uneven load, or else a low share of useful time, which uneven load would also cause.
fn load(run: &Run<'_>) -> Option<Advice> {
    let workers = &run.recording.workers;
    let time = workers.iter().map(|load| load.time).max()?;
    if time < run.outcome.statistics.wall_time.mul_f64(LARGE_SHARE) {
        return None;
    }
    // Leave out workers that the engine stopped using early: they say nothing about the rest of the
    // run.
    let active = workers.iter().filter(|load| load.time > time / 2);
    let useful: Vec<f64> = active.map(Load::useful_share).collect::<Option<_>>()?;
    let mean = useful.iter().sum::<f64>() / useful.len() as f64;
    let skew = useful.iter().copied().fold(0.0, f64::max) / mean;
    if skew > SKEW {
        let split = "If a few LPs do most of the work, split them";
        let remedy = match run.flags.engine {
            Engine::Shared => format!("{split}."),
            _ => format!("{split}, or try `--engine shared`. {}", learned_placement(run)),
        };
        say(format!("The busiest worker had {skew:.1} times the mean load."), remedy)
    } else {
        let remedy = match run.flags.engine {
            Engine::Conservative => "Declare a longer lookahead, or try `--engine optimistic`.",
            _ => {
                "Check that no other program is using the cores, and run with `--critical-path` to \
                 see whether the model has work for all of them."
            }
        };
        say(format!("Only {} of the workers' time was useful.", percent(mean)), remedy)
            .filter(|_| mean < LOW_USEFUL_SHARE)
    }
}

fn rendezvous(run: &Run<'_>) -> Option<Advice> {
    let statistics = &run.outcome.statistics;
    let placement = match (run.flags.engine, run.flags.groups) {
        (Engine::Shared, _) => "`--engine optimistic` brings LPs that visit each other together.",
        (_, Switch::Off) => {
            "With `--groups auto`, LPs that visit each other come to share a thread."
        }
        (_, Switch::Auto) => {
            "If the model has a `Model::placement`, try without: the engine then forms groups."
        }
    };
    let remedy =
        format!("Peek where nothing is changed, or send events in place of visits. {placement}");
    let is_many =
        statistics.rendezvous as f64 > MANY_RENDEZVOUS * statistics.processed_events as f64;
    let finding =
        format!("{} had to wait for another thread.", counted(statistics.rendezvous, "visit"));
    say(finding, remedy).filter(|_| is_many)
}

fn coasting(run: &Run<'_>) -> Option<Advice> {
    let statistics = &run.outcome.statistics;
    let share = statistics.coasted_events as f64 / statistics.processed_events as f64;
    let remedy = if statistics.visits > 0 {
        "LPs that visit each other are rebuilt together. Send events in place of visits, or make \
         the state cheaper to copy (`memory::Paged`)."
    } else {
        "Checkpoints are far apart. Try a smaller `--checkpoint`, or make the state cheaper to copy \
         (`memory::Paged`)."
    };
    say(
        format!("Rebuilding states after rollbacks added {} to the events.", percent(share)),
        remedy,
    )
    .filter(|_| share > LARGE_SHARE && run.flags.engine != Engine::Conservative)
}

fn slow_start(run: &Run<'_>) -> Option<Advice> {
    let samples = run.recording.samples.all();
    let first = samples.iter().find(|sample| sample.committed_events > 0)?.seconds;
    let remedy = "That time goes into building the LPs (`Model::init`) and their first events.";
    say(format!("Nothing was committed for the first {}.", duration(first)), remedy)
        .filter(|_| samples.last().is_some_and(|last| first > LARGE_SHARE * last.seconds))
}

/// Reports memory that rose in each of the last two quarters of the events, and so seems unbounded.
fn growth(run: &Run<'_>) -> Option<Advice> {
    let [half, later, end] = [2, 3, 4].map(|quarters| {
        let events = run.outcome.new_events() / 4 * quarters;
        let sample = run.recording.samples.all().iter().find(|it| it.committed_events >= events);
        sample.map_or(0, |sample| sample.memory_bytes)
    });
    let least = GROWTH_BYTES.max(half / 5) / 2;
    let [half_way, at_end] = [half, end].map(HumanBytes);
    let finding = format!("Memory grew from {half_way} to {at_end} in the second half of the run.");
    say(finding, "Look for a state, or a number of pending events, that grows without end.")
        .filter(|_| later > half + least && end > later + least)
}
