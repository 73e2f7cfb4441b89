use warpline::Engine;
use warpline_models::phold::Phold;

use crate::support::{assert_near, parse, run_with};

#[test]
fn each_event_recurs_once_per_mean_delay() {
    for flags in ["", "--mean 4 --lookahead 3 --remote 1", "--hot-probability 0.5"] {
        let model = Phold::new(parse(&format!("--lps 50 --events-per-lp 3 {flags}"))).unwrap();
        let run = run_with(model, |simulation| simulation.with_engine(Engine::Sequential));
        assert_near(run.report.committed_events as f64, 50.0 * 3.0 * 1000.0, 0.01);
    }
}
