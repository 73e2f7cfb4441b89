//! The load balancer's decisions on made-up measurements.

use super::*;

const PHASE_SECONDS: f64 = 1e-3;
/// What one thread commits in a phase, at its best.
const EVENTS_ALONE: f64 = 10_000.0;

/// How a phase goes: its speed over one thread's best, and the shares of it that each thread is busy and stalled.
#[derive(Clone, Copy)]
struct Pace {
    speed: f64,
    busy: f64,
    stalled: f64,
}

const FULL: Pace = Pace { speed: 1.0, busy: 1.0, stalled: 0.0 };

/// What the balancer is told of a model, how long its run takes, and whether that has a known end.
struct Shape {
    bytes: usize,
    event_bytes: usize,
    recopying_seconds: f64,
    seconds: f64,
    has_end: bool,
}

const SMALL: Shape =
    Shape { bytes: 1_000_000, event_bytes: 8, recopying_seconds: 0.0, seconds: 2.0, has_end: true };

/// One phase of a run.
struct Step {
    now: f64,
    threads: usize,
    /// The seconds since that number changed.
    age: f64,
    is_trial: bool,
}

/// Runs a small model whose `pace` depends on each step, and returns the steps.
fn run(pace: impl Fn(&Step) -> Pace) -> Vec<Step> {
    run_shaped(SMALL, pace)
}

fn run_shaped(shape: Shape, pace: impl Fn(&Step) -> Pace) -> Vec<Step> {
    let Shape { bytes, event_bytes, recopying_seconds, seconds, has_end } = shape;
    let may = Permissions { threads: true, ..Permissions::default() };
    let mut balancer = LoadBalancer::new(may, 64, Layout::Threads { count: 2, owners: None }, None);
    let mut steps: Vec<Step> = Vec::new();
    for phase in 1..=(seconds / PHASE_SECONDS) as u32 {
        let (now, threads) = (f64::from(phase) * PHASE_SECONDS, balancer.layout.threads());
        let same = steps.last().filter(|last| last.threads == threads);
        let age = same.map_or(0.0, |last| last.age + PHASE_SECONDS);
        let step = Step { now, threads, age, is_trial: !matches!(balancer.stage, Stage::Steady) };
        let Pace { speed, busy, stalled } = pace(&step);
        let processed_events = (speed * EVENTS_ALONE) as u64 / threads as u64;
        let counts = Counts {
            processed_events,
            mailed_events: if threads > 1 { processed_events / 2 } else { 0 },
            busy_nanoseconds: (busy * PHASE_SECONDS * 1e9) as u64,
            ..Counts::default()
        };
        balancer.after_phase(&Measurement {
            counts: &vec![counts; threads],
            seconds: PHASE_SECONDS,
            stalled_seconds: stalled * PHASE_SECONDS,
            elapsed: now,
            progress: if has_end { now / seconds } else { 0.0 },
            bytes,
            recopying_seconds,
            has_payloads: false,
            event_bytes,
            has_windows: false,
            has_batches: false,
        });
        steps.push(step);
    }
    steps
}

fn share_on_threads(steps: &[Step]) -> f64 {
    steps.iter().filter(|step| step.threads > 1).count() as f64 / steps.len() as f64
}

#[test]
fn threads_return_soon_after_their_core_does() {
    // With one core, threads are never tried again.
    for taken_seconds in [0.3, 0.5, 0.8].into_iter().filter(|_| threads::cores() > 1) {
        let steps = run(|step| match step.threads {
            1 => FULL,
            _ if step.now <= taken_seconds => Pace { speed: 0.5, busy: 0.25, stalled: 0.5 },
            _ => Pace { speed: 2.0, ..FULL },
        });
        let mut kept = steps.iter().filter(|step| !step.is_trial);
        assert!(kept.any(|step| step.threads == 1), "it stayed on threads that were slower");
        let back = kept.find(|step| step.threads == 2 && step.now > taken_seconds);
        let delay = back.map_or(f64::INFINITY, |step| step.now - taken_seconds);
        assert!(delay < taken_seconds + 0.1, "{delay} s after {taken_seconds} s");
    }
}

#[test]
fn a_large_model_waits_out_a_brief_loss_of_a_core() {
    let first_alone = |is_taken: &dyn Fn(f64) -> bool| {
        let steps = run_shaped(Shape { bytes: 12_000_000, ..SMALL }, |step| match step.threads {
            1 => FULL,
            _ if is_taken(step.now) => Pace { speed: 0.5, busy: 0.25, stalled: 0.5 },
            _ => Pace { speed: 2.0, ..FULL },
        });
        steps.iter().find(|step| step.threads == 1 && !step.is_trial).map(|step| step.now)
    };
    assert!(first_alone(&|now| now <= 0.06).is_none() || threads::cores() == 1);
    assert!(first_alone(&|now| now <= 1.0).is_some_and(|now| now < 0.2));
    assert!(first_alone(&|now| now % 0.09 <= 0.07).is_some(), "brief losses add up");
}

#[test]
fn one_thread_gets_the_time_to_warm_its_cache() {
    let steps = run(|step| match step.threads {
        1 => Pace { speed: (0.5 + 20.0 * step.age).min(1.0), ..FULL },
        _ => Pace { speed: 0.75, ..FULL },
    });
    assert!(share_on_threads(&steps) < 0.15, "{}", share_on_threads(&steps));
}

