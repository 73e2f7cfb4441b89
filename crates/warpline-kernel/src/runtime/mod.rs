//! The third layer: threads, mail, GVT, ends, the watchdog, the load balancer and committed output.
//! Every scheduler runs on it.
//!
//! A run advances in [phases](Phase), between which it is paused and all of it is committed. A phase
//! is a series of [epochs](Epoch). In an epoch each partition runs its events up to a common end time,
//! speculatively or in a safe window. When all are idle and no mail is in flight, that end is the new
//! GVT, and everything is committed at once.
//!
//! Only a partition's [`Timeline`] is generic over the model. The rest is compiled once.

mod affinity;
mod backups;
mod balancer;
mod booking;
mod epoch;
mod gvt;
pub(crate) mod network;
pub(crate) mod output;
mod phase;
pub(crate) mod recorder;
#[allow(missing_docs, reason = "public only through `internal`")]
pub(crate) mod recording;
mod statistics;
mod stop;
mod stress;
pub(crate) mod sync;
mod thread_pool;
pub(crate) mod threads;
mod timeline;
mod tuner;
mod watchdog;
mod worker;

pub(crate) use backups::{Backups, Logging, Situation};
pub(crate) use balancer::{Action, Census, Layout, LoadBalancer, Measurement, Permissions};
pub(crate) use booking::{Bookable, Booking};
pub(crate) use epoch::{Epoch, Kind, Summary};
pub(crate) use phase::{Phase, PhaseOutcome, PhaseSetup};
pub(crate) use recorder::Recorder;
pub(crate) use recording::Load;
pub use statistics::{Choice, Decision, Statistics};
pub use stop::StopHandle;
pub(crate) use thread_pool::ThreadPool;
pub(crate) use timeline::{EventLoops, Mailbox, NoVisits, Timeline, Visitor};
pub(crate) use tuner::Tuner;
pub(crate) use watchdog::Watchdog;
pub(crate) use worker::{Runnable, Scheduler, Step, Worker};
