//! The oracle against probability theory.

use std::collections::VecDeque;

use warpline::prelude::*;

use crate::script::Script;

#[derive(Clone, Default)]
struct Server {
    arrivals: VecDeque<f64>,
    served: f64,
    time_in_system: f64,
    found_empty: f64,
}

#[derive(Clone, Copy)]
enum Step {
    Generate,
    Arrive,
    Depart,
}

#[test]
fn an_mm1_queue_has_its_known_delay_and_idle_share() {
    for load in [0.3, 0.7] {
        let init = |cx: &mut Context<Script<f64, Server, Step>>| {
            (cx.id() == 0).then(|| cx.send(0, 0.0, Step::Generate));
            Server::default()
        };
        let model = Script::new(2, init, move |server, step, cx| {
            let starts_service = match step {
                Step::Generate => {
                    let gap = cx.exponential(1.0 / load);
                    cx.send(0, gap, Step::Generate);
                    return cx.send(1, 0.0, Step::Arrive);
                }
                Step::Arrive => {
                    server.found_empty += f64::from(server.arrivals.is_empty());
                    server.arrivals.push_back(cx.now());
                    server.arrivals.len() == 1
                }
                Step::Depart => {
                    server.served += 1.0;
                    server.time_in_system += cx.now() - server.arrivals.pop_front().unwrap();
                    !server.arrivals.is_empty()
                }
            };
            if starts_service {
                let service = cx.exponential(1.0);
                cx.send(1, service, Step::Depart);
            }
        });
        let report =
            Simulation::new(model).with_engine(Engine::Sequential).until(1e6).run().unwrap();
        let Server { served, time_in_system, found_empty, .. } = report.states[1];
        assert!((served / 1e6 / load - 1.0).abs() < 0.01);
        assert!((time_in_system / served * (1.0 - load) - 1.0).abs() < 0.03);
        assert!((found_empty / served - (1.0 - load)).abs() < 0.005);
    }
}

type Sampler = Script<f64, Vec<f64>, ()>;

/// 200 draws from each of 1000 streams.
fn draws(draw: fn(&mut Context<Sampler>) -> f64) -> Vec<Vec<f64>> {
    let model = Script::new(1000, move |cx| (0..200).map(|_| draw(cx)).collect(), |_, _, _| {});
    Simulation::new(model).with_engine(Engine::Sequential).run().unwrap().states
}

#[test]
fn distributions_have_their_means_and_variances() {
    let verify = |draw, mean: f64, variance: f64| {
        let all = draws(draw).concat();
        let count = all.len() as f64;
        let sample_mean = all.iter().sum::<f64>() / count;
        let sample_variance = all.iter().map(|x| (x - mean).powi(2)).sum::<f64>() / count;
        assert!(
            (sample_mean - mean).abs() < 4.0 * (variance / count).sqrt(),
            "{sample_mean} for {mean}"
        );
        assert!(
            (sample_variance / variance - 1.0).abs() < 0.03,
            "{sample_variance} for {variance}"
        );
    };
    verify(|cx| cx.uniform(), 0.5, 1.0 / 12.0);
    verify(|cx| cx.random_range(1..=6).into(), 3.5, 35.0 / 12.0);
    verify(|cx| cx.random_lp().into(), 499.5, 1e6 / 12.0);
    verify(|cx| cx.chance(0.2).into(), 0.2, 0.16);
    verify(|cx| cx.exponential(3.0), 3.0, 9.0);
    verify(|cx| cx.normal(-2.0, 3.0), -2.0, 9.0);
    verify(|cx| cx.gamma(3.0, 2.0), 6.0, 12.0);
    verify(|cx| cx.poisson(4.5) as f64, 4.5, 4.5);
    verify(|cx| cx.zipf(3, 1.0) as f64, 18.0 / 11.0, 72.0 / 121.0);
    verify(
        |cx| cx.sample(warpline::rand_distr::Triangular::new(0.0, 2.0, 1.0).unwrap()),
        1.0,
        1.0 / 6.0,
    );
}

#[test]
fn draws_are_uncorrelated_along_and_across_streams() {
    let streams = draws(|cx| (cx.uniform() - 0.5) * 12_f64.sqrt());
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>();
    let along: f64 = streams.iter().map(|stream| dot(stream, &stream[1..])).sum();
    let across: f64 = streams.windows(2).map(|pair| dot(&pair[0], &pair[1])).sum();
    assert!(along.abs().max(across.abs()) < 4.0 * 200_000_f64.sqrt(), "{along} {across}");
}
