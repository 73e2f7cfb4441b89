//! The context's draws are those of the first release's `warpline` binary. These tests are built
//! with `num-traits/std`, which that binary did not have, and which must change nothing.

use warpline::prelude::*;

use crate::script::Script;

type Drawing = Script<u64, u64, ()>;
type Draw = fn(&mut Context<Drawing>) -> f64;

/// Each is drawn 500 times, one after the other, from one stream. The numbers are the first value
/// and a hash of all values' bits.
const DRAWS: [(Draw, f64, u64); 13] = [
    (|cx| cx.uniform(), 0.950161381935685, 0x94e503022716cb26),
    (|cx| cx.exponential(2.0), 1.3498394887494751, 0xb3971a6b78133575),
    (|cx| cx.normal(1.0, 2.0), -0.04932132221173968, 0x92b236a36bca16c7),
    (|cx| cx.gamma(0.3, 2.0), 0.8386525077594538, 0x9684a3e7a305b2f7),
    (|cx| cx.gamma(1.0, 3.0), 0.33142709954156135, 0x4ce997ba0bec2bd8),
    (|cx| cx.gamma(2.5, 2.0), 3.7877805412324235, 0xd315c40a5e3b6c52),
    (|cx| cx.poisson(3.0) as f64, 5.0, 0x770c000000000000),
    (|cx| cx.poisson(40.0) as f64, 33.0, 0x7564800000000000),
    (|cx| cx.zipf(1000, 1.2) as f64, 1.0, 0xf358980000000000),
    (|cx| cx.zipf(1 << 53, 0.3) as f64, 537026077900007.0, 0xb05b204e16691c77),
    (|cx| cx.zipf(1 << 60, 1.0) as f64, 22065870627390.0, 0x9b7a55eada308420),
    (|cx| cx.random_range(0.5..2.0), 1.032506511529863, 0x9f612bf47aa13e32),
    (|cx| cx.random_range(1..=6).into(), 5.0, 0xdce4000000000000),
];

#[test]
fn draws_have_the_released_values() {
    let init = |cx: &mut Context<Drawing>| {
        for (index, (draw, first, hash)) in DRAWS.into_iter().enumerate() {
            let values: Vec<f64> = (0..500).map(|_| draw(cx)).collect();
            let add = |hash: u64, value: &f64| hash.wrapping_mul(31).wrapping_add(value.to_bits());
            assert_eq!((values[0], values.iter().fold(0, add)), (first, hash), "draw {index}");
        }
        0
    };
    Simulation::new(Script::new(1, init, |_, _, _| {})).with_seed(7).run().unwrap();
}
