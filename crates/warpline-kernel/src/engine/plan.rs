//! Everything about a run that stays fixed.

use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Engine, Placement, threads};
use crate::check::Lens;
use crate::distributed::Network;
use crate::model::Rules;
use crate::portable::{Codec, Facts};
use crate::report::Recorder;
use crate::time::Clock;
use crate::{Checkpoints, Error, Model, Timestamp};

/// The options of a run that do not depend on the model's types.
#[derive(Clone, Debug)]
pub(crate) struct Settings {
    pub(crate) engine: Engine,
    pub(crate) threads: usize,
    pub(crate) seed: u64,
    pub(crate) checkpoints: Checkpoints,
    pub(crate) digest: bool,
    pub(crate) critical_path: bool,
    pub(crate) recorder: Option<Arc<Recorder>>,
    pub(crate) allocator: crate::memory::Policy,
    pub(crate) memory_limit: Option<u64>,
    pub(crate) stress: Option<u64>,
    pub(crate) groups: bool,
    pub(crate) rebalance: bool,
}

pub(crate) struct Plan<'m, M: Model> {
    pub(crate) model: &'m M,
    pub(crate) lps: u32,
    /// The rank of the run's end.
    pub(crate) until: u64,
    pub(crate) settings: Settings,
    /// Present if the run is to check the model's determinism.
    pub(crate) lens: Option<Lens<M>>,
    /// Present if the run saves, resumes or has several ranks.
    pub(crate) codec: Option<Codec<M>>,
    /// Present if the run has several ranks.
    pub(crate) network: Option<Arc<Network>>,
    pub(crate) saves: bool,
}

impl Settings {
    /// The threads of a process that has `lps` LPs. Each pair of them has its own mailboxes, so
    /// their number must stay within reason.
    pub(crate) fn workers(&self, lps: u32) -> usize {
        self.threads.min(lps as usize).clamp(1, threads::most())
    }
}

impl<'m, M: Model> Plan<'m, M> {
    /// A run in one process that neither saves nor resumes.
    pub(crate) fn new(model: &'m M, until: u64, settings: Settings, lens: Option<Lens<M>>) -> Self {
        Self {
            model,
            lps: model.lps(),
            until,
            settings,
            lens,
            codec: None,
            network: None,
            saves: false,
        }
    }
    pub(crate) fn rules(&self) -> Rules<M> {
        let reach = match self.cluster() {
            Some((network, codec)) if codec.is_resident => {
                Placement::block(self.lps, network.workers(), network.workers_of(network.rank))
            }
            _ => 0..self.lps,
        };
        Rules {
            lps: self.lps,
            lookahead: self.model.lookahead(),
            allows_visits: self.settings.engine != Engine::Conservative,
            reach: (reach.start, reach.end.saturating_sub(1)),
        }
    }

    /// The workers of a run in one process.
    pub(super) fn workers(&self) -> usize {
        match self.settings.engine {
            Engine::Sequential => 1,
            _ if self.lens.is_some() || self.settings.critical_path => 1,
            _ => self.settings.workers(self.lps),
        }
    }

    /// Where the LPs start.
    pub(crate) fn placement(&self) -> Placement {
        let Some((network, codec)) = self.cluster() else {
            return Placement::hinted(self.model, self.lps, self.workers());
        };
        // Ranks that each sum up their own LPs can then do so in the order of ids.
        let placement = match codec.is_resident {
            true => Placement::blocks(self.lps, network.workers()),
            false => Placement::hinted(self.model, self.lps, network.workers()),
        };
        placement.seen_by(network.workers_of(network.rank))
    }

    /// Whether each LP's part of the digest is kept. A resumed run may ask for what this one does not.
    pub(crate) fn keeps_hashes(&self) -> bool {
        self.settings.digest || self.saves
    }

    pub(crate) fn codec(&self) -> &Codec<M> {
        self.codec.as_ref().expect("each call that needs a codec supplies it")
    }

    #[inline]
    pub(crate) fn cluster(&self) -> Option<(&Network, &Codec<M>)> {
        self.network.as_deref().map(|network| (network, self.codec()))
    }

    /// `value`, combined with those of the other ranks if there are any.
    pub(crate) fn reduce<T: Serialize + DeserializeOwned>(
        &self,
        value: T,
        combine: fn(T, T) -> T,
    ) -> Result<T, Error> {
        match &self.network {
            Some(network) => network.reduce(value, combine),
            None => Ok(value),
        }
    }

    /// Waits for the other ranks, if there are any.
    pub(crate) fn barrier(&self) -> Result<(), Error> {
        self.reduce((), |(), ()| ())
    }

    /// What decides the result, but for the end. These names and texts are part of the save format,
    /// so none may be reworded, and a new one must be left out where it has its default.
    pub(crate) fn facts(&self) -> Facts {
        let is_real = matches!(M::Time::from_rank(0).into(), Timestamp::Real(_));
        let interval = self.model.observation_interval();
        (self.codec().facts.clone())
            .with("the number of LPs", self.lps)
            .with("the seed", self.settings.seed)
            .with("the type of time", if is_real { "f64" } else { "u64" })
            .with(
                "the observation interval",
                interval.map_or("none".into(), |time| time.to_string()),
            )
    }
}
