//! A family of random models. Each event's behaviour depends on everything that its LP has seen,
//! so one event out of order, lost or run twice changes all that follows.

use std::collections::{BTreeMap, HashMap};
use std::fmt::Debug;
use std::io::Write;
use std::marker::PhantomData;
use std::sync::{LazyLock, Mutex};

use rand::{RngExt, SeedableRng, rngs::SmallRng};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use warpline::memory::Paged;
use warpline::output::Stream;
use warpline::prelude::*;
use warpline::{Time, Timer, eprintln, println};

pub trait TestTime: Time {
    /// A time from a number of ticks; a mean delay is about 16.
    fn of(ticks: f64) -> Self;
}

impl TestTime for f64 {
    fn of(ticks: f64) -> Self {
        ticks / 16.0
    }
}

impl TestTime for u64 {
    fn of(ticks: f64) -> Self {
        ticks as u64
    }
}

pub trait Memory:
    Clone + Default + Debug + PartialEq + Send + Serialize + DeserializeOwned + 'static
{
    /// Takes in a word, and returns a hash of all that it holds.
    fn absorb(&mut self, word: u64) -> u64;
}

fn stir(hash: u64, word: u64) -> u64 {
    (hash.rotate_left(23) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(1)
}

/// A state that the engine copies into every history entry.
impl Memory for u64 {
    fn absorb(&mut self, word: u64) -> u64 {
        *self = stir(*self, word);
        *self
    }
}

/// A state that owns heap memory, so that the engine checkpoints it sparsely.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Heap {
    recent: Vec<u64>,
    table: BTreeMap<u8, String>,
    /// It comes and goes, so that checkpoints with and without shared pages mix.
    pages: Option<Paged<Wide>>,
}

/// Only three fit in a page.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[repr(align(1024))]
struct Wide(u64);

