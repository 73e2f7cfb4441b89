//! What a model may call.

use std::convert::Infallible;
use std::fmt::{Arguments, Debug};
use std::panic::{RefUnwindSafe, UnwindSafe};

use warpline::rand::TryRng;
use warpline::rand::distr::Distribution;
use warpline::rand::distr::uniform::{SampleRange, SampleUniform};
use warpline::{Context, Model, Random, Snapshot};

mod context {
    use super::*;

    fn id<'a, M: Model>(this: &Context<'a, M>) -> u32 {
        Context::id(this)
    }

    fn lps<'a, M: Model>(this: &Context<'a, M>) -> u32 {
        Context::lps(this)
    }

    fn now<'a, M: Model>(this: &Context<'a, M>) -> M::Time {
        Context::now(this)
    }

    fn rng<'a, 's, M: Model>(this: &'s mut Context<'a, M>) -> &'s mut Random {
        Context::rng(this)
    }

    fn send<'a, M: Model>(this: &mut Context<'a, M>, to: u32, delay: M::Time, event: M::Event) {
        Context::send(this, to, delay, event)
    }

    fn send_at<'a, M: Model>(this: &mut Context<'a, M>, to: u32, time: M::Time, event: M::Event) {
        Context::send_at(this, to, time, event)
    }

    fn stop<'a, M: Model>(this: &mut Context<'a, M>) {
        Context::stop(this)
    }

    fn write_fmt<'a, M: Model>(this: &mut Context<'a, M>, text: Arguments<'_>) {
        Context::write_fmt(this, text)
    }

    fn sample<M: Model, T>(this: &mut Context<'_, M>, distribution: impl Distribution<T>) -> T {
        Context::sample::<T>(this, distribution)
    }

    fn uniform<M: Model>(this: &mut Context<'_, M>) -> f64 {
        Context::uniform(this)
    }

    fn random_range<M: Model, T: SampleUniform>(
        this: &mut Context<'_, M>,
        range: impl SampleRange<T>,
    ) -> T {
        Context::random_range::<T>(this, range)
    }

    fn random_lp<M: Model>(this: &mut Context<'_, M>) -> u32 {
        Context::random_lp(this)
    }

    fn chance<M: Model>(this: &mut Context<'_, M>, probability: f64) -> bool {
        Context::chance(this, probability)
    }

    fn exponential<M: Model>(this: &mut Context<'_, M>, mean: f64) -> f64 {
        Context::exponential(this, mean)
    }

    fn normal<M: Model>(this: &mut Context<'_, M>, mean: f64, deviation: f64) -> f64 {
        Context::normal(this, mean, deviation)
    }

    fn gamma<M: Model>(this: &mut Context<'_, M>, shape: f64, scale: f64) -> f64 {
        Context::gamma(this, shape, scale)
    }

    fn poisson<M: Model>(this: &mut Context<'_, M>, mean: f64) -> u64 {
        Context::poisson(this, mean)
    }

    fn zipf<M: Model>(this: &mut Context<'_, M>, ranks: u64, exponent: f64) -> u64 {
        Context::zipf(this, ranks, exponent)
    }

    fn visit<M: Model, R>(
        this: &mut Context<'_, M>,
        lp: u32,
        change: impl FnOnce(&mut M::State) -> R,
    ) -> R {
        Context::visit::<R>(this, lp, change)
    }

    fn peek<M: Model, R>(
        this: &mut Context<'_, M>,
        lp: u32,
        read: impl FnOnce(&M::State) -> R,
    ) -> R {
        Context::peek::<R>(this, lp, read)
    }

    fn visit_many<M: Model, R>(
        this: &mut Context<'_, M>,
        lps: &[u32],
        change: impl FnOnce(&mut [&mut M::State]) -> R,
    ) -> R {
        Context::visit_many::<R>(this, lps, change)
    }

    fn peek_many<M: Model, R>(
        this: &mut Context<'_, M>,
        lps: &[u32],
        read: impl FnOnce(&[&M::State]) -> R,
    ) -> R {
        Context::peek_many::<R>(this, lps, read)
    }

    fn is_unpin<'a, M: Model>(this: Context<'a, M>) -> impl Unpin {
        this
    }

    fn is_debug<M: Model>(this: Context<'_, M>) -> impl Debug {
        this
    }
}

mod random {
    use super::*;

    fn auto_traits(this: Random) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: Random) -> impl Debug + TryRng<Error = Infallible> {
        this
    }
}

mod snapshot {
    use super::*;

    fn now<'a, M: Model>(this: &Snapshot<'a, M>) -> M::Time {
        Snapshot::now(this)
    }

    fn state<'a, M: Model>(this: &Snapshot<'a, M>, lp: u32) -> &'a M::State {
        Snapshot::state(this, lp)
    }

    fn states<'a, M: Model>(
        this: &Snapshot<'a, M>,
    ) -> impl ExactSizeIterator<Item = &'a M::State> + Clone + use<'a, M> {
        Snapshot::states(this)
    }

    fn map<'a, M: Model, T>(
        this: &Snapshot<'a, M>,
        read: impl FnMut(&M::State) -> T,
    ) -> impl ExactSizeIterator<Item = T> {
        Snapshot::map::<T>(this, read)
    }

    fn write_fmt<'a, M: Model>(this: &mut Snapshot<'a, M>, text: Arguments<'_>) {
        Snapshot::write_fmt(this, text)
    }

    fn auto_traits<'a, M: Model>(this: Snapshot<'a, M>) -> impl Send + Sync
    where
        M::State: Sync,
    {
        this
    }

    fn is_unpin<'a, M: Model>(this: Snapshot<'a, M>) -> impl Unpin
    where
        M::Time: Unpin,
    {
        this
    }

    fn is_unwind_safe<'a, M: Model>(this: Snapshot<'a, M>) -> impl UnwindSafe
    where
        M::Time: UnwindSafe,
        M::State: RefUnwindSafe + UnwindSafe,
    {
        this
    }

    fn is_ref_unwind_safe<'a, M: Model>(this: Snapshot<'a, M>) -> impl RefUnwindSafe
    where
        M::Time: RefUnwindSafe,
        M::State: RefUnwindSafe + UnwindSafe,
    {
        this
    }

    fn is_debug<M: Model>(this: Snapshot<'_, M>) -> impl Debug {
        this
    }
}
