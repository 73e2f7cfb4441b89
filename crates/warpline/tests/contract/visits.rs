use std::num::NonZeroU32;

use warpline::Checkpoints;
use warpline::prelude::*;

use crate::common::in_time;
use crate::on_every_engine;
use crate::script::Script;

pub type Registers = Script<u64, Vec<u32>, ()>;

/// Four LPs that each have one event at time 1, and start with their id as their state.
fn registers(
    act: impl Fn(&mut Vec<u32>, &mut Context<Registers>) + Send + Sync + 'static,
) -> Registers {
    let init = |cx: &mut Context<Registers>| {
        cx.send(cx.id(), 1, ());
        vec![cx.id()]
    };
    Script::new(4, init, move |own, _, cx| act(own, cx))
}

#[test]
fn a_cycle_of_simultaneous_visits_follows_the_order() {
    let run = || {
        Simulation::new(registers(|own, cx| {
            let next = (cx.id() + 1) % 4;
            own.push(cx.peek(next, |other| other.len() as u32));
            cx.visit(next, |other| other.push(10 * own.len() as u32));
        }))
    };
    on_every_engine(run, |(report, _)| {
        let expected = [vec![0, 1, 30], vec![1, 20, 1], vec![2, 30, 1], vec![3, 30, 2]];
        assert_eq!(report.unwrap().states, expected);
    });
}

#[test]
fn several_states_come_in_the_order_asked_for() {
    let run = || {
        Simulation::new(registers(|own, cx| {
            if cx.id() == 1 {
                cx.visit_many(&[3, 0, 2], |all| {
                    (100..).zip(all).for_each(|(mark, state)| state.push(mark))
                });
                own.extend(cx.peek_many(&[2, 0], |all| [all[0][1], all[1][1]]));
                assert_eq!(cx.visit_many(&[], |all| all.len()), 0);
            }
        }))
    };
    on_every_engine(run, |(report, _)| {
        assert_eq!(
            report.unwrap().states,
            [vec![0, 101], vec![1, 102, 101], vec![2, 102], vec![3, 100]]
        );
    });
}

#[test]
fn a_visit_can_make_its_target_done() {
    let run = || {
        let mut model = registers(|own, cx| {
            own.push(0);
            (cx.id() == 2).then(|| cx.visit(3, |other| other.push(9)));
        });
        model.is_done = |state| state.len() > 1;
        Simulation::new(model)
    };
    on_every_engine(run, |(report, _)| {
        let report = report.unwrap();
        assert_eq!(
            (report.stop_reason, report.committed_events, &*report.states[3]),
            (StopReason::AllDone, 3, &[3, 9][..])
        );
    });
}

#[test]
fn a_wrong_target_is_named() {
    let fails = |wrong: fn(&mut Context<Registers>), message: &'static str| {
        on_every_engine(
            move || Simulation::new(registers(move |_, cx| wrong(cx))),
            move |(report, _)| {
                let error = report.unwrap_err().to_string();
                assert!(error.starts_with(message) && error.contains(file!()), "{error}");
            },
        );
    };
    fails(|cx| cx.visit(cx.id(), |_| ()), "LP 0 visited itself at time 1");
    fails(|cx| cx.peek(4, |_| ()), "LP 0 visited LP 4 at time 1, but the model has 4 LPs (0 to 3)");
    fails(|cx| cx.peek_many(&[2, 1, 2], |_| ()), "LP 0 visited LP 2 twice at once at time 1");

    let early =
        || Simulation::new(Registers::new(2, |cx| cx.peek(1 - cx.id(), Vec::clone), |_, _, _| {}));
    on_every_engine(early, |(report, _)| {
        assert!(report.unwrap_err().to_string().contains("in `init`"))
    });
}

#[test]
fn the_conservative_engine_names_what_it_cannot_do() {
    let refusal = |lookahead, threads| {
        let mut model = registers(|_, cx| cx.peek((cx.id() + 1) % 4, |_| ()));
        model.lookahead = lookahead;
        let run = move || {
            Simulation::new(model).with_engine(Engine::Conservative).with_threads(threads).run()
        };
        in_time(run).unwrap_err().to_string()
    };
    assert!(
        refusal(0, 2).starts_with("the model's lookahead is 0, but the conservative engine needs")
    );
    assert_eq!(refusal(1, 1), refusal(1, 2));
    assert!(
        refusal(1, 2)
            .starts_with("LP 0 visited another LP at time 1, which the conservative engine cannot")
    );
}

