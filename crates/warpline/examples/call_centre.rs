//! A call centre whose callers give up: the M/M/n+M queue, also known as Erlang A.
//!
//! A caller who has to wait sets a timer for the end of their patience, and an agent who answers
//! cancels it.
//!
//! ```sh
//! cargo run --example call_centre
//! ```

use std::collections::BTreeMap;

use warpline::Timer;
use warpline::prelude::*;

/// Independent centres, one for each LP. Times are in minutes, and all are exponential.
#[derive(Clone, Copy)]
struct CallCentres {
    agents: u32,
    mean_gap: f64,
    mean_talk: f64,
    mean_patience: f64,
}

#[derive(Clone, Default)]
struct Centre {
    busy_agents: u32,
    /// By the caller's number, so the first has waited longest.
    waiting: BTreeMap<u64, Timer>,
    calls: u64,
    abandoned: u64,
}

#[derive(Clone)]
enum Event {
    Call,
    EndOfTalk,
    GiveUp { caller: u64 },
}

impl CallCentres {
    fn answer(&self, centre: &mut Centre, cx: &mut Context<Self>) {
        centre.busy_agents += 1;
        let talk = cx.exponential(self.mean_talk);
        cx.send(cx.id(), talk, Event::EndOfTalk);
    }

    /// The share of callers who give up, from the stationary distribution of the callers present.
    fn erlang_a(&self) -> f64 {
        let (mut weight, mut total, mut giving_up) = (1.0, 1.0, 0.0);
        for callers in 1..1000_u32 {
            let talking = f64::from(callers.min(self.agents)) / self.mean_talk;
            let waiting = f64::from(callers.saturating_sub(self.agents)) / self.mean_patience;
            weight /= self.mean_gap * (talking + waiting);
            (total, giving_up) = (total + weight, giving_up + weight * waiting);
        }
        giving_up / total * self.mean_gap
    }
}

impl Model for CallCentres {
    type Time = f64;
    type State = Centre;
    type Event = Event;

    fn lps(&self) -> u32 {
        8
    }

    fn init(&self, cx: &mut Context<Self>) -> Centre {
        cx.send(cx.id(), 0.0, Event::Call);
        Centre::default()
    }

    fn handle(&self, centre: &mut Centre, event: &Event, cx: &mut Context<Self>) {
        match *event {
            Event::Call => {
                centre.calls += 1;
                if centre.busy_agents < self.agents {
                    self.answer(centre, cx);
                } else {
                    let (caller, patience) = (centre.calls, cx.exponential(self.mean_patience));
                    centre.waiting.insert(caller, cx.set_timer(patience, Event::GiveUp { caller }));
                }
                let gap = cx.exponential(self.mean_gap);
                cx.send(cx.id(), gap, Event::Call);
            }
            Event::EndOfTalk => {
                centre.busy_agents -= 1;
                if let Some((_, patience)) = centre.waiting.pop_first() {
                    cx.cancel_timer(patience);
                    self.answer(centre, cx);
                }
            }
            // This never comes for a caller who was answered.
            Event::GiveUp { caller } => {
                centre.waiting.remove(&caller);
                centre.abandoned += 1;
            }
        }
    }
}

const MODEL: CallCentres =
    CallCentres { agents: 10, mean_gap: 0.4, mean_talk: 4.0, mean_patience: 2.0 };

fn abandoned_share() -> Result<f64, warpline::Error> {
    let centres = Simulation::new(MODEL).until(10_000.0).run()?.states;
    let sum = |count: fn(&Centre) -> u64| centres.iter().map(count).sum::<u64>() as f64;
    Ok(sum(|centre| centre.abandoned) / sum(|centre| centre.calls))
}

fn main() -> Result<(), warpline::Error> {
    let (simulated, theory) = (100.0 * abandoned_share()?, 100.0 * MODEL.erlang_a());
    println!("{simulated:.1}% of the callers gave up, and Erlang A says {theory:.1}%");
    Ok(())
}

#[test]
fn callers_give_up_as_erlang_a_says() {
    let (simulated, theory) = (abandoned_share().unwrap(), MODEL.erlang_a());
    assert!((simulated / theory - 1.0).abs() < 0.04, "{simulated} against {theory}");
}
