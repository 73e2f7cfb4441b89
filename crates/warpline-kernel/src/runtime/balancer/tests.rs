//! The load balancer's decisions on made-up measurements.

use super::*;

const PHASE_SECONDS: f64 = 1e-3;

/// Runs a model that is twice as fast on two threads as on one, but half as fast while another program has a
/// core, which is so for the first `taken_seconds`. Returns the seconds after that until threads are kept.
fn delay_until_threads(taken_seconds: f64) -> f64 {
    let may = Permissions { threads: true, ..Permissions::default() };
    let mut balancer = LoadBalancer::new(may, 64, Layout::Threads { count: 2, owners: None }, None);
    let mut has_left_threads = false;
    for phase in 1..10_000 {
        let (now, threads) = (f64::from(phase) * PHASE_SECONDS, balancer.layout.threads());
        let is_steady = matches!(balancer.stage, Stage::Steady);
        has_left_threads |= is_steady && threads == 1;
        if is_steady && threads == 2 && now > taken_seconds {
            assert!(has_left_threads, "it stayed on threads that were slower");
            return now - taken_seconds;
        }
        let share = if threads == 2 && now <= taken_seconds { 0.25 } else { 1.0 };
        let counts = Counts {
            processed_events: (share * 10_000.0) as u64,
            busy_nanoseconds: (share * PHASE_SECONDS * 1e9) as u64,
            ..Counts::default()
        };
        balancer.after_phase(&Measurement {
            counts: &vec![counts; threads],
            seconds: PHASE_SECONDS,
            stalled_seconds: if share < 1.0 { PHASE_SECONDS / 2.0 } else { 0.0 },
            elapsed: now,
            progress: now / 10.0,
            size: 200_000,
            recopying_seconds: 0.0,
            has_payloads: false,
            has_windows: false,
            has_batches: false,
        });
    }
    f64::INFINITY
}

#[test]
fn threads_return_soon_after_their_core_does() {
    // With one core, threads are never tried again.
    for taken_seconds in [0.3, 0.5, 1.0].into_iter().filter(|_| threads::cores() > 1) {
        let delay = delay_until_threads(taken_seconds);
        assert!(delay < taken_seconds + 0.1, "{delay} s after {taken_seconds} s");
    }
}
