//! A model made of closures, for tests that each need a slightly different one.

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::Time;
use warpline::prelude::*;

type Init<T, S, E> = Box<dyn Fn(&mut Context<Script<T, S, E>>) -> S + Send + Sync>;
type Handle<T, S, E> = Box<dyn Fn(&mut S, &E, &mut Context<Script<T, S, E>>) + Send + Sync>;
type Observe<T, S, E> = Box<dyn Fn(&mut Snapshot<Script<T, S, E>>) + Send + Sync>;

pub struct Script<T: Time, S: Clone + Send, E: Clone + Send> {
    pub lps: u32,
    pub lookahead: T,
    pub is_done: fn(&S) -> bool,
    pub observer: Option<(T, Observe<T, S, E>)>,
    pub finish: fn(&mut Results),
    init: Init<T, S, E>,
    handle: Handle<T, S, E>,
}

impl<T: Time, S: Clone + Send, E: Clone + Send> Script<T, S, E> {
    pub fn new(
        lps: u32,
        init: impl Fn(&mut Context<Self>) -> S + Send + Sync + 'static,
        handle: impl Fn(&mut S, &E, &mut Context<Self>) + Send + Sync + 'static,
    ) -> Self {
        let (init, handle) = (Box::new(init), Box::new(handle));
        let (lookahead, observer) = (T::default(), None);
        Self { lps, lookahead, is_done: |_| false, observer, finish: |_| {}, init, handle }
    }
}

impl<T: Time, S: Clone + Send, E: Clone + Send> Model for Script<T, S, E> {
    type Time = T;
    type State = S;
    type Event = E;

    fn lps(&self) -> u32 {
        self.lps
    }
    fn init(&self, cx: &mut Context<Self>) -> S {
        (self.init)(cx)
    }
    fn handle(&self, state: &mut S, event: &E, cx: &mut Context<Self>) {
        (self.handle)(state, event, cx)
    }
    fn lookahead(&self) -> T {
        self.lookahead
    }
    fn is_done(&self, state: &S) -> bool {
        (self.is_done)(state)
    }
    fn observation_interval(&self) -> Option<T> {
        self.observer.as_ref().map(|observer| observer.0)
    }
    fn observe(&self, snapshot: &mut Snapshot<Self>) {
        self.observer.iter().for_each(|observer| observer.1(snapshot));
    }
    fn finish(&self, _: &mut Snapshot<Self>, results: &mut Results) {
        (self.finish)(results)
    }
}

impl<T: Time, S, E> Portable for Script<T, S, E>
where
    S: Clone + Send + Serialize + DeserializeOwned,
    E: Clone + Send + Serialize + DeserializeOwned,
{
    fn identity(&self) -> Identity {
        Identity::new("script")
    }
}
