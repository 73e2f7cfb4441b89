//! Building the LPs, each partition's on the thread that is to run them.

use std::mem;
use std::sync::Mutex;

use super::TypedWorld;
use crate::model::output::Spool;
use crate::model::{Directory, Envelope, Error, Model};
use crate::run::Plan;
use crate::run::start::{Built, for_each_partition};
use crate::runtime::ThreadPool;
use crate::runtime::network::Network;
use crate::runtime::threads::lock;
use crate::state::memory::{self, Gauge};
use crate::state::{Executor, Partition, Placement};

/// For each partition of all ranks, the first events that others have sent it.
type FirstEvents<M> = [Mutex<Vec<Vec<Envelope<M>>>>];

impl<M: Model> TypedWorld<'_, M> {
    pub(super) fn build_all(
        &mut self,
        plan: &Plan,
        placement: &Placement,
        (pool, workers): (&mut ThreadPool, usize),
    ) -> Result<Vec<Built>, Error> {
        self.reset(placement.own().len());
        let (model, rules, codec, own) =
            (&*self.model, &self.rules, self.codec.as_deref(), placement.own());
        let partitions: Vec<_> = self.partitions.iter_mut().map(Mutex::new).collect();
        let mail: Vec<_> = (0..placement.partitions()).map(|_| Mutex::new(Vec::new())).collect();
        let built = for_each_partition(pool, workers, own.len(), &|index| {
            let partition = (own.start + index, &mut **lock(&partitions[index]));
            build(plan, placement, &mut Executor::new(model, rules), partition, &mail)
        })?;
        if let (Some(network), Some(codec)) = (&plan.network, codec) {
            exchange(network, codec, placement, &mail)?;
        }
        for_each_partition(pool, workers, own.len(), &|index| {
            let pending = &mut lock(&partitions[index]).pending;
            lock(&mail[own.start + index])
                .drain(..)
                .for_each(|mut events| pending.append(&mut events));
            Ok(Built::default())
        })?;
        Ok(built)
    }
}

fn build<M: Model>(
    plan: &Plan,
    placement: &Placement,
    executor: &mut Executor<'_, M>,
    (number, partition): (usize, &mut Partition<M>),
    mail: &FirstEvents<M>,
) -> Result<Built, Error> {
    let (members, mut built) = (placement.members(number), Built::default());
    partition.lps.reserve_exact(members.len());
    let mut for_others: Vec<Vec<Envelope<M>>> = mail.iter().map(|_| Vec::new()).collect();
    let _spool = Spool::enter(None);
    let mut gauge = plan.settings.memory_ceiling.map(Gauge::new);
    for id in members {
        let outcome = executor.init(id, plan.settings.seed);
        if Spool::is_written() {
            built.take_output(id);
        }
        match outcome {
            Ok((lp, timers, is_done)) => {
                partition.timers.put(partition.lps.len(), timers);
                memory::prepare_push(&mut partition.lps);
                partition.push(lp, is_done, plan.keeps_hashes().then_some(0));
            }
            Err(fault) => {
                built.fault = Some(fault);
                break;
            }
        }
        for event in executor.effects.drain() {
            match placement.partition(event.to) {
                own if own == number => partition.pending.push(event),
                other => for_others[other].push(event),
            }
        }
        gauge.as_mut().map(Gauge::headroom).transpose()?;
    }
    for (events, mail) in for_others.into_iter().zip(mail).filter(|it| !it.0.is_empty()) {
        lock(mail).push(events);
    }
    (built.stop, built.is_unfinished) =
        (executor.effects.stop, !partition.completion.is_complete());
    Ok(built)
}

/// Sends other ranks their first events, and takes this one's.
#[cold]
fn exchange<M: Model>(
    network: &Network,
    codec: &crate::model::portable::Codec<M>,
    placement: &Placement,
    mail: &FirstEvents<M>,
) -> Result<(), Error> {
    for rank in network.others() {
        let mut bytes = Vec::new();
        for partition in network.partitions_of(rank) {
            for events in mem::take(&mut *lock(&mail[partition])) {
                events.iter().try_for_each(|event| codec.put_envelope(event, &mut bytes))?;
            }
        }
        network.send(rank, &bytes);
    }
    placement.own().for_each(|partition| lock(&mail[partition]).push(Vec::new()));
    for rank in network.others() {
        let mut rest = &network.receive(rank)?[..];
        while !rest.is_empty() {
            let event = codec.take_envelope(&mut rest)?;
            lock(&mail[placement.partition(event.to)])[0].push(event);
        }
    }
    Ok(())
}
