//! The traits: what implementing each takes, and what each gives to generic code.

use std::fmt::{Debug, Display};
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::{Context, Identity, Model, Portable, Results, Snapshot, Time, Timestamp};

/// Has only the required items, and its types have only the required traits.
struct Least<O, T, S, E>(O, fn() -> (T, S, E));

impl<O: Sync, T: Time, S: Clone + Send, E: Clone + Send> Model for Least<O, T, S, E> {
    type Time = T;
    type State = S;
    type Event = E;

    fn lps(&self) -> u32 {
        1
    }

    fn init(&self, _: &mut Context<Self>) -> S {
        self.1().1
    }

    fn handle(&self, _: &mut S, _: &E, _: &mut Context<Self>) {}
}

impl<O: Sync, T: Time, S, E> Portable for Least<O, T, S, E>
where
    S: Clone + Send + Serialize + DeserializeOwned,
    E: Clone + Send + Serialize + DeserializeOwned,
{
    fn identity(&self) -> Identity {
        Identity::new("least")
    }
}

/// Overrides every method.
struct Most<M>(M);

impl<M: Model> Model for Most<M> {
    type Time = M::Time;
    type State = M::State;
    type Event = M::Event;

    fn lps(&self) -> u32 {
        self.0.lps()
    }

    fn init(&self, cx: &mut Context<Self>) -> M::State {
        cx.peek(0, M::State::clone)
    }

    fn handle(&self, _: &mut M::State, _: &M::Event, _: &mut Context<Self>) {}

    fn lookahead(&self) -> M::Time {
        self.0.lookahead()
    }

    /// A priority may borrow from its event, and need not be `Send`.
    fn priority(event: &M::Event) -> impl Ord {
        Rc::new(M::priority(event))
    }

    fn is_done(&self, state: &M::State) -> bool {
        self.0.is_done(state)
    }

    fn default_until(&self) -> Option<M::Time> {
        self.0.default_until()
    }

    fn placement(&self, lp: u32, workers: usize) -> Option<usize> {
        self.0.placement(lp, workers)
    }

    fn observation_interval(&self) -> Option<M::Time> {
        self.0.observation_interval()
    }

    fn observe(&self, _: &mut Snapshot<Self>) {}

    fn finish(&self, _: &mut Snapshot<Self>, _: &mut Results) {}
}

fn model_bounds<M: Model>(
    parts: (M, M::Time, M::State, M::Event),
) -> (impl Sync, impl Time, impl Clone + Send, impl Clone + Send) {
    parts
}

fn portable_bounds<M: Portable>(
    model: M,
    data: (M::State, M::Event),
) -> (Identity, impl Model, impl Serialize + DeserializeOwned) {
    (model.identity(), model, data)
}

fn time_bounds(
    time: impl Time,
) -> impl Copy + PartialOrd + Default + Debug + Display + Into<Timestamp> + Send + Sync + 'static {
    time
}

fn times(real: f64, ticks: u64) -> (impl Time, impl Time) {
    (real, ticks)
}
