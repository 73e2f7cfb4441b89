//! Everything about a run that stays fixed, and does not depend on the model's types.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::launch::Options;
use super::{Cluster, resources};
use crate::model::portable::Facts;
use crate::model::{Error, Model, NEVER, TimeScale, Timestamp};
use crate::runtime::network::Network;
use crate::runtime::{Recorder, threads};
use crate::scheduler::Engine;
use crate::state::Checkpoints;
use crate::state::memory::Policy;

#[derive(Clone, Debug, Default)]
pub(super) struct Settings {
    pub(super) engine: Engine,
    pub(super) threads: usize,
    pub(super) seed: u64,
    pub(super) checkpoints: Checkpoints,
    pub(super) digest: bool,
    pub(super) critical_path: bool,
    pub(super) recorder: Option<Arc<Recorder>>,
    pub(super) allocator: Policy,
    /// The bytes that the run tries to stay below.
    pub(super) memory_limit: Option<u64>,
    /// The bytes above which the model does not fit. This is more than the limit only for a rank that
    /// shares a container, since the other ranks may need less than their shares.
    pub(super) memory_ceiling: Option<u64>,
    pub(super) stress: Option<u64>,
    pub(super) groups: bool,
    pub(super) rebalance: bool,
    /// Whether not even the determinism check may call `finish` again, as for a C model.
    pub(super) finishes_once: bool,
}

impl Settings {
    /// Unless a memory limit was given, takes the container's, or this rank's share of that.
    fn with_default_memory(self, cluster: Option<&Cluster>) -> Self {
        let memory_ceiling = self.memory_limit.or_else(resources::container_memory);
        let share = cluster.and_then(Cluster::memory);
        Self {
            memory_limit: self.memory_limit.or(share).or(memory_ceiling),
            memory_ceiling,
            ..self
        }
    }

    /// The threads of a process that has `lps` LPs.
    pub(super) fn workers(&self, lps: u32) -> usize {
        self.threads.min(lps as usize).clamp(1, threads::most())
    }
}

#[derive(Clone)]
pub(super) struct Plan {
    pub(super) settings: Settings,
    pub(super) lps: u32,
    pub(super) scale: TimeScale,
    /// These three are time keys, and [`NEVER`] where there is no such time.
    pub(super) until: u64,
    pub(super) lookahead: u64,
    pub(super) interval: u64,
    /// The lookahead and the observation interval, as the model's type of time prints them.
    pub(super) texts: [String; 2],
    pub(super) is_checked: bool,
    pub(super) saves: bool,
    /// Present if the run saves, resumes or has several ranks.
    pub(super) identity: Option<Facts>,
    /// Whether states cannot leave their process, as those of C models cannot.
    pub(super) is_resident: bool,
    /// Present if the run has several ranks.
    pub(super) network: Option<Arc<Network>>,
}

impl Plan {
    /// The plan of a run in one process.
    pub(super) fn new<M: Model>(
        model: &M,
        until: Option<M::Time>,
        is_checked: bool,
        options: &Options<'_>,
    ) -> Result<Self, Error> {
        let until = until.or_else(|| model.default_until()).map(Into::into);
        let interval = model.observation_interval().map(Into::into);
        Self::of_times(
            model.lps(),
            (until, model.lookahead().into(), interval),
            is_checked,
            options,
        )
    }

    fn of_times(
        lps: u32,
        (until, lookahead, interval): (Option<Timestamp>, Timestamp, Option<Timestamp>),
        is_checked: bool,
        options: &Options<'_>,
    ) -> Result<Self, Error> {
        let key = |time: Timestamp| TimeScale::split(time).1;
        if let Some(until) = until.filter(|until| until.as_f64() < 0.0 || until.as_f64().is_nan()) {
            return Err(Error::invalid("until", format!("must be 0 or more, not {}", text(until))));
        } else if let Some(interval) = interval.filter(|&time| matches!(key(time), 0 | NEVER)) {
            let problem = format!("must be finite and above 0, not {}", text(interval));
            return Err(Error::invalid("the observation interval", problem));
        }
        Ok(Self {
            settings: options.settled().with_default_memory(options.cluster.as_ref()),
            lps,
            scale: TimeScale::split(lookahead).0,
            until: until.map_or(NEVER, key),
            lookahead: key(lookahead),
            interval: interval.map_or(NEVER, key),
            texts: [text(lookahead), interval.map_or("none".into(), text)],
            is_checked,
            saves: options.save.save.is_some(),
            identity: None,
            is_resident: false,
            network: None,
        })
    }

