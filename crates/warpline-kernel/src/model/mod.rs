//! The first layer: what a modeller implements, and what a model may call. It knows no engine.

pub mod collections;
mod context;
pub(crate) mod copy;
mod distributions;
mod error;
pub(crate) mod fault;
mod lp;
pub(crate) mod output;
pub(crate) mod portable;
mod random;
mod results;
mod snapshot;
pub mod stats;
mod time;
mod timer;
mod visit;
mod watcher;

pub use context::Context;
pub(crate) use context::{Effects, Rules};
pub use error::Error;
pub(crate) use lp::{Counters, Lp};
pub use random::Random;
pub(crate) use random::mix;
pub use results::{Results, Value};
pub use snapshot::Snapshot;
pub(crate) use snapshot::{Directory, OtherRanks, RemoteStates, States};
pub(crate) use time::{Clock, Envelope, Key, Moment, NEVER, TimeScale};
pub use time::{Sender, Time, Timestamp};
pub use timer::Timer;
pub(crate) use timer::Timers;
pub(crate) use visit::{Access, Few, Host, InitHost, select};
pub(crate) use watcher::{Stepped, Watcher};

/// A discrete-event model: logical processes (LPs) that own a state and send each other events.
///
/// Write it as sequential code. An engine may run an event, undo it and run it again, so a
/// handler must depend only on `self`, its state, its event and its [`Context`], and change
/// nothing but its state and those that it [visits](Context::visit).
/// [`Simulation::with_check`](crate::Simulation::with_check) tests that.
///
/// Events happen in the order of their time, depth, [priority](Model::priority), sender and the
/// sender's send count. Depth is 0, or the parent's depth + 1 for an event sent for the current
/// time, so a child always follows its parent.
pub trait Model: Sized + Sync {
    /// `f64`, or `u64` for exact ticks.
    type Time: Time;
    /// What one LP remembers. A clone must share nothing mutable with its original.
    type State: Clone + Send;
    /// What LPs send each other.
    type Event: Clone + Send;

    /// The number of LPs. Their ids start at 0.
    fn lps(&self) -> u32;

    /// Builds the state of LP [`cx.id()`](Context::id) at time zero, and sends its first events.
    fn init(&self, cx: &mut Context<Self>) -> Self::State;

    /// Applies one event to the state of the LP that it was sent to.
    fn handle(&self, state: &mut Self::State, event: &Self::Event, cx: &mut Context<Self>);

    /// The least delay of any event that one LP sends to another. A shorter one is a fault.
    fn lookahead(&self) -> Self::Time {
        Self::Time::default()
    }

    /// Orders events of the same time and depth: the lowest value goes first.
    fn priority(_event: &Self::Event) -> impl Ord {}

    /// Whether this LP has done what the run is for; asked after `init`, each event and each visit.
    ///
    /// The run ends at the first event after which every LP has said yes. An LP that is done stays
    /// done, and still handles events.
    fn is_done(&self, _state: &Self::State) -> bool {
        false
    }

    /// The default end time, for runs that set no [`until`](crate::Simulation::until).
    fn default_until(&self) -> Option<Self::Time> {
        None
    }

    /// Which of `workers` threads should run `lp`. It changes the speed, never the result.
    ///
    /// By default the engine learns a placement from the model's traffic. A model that gives one
    /// keeps it for the whole run. An answer is taken modulo `workers`.
    fn placement(&self, _lp: u32, _workers: usize) -> Option<usize> {
        None
    }

    /// The simulated time between calls of [`observe`](Model::observe).
    fn observation_interval(&self) -> Option<Self::Time> {
        None
    }

    /// Looks at every LP at each multiple of the [interval](Model::observation_interval), after
    /// all earlier events and before any other.
    ///
    /// It is called once for each such time up to and including `until`, as long as an event is
    /// left. The states are committed, so it may have side effects. Threads wait meanwhile.
    fn observe(&self, _snapshot: &mut Snapshot<Self>) {}

    /// For the C APIs: whether this state is so cheap to copy, although it owns memory, that timing
    /// its checkpoints is not worthwhile.
    #[doc(hidden)]
    fn is_small(_state: &Self::State) -> bool {
        false
    }

    /// For the C APIs: false if no event so far needs to be dropped, although its type may.
    #[doc(hidden)]
    #[inline(always)]
    fn events_own_memory() -> bool {
        std::mem::needs_drop::<Self::Event>()
    }

    /// For the C APIs: an event of this LP will soon run.
    #[doc(hidden)]
    #[inline(always)]
    fn prefetch(_lp: u32) {}

    /// For the C APIs: whether a handler reads other states at fixed addresses, which using a clone
    /// overwrites. Only one of an LP's states can then be in use at a time.
    #[doc(hidden)]
    fn has_fixed_addresses() -> bool {
        false
    }

    /// For the C APIs: called after each observation. A returned time postpones the next
    /// observation, which is otherwise at the next multiple of the interval.
    #[doc(hidden)]
    fn next_observation(&self) -> Option<Self::Time> {
        None
    }

    /// Sums up the final states. It is called once, unless the run fails. Only the
    /// [determinism check](crate::Simulation::with_check) calls it again.
    fn finish(&self, _snapshot: &mut Snapshot<Self>, _results: &mut Results) {}
}
