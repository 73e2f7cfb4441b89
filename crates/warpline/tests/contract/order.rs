use warpline::prelude::*;

use crate::on_every_engine;
use crate::script::Script;

struct Ties;

impl Model for Ties {
    type Time = u64;
    type State = ();
    type Event = (i8, char);

    fn lps(&self) -> u32 {
        3
    }

    fn priority(event: &(i8, char)) -> impl Ord {
        event.0
    }

    fn init(&self, cx: &mut Context<Self>) {
        let sends: &[(u32, u64, (i8, char))] = match cx.id() {
            0 => &[(1, 6, (-9, 'h')), (2, 5, (0, 'c')), (1, 5, (0, 'd'))],
            1 => &[(0, 5, (1, 'f')), (0, 5, (0, 'e'))],
            _ => &[(0, 5, (-1, 'b')), (1, 4, (9, 'a'))],
        };
        sends.iter().for_each(|&(to, time, event)| cx.send_at(to, time, event));
    }

    fn handle(&self, _: &mut (), &(_, letter): &(i8, char), cx: &mut Context<Self>) {
        write!(cx, "{letter}");
        if letter == 'b' {
            cx.send(1, 0, (-9, 'g'));
        }
    }
}

#[test]
fn events_follow_time_depth_priority_sender_and_count() {
    on_every_engine(|| Simulation::new(Ties), |(_, stdout)| assert_eq!(stdout, "abcdefgh"));
}

#[test]
fn a_zero_delay_chain_may_be_long() {
    let chain = || {
        let init = |cx: &mut Context<Script<u64, u64, ()>>| {
            (cx.id() == 0).then(|| cx.send(0, 7, ()));
            0
        };
        // Each LP passes the event on after a hundred turns.
        Script::new(4, init, |turns, _, cx| {
            *turns += 1;
            let next = (cx.id() + u32::from(turns.is_multiple_of(100))) % 4;
            (cx.id() < 3 || *turns < 25_000).then(|| cx.send(next, 0, ()));
        })
    };
    on_every_engine(
        move || Simulation::new(chain()),
        |(report, _)| {
            let report = report.unwrap();
            assert_eq!(
                (report.committed_events, report.end_time, report.states[3]),
                (100_000, 7, 25_000)
            );
        },
    );
}

#[test]
fn a_delay_too_small_for_a_large_time_still_follows_its_parent() {
    let countdown = || {
        let mut model = Script::<f64, (), ()>::new(
            4,
            |cx| _ = (cx.id() == 3).then(|| cx.send(3, 1e18, ())),
            |_, _, cx| {
                write!(cx, "{}", cx.id());
                (cx.id() > 0).then(|| cx.send(cx.id() - 1, 1e-9, ()));
            },
        );
        model.lookahead = 1e-9;
        Simulation::new(model)
    };
    on_every_engine(countdown, |(report, stdout)| {
        assert_eq!((report.unwrap().end_time, &*stdout), (1e18, "3210"))
    });
}

#[test]
fn a_stream_depends_on_the_seed_and_the_id_alone() {
    let draws = |lps, seed| {
        let model =
            Script::<u64, u64, ()>::new(lps, |cx| cx.random_range(0..u64::MAX), |_, _, _| {});
        Simulation::new(model).with_seed(seed).run().unwrap().states
    };
    assert_eq!(draws(3, 7), draws(9, 7)[..3]);
    let mut all = [draws(500, 0), draws(500, 1)].concat();
    all.sort_unstable();
    all.dedup();
    assert_eq!(all.len(), 1000);
}
