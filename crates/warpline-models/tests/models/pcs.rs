use warpline_models::pcs::Pcs;

use crate::support::{Run, assert_near, parse, run};

fn simulate(flags: &str, until: f64) -> Run<Pcs> {
    run(Pcs::new(parse(flags)).unwrap(), until)
}

fn erlang_b(load: f64, channels: u32) -> f64 {
    (1..=channels).fold(1.0, |loss, channel| load * loss / (f64::from(channel) + load * loss))
}

#[test]
fn blocking_without_handoffs_follows_erlang_b() {
    for (channels, utilization) in [(1, 0.5), (5, 0.6), (10, 0.9), (20, 1.5)] {
        let load = f64::from(channels) * utilization;
        let flags =
            format!("--cells 10 --channels {channels} --utilization {utilization} --residence inf");
        let run = simulate(&flags, 15_000.0 * 120.0 / load);
        assert_near(run.number("offered_calls"), 150_000.0, 0.01);
        let blocking = run.number("blocked_calls") / run.number("offered_calls");
        assert_near(blocking, erlang_b(load, channels), 0.04);
        assert_eq!(run.number("handoffs"), 0.0);
    }
}

#[test]
fn a_short_run_is_already_in_the_steady_state() {
    let run = simulate("--cells 20000 --channels 8 --utilization 1 --residence inf", 30.0);
    let blocking = erlang_b(8.0, 8);
    assert_near(run.number("offered_calls"), 40_000.0, 0.02);
    assert_near(run.number("blocking_probability"), blocking, 0.05);
    assert_near(run.number("initial_calls"), 160_000.0 * (1.0 - blocking), 0.01);
    assert_near(run.number("active_calls"), run.number("initial_calls"), 0.01);
}

#[test]
fn handoffs_cross_each_shared_side_at_the_rate_of_theory() {
    for (cells, shared_sides) in [(1, 0.0), (2, 1.0), (7, 10.0), (16, 33.0)] {
        let until = 1e6 / f64::from(cells);
        let flags = format!("--cells {cells} --channels 50 --utilization 0.1 --residence 60");
        let run = simulate(&flags, until);
        // Each cell holds 5 calls, and each of them leaves by a given side once in 6 residences.
        let expected = 2.0 * shared_sides * 5.0 / (6.0 * 60.0) * until;
        assert_near(run.number("handoffs"), expected, 0.04);
        if cells > 1 {
            // Hand-offs pick calls in proportion to their length, which doubles the mean.
            assert_near(run.number("mean_handoff_call_duration"), 240.0, 0.04);
        }
    }
}

#[test]
fn every_call_is_accounted_for_under_overload() {
    let run = simulate("--cells 13 --channels 4 --utilization 2 --residence 40", 5000.0);
    let outcomes = ["blocked_calls", "dropped_handoffs", "completed_calls", "active_calls"];
    let outcomes = outcomes.map(|name| run.number(name));
    assert!(outcomes.iter().all(|&count| count > 0.0), "{outcomes:?}");
    assert!(run.number("active_calls") <= 13.0 * 4.0);
    let calls = run.number("initial_calls") + run.number("offered_calls");
    assert_eq!(calls, outcomes.iter().sum::<f64>());
}

#[test]
fn power_follows_the_link_budget_and_rises_with_interference() {
    let alone = simulate("--cells 20 --channels 1 --residence inf", 1e6);
    // In dB: noise, threshold, and the means of path loss over a disc, Rayleigh fading and rain.
    let path_loss = 128.0 + 37.0 * (0.5_f64.ln() - 0.5) / 10_f64.ln();
    let budget = -110.0 + 9.03 + path_loss + 2.51 + 0.23;
    assert_near(alone.number("mean_power_dbm"), budget, 0.03);

    let crowded = simulate("--cells 4 --residence inf", 1500.0);
    let rise = crowded.number("mean_power_dbm") - alone.number("mean_power_dbm");
    assert!((0.3..6.0).contains(&rise), "{rise} dB");
    let limited = crowded.number("power_limited_setups") / crowded.number("offered_calls");
    assert!((0.001..0.1).contains(&limited), "{limited}");
    assert_eq!(crowded.number("blocked_calls"), 0.0);
}

#[test]
fn logging_prints_its_share_of_events_and_changes_nothing() {
    let logging = |share| simulate(&format!("--cells 9 --channels 9 --log-fraction {share}"), 1e5);
    let silent = logging(0.0);
    assert_eq!(silent.output, "");
    for (share, tolerance) in [(0.02, 0.1), (0.35, 0.03), (1.0, 0.0)] {
        let Run { report, output } = logging(share);
        let expected = share * report.committed_events as f64;
        assert_near(output.lines().count() as f64, expected, tolerance);
        assert_eq!(report.digest, silent.report.digest);
        assert_eq!(report.results, silent.report.results);
    }
}

#[test]
fn the_log_holds_each_cells_handoffs_and_their_mean_duration() {
    let run = simulate("--cells 3 --channels 9 --log-fraction 1", 1e4);
    let (mut handoffs, mut seconds) = (0.0, 0.0);
    for cell in 0..3 {
        let last = run.output.lines().rfind(|line| line.contains(&format!("\tcell {cell}\t")));
        let numbers: Vec<f64> = last.unwrap().split_whitespace().flat_map(str::parse).collect();
        handoffs += numbers[2];
        seconds += numbers[2] * numbers[3];
    }
    assert_eq!(handoffs, run.number("handoffs"));
    assert_near(seconds / handoffs, run.number("mean_handoff_call_duration"), 1e-4);
}
