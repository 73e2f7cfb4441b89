//! A node's client, and the coordinator's side of two-phase commit.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use warpline::prelude::*;
use warpline::rand::seq::index;

use super::tally::{Outcome, Tally};
use super::{Datagrid, Event};
use crate::Access;

/// The mean pause after an abort doubles this many times at most.
const MOST_DOUBLINGS: u32 = 10;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Client {
    /// The keys that the current transaction writes. Participants may read them in place, so they
    /// stay the same until every participant has answered.
    pub(super) write_set: Arc<[u32]>,
    pub(super) tally: Tally,
    began: f64,
    retries: u32,
    /// The votes or acknowledgements still to come.
    awaited: u32,
    /// The participants that hold locks for this attempt.
    prepared: Vec<u32>,
    is_refused: bool,
}

impl Client {
    pub(super) fn begin(&mut self, grid: &Datagrid, cx: &mut Context<Datagrid>) {
        let parameters = &grid.parameters;
        let writes = cx.random_range(parameters.min_writes..=parameters.max_writes);
        let keys = index::sample(cx.rng(), parameters.keys() as usize, writes as usize);
        self.write_set = keys.into_iter().map(|key| key as u32).collect();
        (self.began, self.retries) = (cx.now(), 0);
        self.execute(0.0, grid, cx);
    }

    fn execute(&self, pause: f64, grid: &Datagrid, cx: &mut Context<Datagrid>) {
        let running = cx.gamma(self.write_set.len() as f64, grid.parameters.write_time);
        cx.send(cx.id(), pause + running, Event::Executed);
    }

    pub(super) fn prepare(&mut self, grid: &Datagrid, cx: &mut Context<Datagrid>) {
        self.is_refused = false;
        for participant in grid.ring.participants(&self.write_set) {
            let is_in_message = grid.parameters.access == Access::Messages;
            let write_set = is_in_message.then(|| self.write_set.clone());
            grid.transmit(participant, Event::Prepare { coordinator: cx.id(), write_set }, cx);
            self.awaited += 1;
        }
    }

    pub(super) fn count_vote(
        &mut self,
        participant: u32,
        is_yes: bool,
        grid: &Datagrid,
        cx: &mut Context<Datagrid>,
    ) {
        self.prepared.extend(is_yes.then_some(participant));
        self.is_refused |= !is_yes;
        self.awaited -= 1;
        if self.awaited > 0 {
            return;
        }
        let stamp = (!self.is_refused).then(|| cx.random_range(1..=u32::MAX));
        self.awaited = self.prepared.len() as u32;
        for participant in self.prepared.drain(..) {
            grid.transmit(participant, Event::Decision { coordinator: cx.id(), stamp }, cx);
        }
        self.reply_if_all_answered(grid, cx);
    }

    pub(super) fn count_acknowledgement(&mut self, grid: &Datagrid, cx: &mut Context<Datagrid>) {
        self.awaited -= 1;
        self.reply_if_all_answered(grid, cx);
    }

    /// Once no answer is awaited, sends the client its attempt's outcome. With `--access messages`
    /// the statistics LP gets a report with the same delay, so that both kinds of access count the
    /// outcome at the same time.
    fn reply_if_all_answered(&self, grid: &Datagrid, cx: &mut Context<Datagrid>) {
        if self.awaited > 0 {
            return;
        }
        let delay = grid.least_latency();
        let (writes, seconds) = (self.write_set.len() as u32, cx.now() + delay - self.began);
        let outcome = Outcome { is_commit: !self.is_refused, writes, seconds };
        cx.send(cx.id(), delay, Event::Reply(outcome));
        if grid.parameters.access == Access::Messages {
            cx.send(grid.statistics_lp(), delay, Event::Report(outcome));
        }
    }

    /// Retries an aborted transaction after a random pause, or begins the next one after a commit.
    pub(super) fn handle_reply(
        &mut self,
        outcome: Outcome,
        grid: &Datagrid,
        cx: &mut Context<Datagrid>,
    ) {
        self.tally.count(outcome);
        if !outcome.is_commit {
            let pause = cx.exponential(grid.parameters.latency * f64::from(1 << self.retries));
            self.retries = (self.retries + 1).min(MOST_DOUBLINGS);
            self.execute(pause, grid, cx);
        } else if grid.parameters.transactions.is_none_or(|most| self.tally.commits < most.into()) {
            self.begin(grid, cx);
        }
    }
}
