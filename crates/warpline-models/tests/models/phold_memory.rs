use warpline::memory::cache_bytes;
use warpline_models::phold_memory::PholdMemory;

use crate::support::{assert_near, parse, run};

fn model(flags: &str) -> PholdMemory {
    PholdMemory::new(parse(flags)).unwrap()
}

#[test]
fn flat_and_paged_states_hold_the_same_bytes() {
    let checksum = |flags: &str| {
        let run = run(model(&format!("--lps 8 --state-bytes 100000 {flags}")), 500.0);
        assert_near(run.report.committed_events as f64, 8.0 * 500.0, 0.05);
        run.number("checksum")
    };
    assert_eq!(checksum("--state flat"), checksum("--state paged"));
    assert_ne!(checksum("--state flat"), checksum("--state flat --touch-bytes 24999"));
}

#[test]
fn an_event_may_touch_nothing_or_all_of_any_state() {
    for layout in ["lists", "flat", "paged"] {
        for bytes in [1, 4080, 50_001] {
            let checksums = [0, bytes].map(|touch| {
                let flags = format!("--state {layout} --state-bytes {bytes} --touch-bytes {touch}");
                run(model(&flags), 5.0).number("checksum")
            });
            assert_ne!(checksums[0], checksums[1], "{layout}, {bytes} bytes");
        }
    }
}

#[test]
fn the_cases_follow_the_cache() {
    for (case, caches, share) in
        [("small", 2.0 / 3.0, 0.75), ("large", 3.0, 0.25), ("sparse", 10.0, 0.1)]
    {
        let run = run(model(&format!("--lps 1 --state flat --case {case}")), 1.0);
        assert_near(run.number("state_bytes"), caches * cache_bytes() as f64, 1e-4);
        assert_near(run.number("touch_bytes"), share * run.number("state_bytes"), 1e-4);
    }
}