impl Memory for Heap {
    fn absorb(&mut self, word: u64) -> u64 {
        let hash = self.recent.iter().fold(word, |hash, &old| stir(hash, old));
        if hash >> 58 == 1 {
            self.pages = self.pages.is_none().then(|| Paged::filled(45, Wide(hash)));
        }
        let hash = self.pages.as_mut().map_or(hash, |pages| {
            let place = (hash >> 32) as usize % pages.len();
            if hash >> 61 == 7 {
                pages.push(Wide(hash));
            }
            stir(hash, std::mem::replace(&mut pages[place].0, hash))
        });
        self.recent.push(hash);
        if hash >> 61 == 0 {
            self.recent.drain(..self.recent.len() - 1);
        }
        let old = self.table.insert((hash >> 61) as u8, hash.to_string());
        old.map_or(hash, |old| stir(hash, old.len() as u64))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct State<H> {
    memory: H,
    events: u32,
    visited: u32,
    timers: [Option<Timer>; 3],
}

/// Whether each timer was seen to be cancelled and to fire, by events that committed or not.
static FATES: LazyLock<Mutex<HashMap<Timer, [bool; 2]>>> = LazyLock::new(Mutex::default);

/// How many timers did both since the last call, which takes a rollback.
pub fn take_undone_cancellations() -> u64 {
    FATES.lock().unwrap().drain().filter(|(_, fates)| *fates == [true; 2]).count() as u64
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Event {
    priority: u8,
    /// How many more zero-delay hops follow.
    chain: u32,
    /// Whether it has a successor for ever, or only while its chain lasts.
    lasting: bool,
    cargo: Box<u64>,
    /// The place of its timer in the state.
    timer: Option<u8>,
}

#[derive(Clone, Copy, Debug)]
enum Delays {
    Exponential,
    /// Few distinct values, so most events tie.
    Lattice,
    Bimodal,
    HeavyTailed,
}

/// Whom an event reaches for.
#[derive(Clone, Copy, Debug)]
enum Targets {
    Anyone,
    /// The next LPs round a ring, which makes chains and cycles.
    Next,
    /// The same few, which makes groups.
    Partners,
    /// Everybody visits LP 0.
    Hub,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum End {
    Until,
    Exhaustion,
    Stop,
    AllDone,
    Panic,
    Misuse,
}

#[derive(Clone, Debug)]
pub struct Random<T, H> {
    pub lps: u32,
    pub end: End,
    events_per_lp: u32,
    /// About how many events each LP handles.
    quota: u32,
    delays: Delays,
    pub lookahead: f64,
    remote: f64,
    fan_out: f64,
    chains: f64,
    prints: f64,
    pub visits: f64,
    targets: Targets,
    /// The share of calls that are peeks, in quarters.
    peeks: u64,
    pub timers: f64,
    pub observes: bool,
    placement: Option<u32>,
    types: PhantomData<fn() -> (T, H)>,
}

impl<T: TestTime, H: Memory> Random<T, H> {
    pub fn new(seed: u64) -> Self {
        fn pick<V: Copy>(random: &mut SmallRng, choices: &[V]) -> V {
            choices[random.random_range(0..choices.len())]
        }
        use {Delays::*, End::*, Targets::*};
        let random = &mut SmallRng::seed_from_u64(seed);
        let lps = pick(random, &[1, 2, 3, 5, 16, 16, 70, 70, 200]);
        Self {
            lps,
            end: pick(random, &[Until, Until, Exhaustion, Stop, AllDone, Panic, Misuse]),
            events_per_lp: pick(random, &[1, 1, 2, 6]),
            quota: 2000 / lps + 8,
            delays: pick(random, &[Exponential, Lattice, Lattice, Bimodal, HeavyTailed]),
            lookahead: pick(random, &[0.0, 0.0, 4.0]),
            remote: pick(random, &[0.1, 0.5, 1.0]),
            fan_out: pick(random, &[0.0, 0.05, 0.2]),
            chains: pick(random, &[0.0, 0.002, 0.02]),
            prints: pick(random, &[0.0, 0.05, 1.0]),
            observes: random.random_ratio(1, 3),
            placement: pick(random, &[None, None, Some(1), Some(7)]),
            visits: pick(random, &[0.0, 0.0, 0.0, 0.03, 0.3, 0.9]),
            targets: pick(random, &[Anyone, Next, Partners, Hub]),
            peeks: pick(random, &[2, 2, 3, 4]),
            timers: pick(random, &[0.0, 0.1, 0.9]),
            types: PhantomData,
        }
    }

    pub fn suits_safe_windows(&self) -> bool {
        let is_long = self.end == End::Until && self.lps >= 16;
        is_long && self.lookahead > 0.0 && self.visits == 0.0 && self.observes
    }

    pub fn suits_groups(&self) -> bool {
        let is_long = self.end == End::Until && self.lps == 16;
        is_long && self.visits == 0.3 && matches!(self.targets, Targets::Partners)
    }

    pub fn span(&self) -> f64 {
        f64::from(self.quota) * 16.0 / f64::from(self.events_per_lp)
    }

    /// Makes a few calls, each with targets that depend on what the last one saw.
    fn reach(&self, state: &mut State<H>, mut hash: u64, cx: &mut Context<Self>) {
        for _ in 0..cx.random_range(1..=3) {
            let target = |index: u32| match self.targets {
                Targets::Anyone => (stir(hash, index.into()) >> 40) as u32 % self.lps,
                Targets::Next => (cx.id() + 1 + index) % self.lps,
                Targets::Partners => (cx.id() ^ (1 + index)) % self.lps,
                Targets::Hub => index % self.lps,
            };
            let mut lps: Vec<u32> = Vec::new();
            for lp in (0..[1, 1, 2, 3][(hash >> 30) as usize % 4]).map(target) {
                lps.extend((lp != cx.id() && !lps.contains(&lp)).then_some(lp));
            }
            let read = |hash: u64, other: &State<H>| other.memory.clone().absorb(hash);
            let change = |hash: u64, other: &mut State<H>| {
                other.visited += 1;
                let hash = other.memory.absorb(hash);
                assert!(self.end != End::Panic || !(hash >> 24).is_multiple_of(900), "in a visit");
                hash
            };
            hash = match (&lps[..], hash >> 62 < self.peeks) {
                (&[lp], true) => cx.peek(lp, |other| read(hash, other)),
                (&[lp], false) => cx.visit(lp, |other| change(hash, other)),
                (lps, true) => {
                    cx.peek_many(lps, |all| all.iter().fold(hash, |hash, one| read(hash, one)))
                }
                (lps, false) => cx.visit_many(lps, |all| {
                    all.iter_mut().fold(hash, |hash, one| change(hash, one))
                }),
            };
            hash = state.memory.absorb(hash);
            if cx.chance(self.prints) {
                print(hash);
            }
        }
    }

    fn send(&self, hash: u64, chain: u32, lasting: bool, cx: &mut Context<Self>) {
        let stays = !cx.chance(self.remote) || (chain > 0 && self.lookahead > 0.0);
        let to = if stays { cx.id() } else { (cx.random_lp() + (hash >> 40) as u32) % self.lps };
        let delay = match self.delays {
            _ if chain > 0 => 0.0,
            Delays::Exponential => cx.exponential(16.0),
            Delays::Lattice => 16.0 * ((hash >> 20) % 3) as f64,
            Delays::Bimodal => cx.uniform() * if cx.chance(0.9) { 0.1 } else { 300.0 },
            Delays::HeavyTailed => 4.0 * (1.0 - cx.uniform()).powf(-1.0),
        };
        let delay = delay + if stays { 0.0 } else { self.lookahead };
        let event = Event {
            priority: (hash >> 50) as u8 % 3,
            chain,
            lasting,
            cargo: Box::new(hash),
            timer: None,
        };
        cx.send(to, T::of(delay), event);
    }

    /// Cancels one of the LP's timers, which may have fired, and mostly sets it again.
    fn rearm(&self, state: &mut State<H>, hash: u64, cx: &mut Context<Self>) {
        let place = (hash >> 33) as usize % 3;
        if let Some(timer) = state.timers[place] {
            let was_pending = cx.cancel_timer(timer);
            state.memory.absorb(was_pending.into());
            FATES.lock().unwrap().entry(timer).or_default()[0] |= was_pending;
        }
        let now = cx.now().into().as_f64() / T::of(16.0).into().as_f64() * 16.0;
        let delay = match (place, hash >> 44 & 7) {
            (_, 0) => return,
            (0, 1) => 0.0,
            (0, _) => 16.0 * ((hash >> 20) % 3) as f64,
            (1, _) => cx.exponential(40.0),
            // A deadline that stays where it is for long.
            _ => 512.0 - now % 512.0,
        };
        let (priority, timer) = ((hash >> 50) as u8 % 3, Some(place as u8));
        let event = Event { priority, chain: 0, lasting: false, cargo: Box::new(hash), timer };
        state.timers[place] = Some(cx.set_timer(T::of(delay), event));
    }
}

/// Prints to every kind of stream, from a function with no context.
fn print(hash: u64) {
    match hash >> 62 {
        0 => eprintln!("error {hash}"),
        1 => writeln!(Stream::named("trace"), "trace {hash}").unwrap(),
        _ => println!("out {hash}"),
    }
}

impl<T: TestTime, H: Memory> Model for Random<T, H> {
    type Time = T;
    type State = State<H>;
    type Event = Event;

    fn lps(&self) -> u32 {
        self.lps
    }

    fn lookahead(&self) -> T {
        T::of(self.lookahead)
    }

    fn priority(event: &Event) -> impl Ord {
        event.priority
    }

    fn default_until(&self) -> Option<T> {
        Some(T::of(self.span() * if self.end == End::Until { 1.0 } else { 8.0 }))
    }

    fn placement(&self, lp: u32, _workers: usize) -> Option<usize> {
        self.placement.map(|block| (lp / block) as usize)
    }

    fn init(&self, cx: &mut Context<Self>) -> State<H> {
        let mut state = State::<H>::default();
        for _ in 0..self.events_per_lp {
            self.send(state.memory.absorb(cx.rng().random()), 0, true, cx);
        }
        if self.timers > 0.0 {
            (0..2).for_each(|_| self.rearm(&mut state, cx.rng().random(), cx));
        }
        if cx.chance(self.prints) {
            writeln!(cx, "init {}", cx.id());
        }
        state
    }

    fn handle(&self, state: &mut State<H>, event: &Event, cx: &mut Context<Self>) {
        let hash = state.memory.absorb(stir(*event.cargo, cx.now().into().as_f64().to_bits()));
        state.events += 1;
        if cx.chance(self.prints) {
            write!(cx, "{} at {}: ", cx.id(), cx.now());
            print(hash);
        }
        if event.lasting && (self.end != End::Exhaustion || state.events < self.quota) {
            self.send(hash, 0, true, cx);
        }
        if let Some(timer) = event.timer.and_then(|place| state.timers[usize::from(place)]) {
            FATES.lock().unwrap().entry(timer).or_default()[1] = true;
        }
        if self.timers > 0.0 && (event.lasting || hash >> 62 == 0) && cx.chance(self.timers) {
            self.rearm(state, hash, cx);
        }
        if cx.chance(self.visits) {
            self.reach(state, hash, cx);
        }
        // Rare enough that speculation meets several of these which never commit.
        if state.events > self.quota / 4 && (hash >> 24).is_multiple_of(300) {
            match self.end {
                End::Stop => cx.stop(),
                End::Panic => panic!("state {hash}"),
                End::Misuse => cx.send(self.lps + hash as u8 as u32, T::default(), event.clone()),
                _ => {}
            }
        }
        let hash = state.memory.absorb(cx.rng().random());
        if event.chain > 1 {
            self.send(hash, event.chain - 1, false, cx);
        } else if event.lasting && cx.chance(self.chains) {
            self.send(hash, 1 << cx.random_range(1..9), false, cx);
        }
        if event.lasting && cx.chance(self.fan_out) {
            (0..cx.random_range(1..8)).for_each(|index| self.send(stir(hash, index), 0, false, cx));
        }
    }

    /// True for a while only, since an LP that was done must stay done by the engine's doing.
    fn is_done(&self, state: &State<H>) -> bool {
        let finishes = matches!(self.end, End::AllDone | End::Stop);
        finishes && (self.quota / 2..self.quota / 2 + 3).contains(&(state.events + state.visited))
    }

    fn observation_interval(&self) -> Option<T> {
        self.observes.then(|| T::of((self.span() / 4.0).ceil()))
    }

    fn observe(&self, snapshot: &mut Snapshot<Self>) {
        let hash =
            snapshot.states().fold(0, |hash, state| stir(hash, state.memory.clone().absorb(0)));
        writeln!(snapshot, "observed {hash} at {}", snapshot.now());
    }

    fn finish(&self, snapshot: &mut Snapshot<Self>, results: &mut Results) {
        results.record("events", snapshot.map(|state| state.events).sum::<u32>());
        writeln!(snapshot, "finished");
        self.observe(snapshot);
    }
}

impl<T: TestTime, H: Memory> Portable for Random<T, H> {
    fn identity(&self) -> Identity {
        Identity::new("random").with("everything", format_args!("{self:?}"))
    }
}