#[test]
fn one_event_may_reach_a_great_many_lps() {
    const LPS: u32 = 40_000;
    let run = || {
        let init = |cx: &mut Context<Registers>| {
            (cx.id() == 0).then(|| cx.send(0, 1, ()));
            vec![1]
        };
        Simulation::new(Script::new(LPS, init, |own, _, cx| {
            own.push(
                cx.peek_many(&Vec::from_iter(1..LPS), |all| all.iter().map(|state| state[0]).sum()),
            );
        }))
    };
    on_every_engine(run, |(report, _)| assert_eq!(report.unwrap().states[0], [1, LPS - 1]));
}

/// Accounts pay each other in place, mostly within branches of four, whose members change at half time.
fn bank() -> Registers {
    const ACCOUNTS: u32 = 32;
    let init = |cx: &mut Context<Registers>| {
        cx.send(cx.id(), 1, ());
        vec![1000]
    };
    let mut bank = Script::new(ACCOUNTS, init, |own, _, cx| {
        let colleague = cx.id() ^ (cx.random_range(1..4) << (2 * u32::from(cx.now() > 3000)));
        let payee = if cx.chance(0.9) {
            colleague
        } else {
            (cx.id() + cx.random_range(1..ACCOUNTS)) % ACCOUNTS
        };
        let amount = cx.random_range(0..=own[0]);
        own[0] -= amount;
        cx.visit(payee, |other| other[0] += amount);
        let delay = cx.random_range(0..20);
        cx.send(cx.id(), delay, ());
    });
    let audit = |snapshot: &mut Snapshot<Registers>| {
        writeln!(snapshot, "{}", snapshot.states().map(|account| account[0]).sum::<u32>());
    };
    bank.observer = Some((100, Box::new(audit)));
    bank
}

#[test]
fn a_bank_keeps_its_total_at_every_observation() {
    in_time(|| {
        let run = |threads, checkpoints| {
            let mut audits = Vec::new();
            let simulation = Simulation::new(bank())
                .until(6000)
                .with_threads(threads)
                .with_stress(threads as u64);
            let report =
                simulation.with_checkpoints(checkpoints).with_stdout(&mut audits).run().unwrap();
            assert_eq!(String::from_utf8(audits).unwrap(), "32000\n".repeat(60));
            report
        };
        let expected = run(1, Checkpoints::Adaptive).states;
        for (threads, every) in [(2, 0), (3, 1), (4, 5)] {
            let report = run(
                threads,
                NonZeroU32::new(every).map_or(Checkpoints::Adaptive, Checkpoints::Every),
            );
            let counts = report.statistics;
            assert_eq!(report.states, expected);
            assert!(
                counts.rollbacks > 0 && counts.rendezvous > 0 && counts.rendezvous < counts.visits,
                "{counts:?}"
            );
            assert!(counts.groups > 1 && counts.mean_group_lifetime > 0.0, "{counts:?}");
        }
    });
}

/// Events at ticks 1 to 39 all lie in one safe window, and are queued latest first.
fn late_visitors(
    act: fn(&mut Vec<u32>, &mut Context<Registers>),
) -> Simulation<'static, Registers> {
    let init = |cx: &mut Context<Registers>| {
        (1..40).rev().for_each(|tick| cx.send(cx.id(), tick, ()));
        Vec::new()
    };
    let mut model = Script::new(4, init, move |own, _, cx| act(own, cx));
    model.lookahead = 1000;
    Simulation::new(model)
}

#[test]
fn first_visits_inside_a_safe_window_see_the_right_states_even_if_the_handler_catches_panics() {
    let run = || {
        late_visitors(|own, cx| {
            if cx.id() % 2 == 1 || cx.now() < 20 + 5 * u64::from(cx.id()) {
                return own.push(0);
            }
            let peek = || cx.peek(cx.id() + 1, |other| other.len() as u32);
            own.push(std::panic::catch_unwind(std::panic::AssertUnwindSafe(peek)).unwrap_or(0));
        })
    };
    on_every_engine(run, |(report, _)| {
        let seen =
            |from| Vec::from_iter((1..40).map(|tick| if tick < from { 0 } else { tick - 1 }));
        assert_eq!(report.unwrap().states, [seen(20), seen(40), seen(30), seen(40)]);
    });
}