#[test]
fn a_cold_thread_is_not_judged_by_the_best_moments_of_threads() {
    for offset in (0..20).map(|it| f64::from(it) * PHASE_SECONDS) {
        let steps = run(|step| match step.threads {
            1 => Pace { speed: (0.5 + 30.0 * step.age).min(1.0), ..FULL },
            // They stop half of the time, as if to renew their logs.
            _ if (step.now + offset) % 0.02 < 0.01 => Pace { speed: 1.3, ..FULL },
            _ => Pace { speed: 0.2, ..FULL },
        });
        let alone = steps.iter().find(|step| step.threads == 1 && !step.is_trial);
        let alone = alone.map(|step| step.now);
        assert!(alone.is_some_and(|now| now < 0.4), "{alone:?} at an offset of {offset}");
    }
}

#[test]
fn threads_that_are_fast_only_in_their_trials_are_given_up() {
    let steps = run(|step| match step.threads {
        1 => FULL,
        _ => Pace { speed: if step.age < 0.03 { 1.2 } else { 0.7 }, ..FULL },
    });
    assert!(share_on_threads(&steps) < 0.25, "{}", share_on_threads(&steps));
}

#[test]
fn busy_threads_that_copy_large_events_are_compared_with_one() {
    // Moving is too dear for a trial on the off chance, and the threads never wait.
    let steps = run_shaped(Shape { bytes: 4_000_000, event_bytes: 1024, ..SMALL }, |step| Pace {
        speed: if step.threads == 1 { 0.35 } else { 0.25 },
        ..FULL
    });
    assert!(share_on_threads(&steps) < 0.15, "{}", share_on_threads(&steps));
}

#[test]
fn a_run_with_no_known_end_soon_compares_busy_threads_with_one() {
    let steps = run_shaped(Shape { bytes: 50_000, has_end: false, ..SMALL }, |step| Pace {
        speed: if step.threads == 1 { 0.7 } else { 0.5 },
        ..FULL
    });
    let first_alone = steps.iter().find(|step| step.threads == 1).map(|step| step.now);
    assert!(first_alone.is_some_and(|now| now < 0.1), "{first_alone:?}");
}

#[test]
fn a_rate_from_a_slow_start_of_the_model_does_not_keep_idle_threads() {
    let steps = run(|step| {
        let model = if step.now < 0.2 { 0.2 } else { 1.0 };
        match step.threads {
            1 => Pace { speed: model, ..FULL },
            _ if step.now < 0.2 => Pace { speed: 0.25, busy: 0.3, stalled: 0.0 },
            _ => Pace { speed: 0.6, busy: 0.3, stalled: 0.0 },
        }
    });
    assert!(share_on_threads(&steps) < 0.2, "{}", share_on_threads(&steps));
}

#[test]
fn one_thread_is_timed_anew_when_events_have_become_cheap() {
    let steps = run(|step| match (step.threads, step.now < 0.2) {
        (1, is_early) => Pace { speed: if is_early { 0.2 } else { 1.0 }, ..FULL },
        (_, true) => Pace { speed: 0.3, ..FULL },
        (_, false) => Pace { speed: 0.6, busy: 0.55, stalled: 0.0 },
    });
    let alone = steps.iter().find(|step| step.threads == 1 && step.now > 0.2).map(|step| step.now);
    assert!(alone.is_some_and(|now| now < 0.23), "{alone:?}");
}

#[test]
fn events_that_are_always_cheaper_on_threads_cause_few_trials() {
    let steps = run(|step| match step.threads {
        1 => Pace { speed: 0.2, ..FULL },
        _ => Pace { speed: 0.4, busy: 0.55, stalled: 0.0 },
    });
    assert!(share_on_threads(&steps) > 0.95 || threads::cores() == 1);
}

#[test]
fn dear_copies_make_trials_of_one_thread_rarer() {
    let trials = |recopying_seconds: f64| {
        let steps = run_shaped(Shape { recopying_seconds, ..SMALL }, |step| match step.threads {
            1 => FULL,
            _ => Pace { speed: 1.1, busy: 0.8, stalled: 0.0 },
        });
        steps.iter().filter(|step| step.threads == 1 && step.age == 0.0).count()
    };
    let (cheap, dear) = (trials(0.0), trials(0.02));
    assert!(dear < cheap || threads::cores() == 1, "{dear} against {cheap}");
}

#[test]
fn threads_with_a_clear_lead_are_seldom_interrupted() {
    let steps = run(|step| Pace { speed: if step.threads == 1 { 1.0 } else { 1.3 }, ..FULL });
    let trials = steps.iter().filter(|step| step.threads == 1 && step.age == 0.0).count();
    assert!((1..=2).contains(&trials) || threads::cores() == 1, "{trials}");
}

#[test]
fn a_failed_trial_is_not_repeated_just_before_the_end() {
    // With one core, threads are never tried again.
    for seconds in (50..200).map(|it| f64::from(it) / 100.0).filter(|_| threads::cores() > 1) {
        let steps = run_shaped(Shape { seconds, ..SMALL }, |step| match step.threads {
            1 => FULL,
            _ => Pace { speed: 0.3, busy: 0.5, stalled: 0.0 },
        });
        let returns = steps.iter().skip(1).filter(|step| step.threads > 1 && step.age == 0.0);
        let times: Vec<f64> = returns.map(|step| step.now).collect();
        assert!(times.len() >= 2 || seconds < 1.5, "a repeat that can pay is made: {times:?}");
        assert!(times.iter().all(|&now| now < 0.97 * seconds), "{times:?} of {seconds} s");
    }
}
