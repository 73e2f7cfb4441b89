//! Agents on a grid that peek at their neighbours: the majority-vote model of opinions.
//!
//! Now and then an agent looks at its four neighbours, and takes the opinion of most of them. No agent
//! has to tell the others when it changes its mind, or to keep a copy of what they think.
//!
//! ```sh
//! cargo run --example grid_agents
//! ```

use warpline::prelude::*;

/// A square whose edges wrap around, with an LP for each agent. Its side must be at least 3.
struct Town {
    side: u32,
}

impl Town {
    fn neighbours(&self, agent: u32) -> [u32; 4] {
        let (side, row, column) = (self.side, agent / self.side, agent % self.side);
        [(1, 0), (side - 1, 0), (0, 1), (0, side - 1)]
            .map(|(down, right)| (row + down) % side * side + (column + right) % side)
    }
}

impl Model for Town {
    type Time = f64;
    /// Whether the agent is in favour.
    type State = bool;
    /// The agent thinks again.
    type Event = ();

    fn lps(&self) -> u32 {
        self.side * self.side
    }

    fn init(&self, cx: &mut Context<Self>) -> bool {
        let pause = cx.exponential(1.0);
        cx.send(cx.id(), pause, ());
        cx.chance(0.5)
    }

    fn handle(&self, is_in_favour: &mut bool, _: &(), cx: &mut Context<Self>) {
        // The peek sees the neighbours exactly as they are at this event, on any number of threads.
        let in_favour = cx.peek_many(&self.neighbours(cx.id()), |opinions| {
            opinions.iter().filter(|opinion| ***opinion).count()
        });
        *is_in_favour = if in_favour == 2 { cx.chance(0.5) } else { in_favour > 2 };
        let pause = cx.exponential(1.0);
        cx.send(cx.id(), pause, ());
    }

    fn finish(&self, town: &mut Snapshot<Self>, results: &mut Results) {
        let pairs = (0..self.lps()).flat_map(|agent| self.neighbours(agent).map(|it| (agent, it)));
        let agreeing = pairs.filter(|&(one, other)| town.state(one) == town.state(other)).count();
        results.record("agreement", agreeing as f64 / f64::from(4 * self.lps()));
    }
}

fn main() -> Result<(), warpline::Error> {
    let side = 32;
    let report = Simulation::new(Town { side }).until(10.0).run()?;
    for row in report.states.chunks(side as usize) {
        println!("{}", String::from_iter(row.iter().map(|&yes| if yes { "##" } else { ". " })));
    }
    report.results.iter().for_each(|(name, value)| println!("{name}: {value:.2}"));
    Ok(())
}

#[test]
fn neighbours_come_to_agree_alike_on_any_engine() {
    let run = |engine, until| {
        let simulation = Simulation::new(Town { side: 16 }).with_engine(engine).with_threads(2);
        let report = simulation.until(until).run().unwrap();
        (report.results.number("agreement").unwrap(), report.states)
    };
    let (before, after) = (run(Engine::Sequential, 0.0), run(Engine::Sequential, 10.0));
    assert!((before.0 - 0.5).abs() < 0.1 && after.0 > 0.8, "{} and {}", before.0, after.0);
    assert_eq!(run(Engine::Optimistic, 10.0), after);
}
