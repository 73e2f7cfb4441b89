use std::panic::catch_unwind;
use std::sync::Mutex;

use proptest::prelude::*;
use warpline::prelude::*;
use warpline::stats::{Histogram, Level, LevelSummary, Tally, TimeSeries};

use crate::ends::clocks;
use crate::on_every_engine;
use crate::script::Script;

#[test]
fn a_tally_keeps_its_variance_beside_a_large_mean() {
    let parts = [&[4.0, 7.0][..], &[], &[13.0], &[16.0]];
    let tallies = parts.map(|part| part.iter().map(|number| number + 1e9).collect::<Tally>());
    let mut whole: Tally = tallies.iter().sum();
    assert_eq!((whole.count(), whole.mean(), whole.variance()), (4, Some(1e9 + 10.0), Some(30.0)));
    assert_eq!((whole.min(), whole.max()), (Some(1e9 + 4.0), Some(1e9 + 16.0)));
    whole.reset();
    assert_eq!((whole.count(), whole.mean(), whole.min()), (0, None, None));
    assert_eq!(tallies[2].variance(), None);
}

#[test]
fn a_level_is_weighted_by_time_and_forgets_a_warm_up() {
    let mut queue = Level::new(0_u64, 9.0);
    queue.set(5_u64, 2.0);
    queue.reset(10_u64);
    queue.add(14_u64, 3.0);
    let summary = queue.summary(20_u64);
    assert_eq!((summary.mean(), summary.min(), summary.max()), (Some(3.8), Some(2.0), Some(5.0)));
    let pooled: LevelSummary = [summary, Level::new(0.0, -1.0).summary(30.0)].into_iter().sum();
    assert_eq!((pooled.duration(), pooled.mean(), pooled.min()), (40.0, Some(0.2), Some(-1.0)));
    assert_eq!(Level::default().summary(0.0).mean(), None);
}

#[test]
fn quantiles_within_their_bound_and_merging_keeps_the_bins() {
    let number = prop_oneof![Just(0.0), -1e6..1e6, 0.0..1e-3];
    let cases = (prop::collection::vec(number, 1..200), 0..=100_usize);
    let mut runner = proptest::test_runner::TestRunner::deterministic();
    let verify = |(mut numbers, percent): (Vec<f64>, usize)| {
        let whole: Histogram = numbers.iter().copied().collect();
        let merged: Histogram = numbers.chunks(7).map(|it| Histogram::from_iter(it.to_vec())).sum();
        assert!(whole.bins().eq(merged.bins()));
        numbers.sort_by(f64::total_cmp);
        let exact = numbers[(numbers.len() * percent).div_ceil(100).max(1) - 1];
        let found = whole.quantile(percent as f64 / 100.0).unwrap();
        assert!((found - exact).abs() <= 0.008 * exact.abs(), "{found} for {exact}");
        let mut rest = numbers.iter();
        for bin in whole.bins() {
            assert!(
                rest.by_ref().take(bin.count as usize).all(|it| (bin.low..=bin.high).contains(it))
            );
        }
        assert_eq!(rest.len(), 0);
        Ok(())
    };
    runner.run(&cases, verify).unwrap();
}

#[test]
fn misuse_of_a_statistic_is_named() {
    let misuses: [(fn(), &str); 4] = [
        (|| Tally::new().add(f64::NAN), "a tally takes only finite numbers, not NaN"),
        (|| Histogram::new().add(f64::INFINITY), "a histogram takes only finite numbers, not inf"),
        (|| _ = Histogram::new().quantile(50.0), "a quantile must be from 0 to 1, not 50"),
        (
            || Level::new(3.0, 0.0).add(2.0, 1.0),
            "a level that changed at time 3 cannot go back to 2",
        ),
    ];
    for (misuse, message) in misuses {
        assert_eq!(*catch_unwind(misuse).unwrap_err().downcast::<String>().unwrap(), message);
    }
}

#[test]
fn results_get_the_figures_that_exist() {
    let mut results = Results::default();
    results.record_tally("one", &Tally::from_iter([3.0]));
    results.record_level("level", &Level::new(0.0, 2.0).summary(4.0));
    results.record_histogram("none", &Histogram::new());
    results.record_histogram("two", &Histogram::from_iter([0.0, 8.0]));
    let all: Vec<_> = results.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let expected = "one_count=1 one_mean=3 one_min=3 one_max=3 level_mean=2 level_min=2 level_max=2 \
        none=no numbers none_count=0 two=2 numbers from 0 to 8 two_count=2 two_mean=4 two_min=0 \
        two_p50=0 two_p90=8 two_p99=8 two_max=8";
    assert_eq!(all.join(" "), expected);
}

#[test]
fn merged_statistics_have_the_same_bits_on_every_engine() {
    type Hops = Script<f64, (Tally, Histogram, Level), f64>;
    let hop = |cx: &mut Context<Hops>| {
        let (to, delay) = (cx.random_lp(), cx.exponential(1.0));
        cx.send(to, delay, delay);
    };
    let simulation = move || {
        let init = move |cx: &mut Context<Hops>| (hop(cx), Default::default()).1;
        let model = Script::new(16, init, move |(tally, histogram, level), &delay, cx| {
            tally.add(delay);
            histogram.add(delay);
            level.set(cx.now(), delay);
            hop(cx);
        });
        Simulation::new(model).until(200.0)
    };
    let first = Mutex::new(None);
    on_every_engine(simulation, move |(report, _)| {
        let states = report.unwrap().states;
        let tally: Tally = states.iter().map(|state| state.0).sum();
        let histogram: Histogram = states.iter().map(|state| &state.1).sum();
        let level: LevelSummary = states.iter().map(|state| state.2.summary(200.0)).sum();
        assert!((tally.std_dev().unwrap() - 1.0).abs() < 0.1);
        assert!((histogram.quantile(0.5).unwrap() - 2_f64.ln()).abs() < 0.07);
        let merged = (tally, histogram, level);
        assert_eq!(*first.lock().unwrap().get_or_insert(merged.clone()), merged);
    });
}

#[test]
fn series_are_thinned_in_the_report_and_whole_in_the_csv() {
    let mut model = clocks(|_| true);
    let observe = |snapshot: &mut Snapshot<Script<u64, u64, ()>>| {
        snapshot.record("ticks", *snapshot.state(0) as f64);
        if snapshot.now() == 2 {
            snapshot.record("=1+\"a\",\nb", f64::NAN);
            write!(snapshot, "seen");
        }
    };
    model.observer = Some((1, Box::new(observe)));
    let (mut csv, mut stdout, until) = (Vec::new(), Vec::new(), TimeSeries::CAPACITY as u64 + 4);
    let simulation = Simulation::new(model).with_engine(Engine::Sequential).until(until);
    let report = simulation.with_series_csv(&mut csv).with_stdout(&mut stdout).run().unwrap();
    let csv = String::from_utf8(csv).unwrap();
    let head = "time,series,value\n1,\"ticks\",0\n2,\"ticks\",1\n2,\"'=1+\"\"a\"\",\nb\",\n3,\"ticks\",2\n";
    assert!(csv.starts_with(head) && csv.matches("ticks").count() as u64 == until, "{csv}");
    let [ticks, odd] = &report.series[..] else { panic!("{:?}", report.series) };
    let expected = (1..=until).step_by(2).map(|time| (time as f64, time as f64 - 1.0));
    assert!(ticks.stride() == 2 && ticks.points().iter().copied().eq(expected));
    assert_eq!((odd.name(), odd.stride(), &stdout[..]), ("=1+\"a\",\nb", 1, &b"seen"[..]));
}