    /// Refuses settings that make no sense.
    pub(super) fn check(&self) -> Result<(), Error> {
        let (engine, has_ranks) = (self.settings.engine, self.network.is_some());
        let one_process =
            "needs all LPs in one process; on several ranks use optimistic or conservative";
        let (setting, problem) = if self.settings.threads == 0 {
            ("the number of threads", "must be at least 1")
        } else if self.lookahead == NEVER {
            let problem = format!("must be finite and not negative, not {}", self.texts[0]);
            return Err(Error::invalid("the model's lookahead", problem));
        } else if engine == Engine::Conservative && self.lookahead == 0 {
            let problem = "is 0, but the conservative engine needs one above 0; declare it, or use another engine";
            ("the model's lookahead", problem)
        } else if has_ranks && engine == Engine::Shared {
            ("the shared engine", one_process)
        } else if has_ranks && engine == Engine::Sequential {
            ("the sequential engine", one_process)
        } else if has_ranks && self.is_checked {
            ("the determinism check", "runs sequentially, so it needs one rank")
        } else if has_ranks && self.settings.critical_path {
            ("the critical path", "is found in a sequential run, so it needs one rank")
        } else {
            return Ok(());
        };
        Err(Error::invalid(setting, problem))
    }

    /// Whether every event must run in order, on the calling thread.
    pub(super) fn is_sequential(&self) -> bool {
        self.settings.engine == Engine::Sequential || self.is_checked || self.settings.critical_path
    }

    /// The threads that the run starts with, on all ranks.
    pub(super) fn threads(&self) -> usize {
        match &self.network {
            Some(network) => network.partitions(),
            None if self.is_sequential() => 1,
            None => self.settings.workers(self.lps),
        }
    }

    /// Whether this is rank 0, or there are no ranks.
    pub(super) fn is_root(&self) -> bool {
        self.network.as_ref().is_none_or(|network| network.is_root())
    }

    /// Whether each LP's part of the digest is kept. A resumed run may ask for what this one does not.
    pub(super) fn keeps_hashes(&self) -> bool {
        self.settings.digest || self.saves
    }

    /// `value`, combined with those of the other ranks if there are any.
    pub(super) fn reduce<T: Serialize + DeserializeOwned>(
        &self,
        value: T,
        combine: fn(T, T) -> T,
    ) -> Result<T, Error> {
        match &self.network {
            Some(network) => network.reduce(value, combine),
            None => Ok(value),
        }
    }

    /// On rank 0, or with no ranks, every rank's `values`, in order. Elsewhere nothing.
    pub(super) fn gather<T: Serialize + DeserializeOwned>(
        &self,
        values: Vec<T>,
    ) -> Result<Vec<T>, Error> {
        match &self.network {
            Some(network) => Ok(network.gather(values)?.into_iter().flatten().collect()),
            None => Ok(values),
        }
    }

    /// Rank 0's `value`, on every rank.
    pub(super) fn broadcast<T: Serialize + DeserializeOwned>(
        &self,
        value: impl FnOnce() -> T,
    ) -> Result<T, Error> {
        match &self.network {
            Some(network) => network.broadcast(value),
            None => Ok(value()),
        }
    }

    /// What decides the result, but for the end. These names and texts are part of the save format,
    /// so none may be reworded, and a new one must be left out where it has its default.
    pub(super) fn facts(&self) -> Facts {
        (self.identity.clone().expect("a run that needs an identity has one"))
            .with("the number of LPs", self.lps)
            .with("the seed", self.settings.seed)
            .with("the type of time", if self.scale == TimeScale::Real { "f64" } else { "u64" })
            .with("the observation interval", &self.texts[1])
    }

    /// What all ranks must have in common, but for saving. Threads and memory may differ.
    pub(super) fn shared_facts(&self) -> Facts {
        let settings = &self.settings;
        let until = (self.until != NEVER).then(|| text(self.scale.timestamp(self.until)));
        self.facts()
            .with("Warpline's version", env!("CARGO_PKG_VERSION"))
            .with("the end", until.as_deref().unwrap_or("none"))
            .with("the lookahead", &self.texts[0])
            .with("the engine", format_args!("{:?}", settings.engine))
            .with("the checkpoint policy", format_args!("{:?}", settings.checkpoints))
            .with("stress", format_args!("{:?}", settings.stress))
            .with("the digest", on_or_off(settings.digest))
            .with("grouping", on_or_off(settings.groups))
            .with("rebalancing", on_or_off(settings.rebalance))
            .with("the determinism check", on_or_off(self.is_checked))
    }
}

pub(super) fn on_or_off(is_on: bool) -> &'static str {
    if is_on { "on" } else { "off" }
}

/// A time as its own type prints it, which for a very large or small one is not as a [`Timestamp`] does.
fn text(time: Timestamp) -> String {
    match time {
        Timestamp::Real(time) => time.to_string(),
        Timestamp::Ticks(ticks) => ticks.to_string(),
    }
}
