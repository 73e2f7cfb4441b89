//! An ordered map that is a short vector as long as it can be.
//!
//! Most LPs have one or two timers, and re-arm the latest. A B-tree would double the cost of such an
//! event, and a vector alone would be quadratic for an LP with very many.

use std::collections::BTreeMap;

use smallvec::SmallVec;

/// A timer's time key, and its LP's send count.
pub(crate) type TimerId = (u64, u64);

const MOST_NEAR: usize = 32;

pub(super) struct OrderedMap<V> {
    /// The first entries, in order. It is empty only if the map is.
    near: SmallVec<[(TimerId, V); 1]>,
    /// The rest, if there are any. The box keeps the usual table small.
    #[expect(clippy::box_collection)]
    far: Option<Box<BTreeMap<TimerId, V>>>,
}

impl<V> OrderedMap<V> {
    pub(super) fn new() -> Self {
        Self { near: SmallVec::new(), far: None }
    }

    #[inline]
    pub(super) fn first(&self) -> Option<TimerId> {
        self.near.first().map(|entry| entry.0)
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.near.len() + self.far.as_ref().map_or(0, |far| far.len())
    }

    /// The entry, if there is just one.
    #[inline]
    pub(super) fn only(&mut self) -> Option<&mut (TimerId, V)> {
        if let ([entry], None) = (&mut self.near[..], &self.far) { Some(entry) } else { None }
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = (&TimerId, &V)> {
        let near = self.near.iter().map(|(id, value)| (id, value));
        near.chain(self.far.iter().flat_map(|far| far.iter()))
    }

    pub(super) fn get(&self, id: TimerId) -> Option<&V> {
        match self.near.binary_search_by_key(&id, |entry| entry.0) {
            Ok(at) => Some(&self.near[at].1),
            Err(_) => self.far.as_ref()?.get(&id),
        }
    }

    /// The id must be new.
    #[inline]
    pub(super) fn insert(&mut self, id: TimerId, value: V) {
        let is_last = self.far.is_none() && self.near.last().is_none_or(|last| last.0 < id);
        if is_last && self.near.len() < MOST_NEAR.min(self.near.capacity()) {
            self.near.push((id, value));
        } else {
            self.insert_anywhere(id, value);
        }
    }

    #[inline(never)]
    fn insert_anywhere(&mut self, id: TimerId, value: V) {
        let at = self.near.partition_point(|entry| entry.0 < id);
        if let Some(far) = self.far.as_mut().filter(|_| at == self.near.len()) {
            far.insert(id, value);
            return;
        }
        // Growing by one keeps the tables of a model with many LPs small.
        self.near.reserve_exact(1);
        self.near.insert(at, (id, value));
        if self.near.len() > MOST_NEAR {
            self.far.get_or_insert_default().extend(self.near.pop());
        }
    }

    #[inline(never)]
    pub(super) fn remove(&mut self, id: TimerId) -> Option<V> {
        let value = match self.near.binary_search_by_key(&id, |entry| entry.0) {
            Ok(at) => Some(self.near.remove(at).1),
            Err(_) => self.far.as_mut()?.remove(&id),
        };
        if let Some(far) = &mut self.far {
            self.near.extend(self.near.is_empty().then(|| far.pop_first()).flatten());
            self.far.take_if(|far| far.is_empty());
        }
        value
    }

    /// The last entry whose id is no greater than `id`.
    #[inline(never)]
    pub(super) fn at_most(&mut self, id: TimerId) -> Option<(TimerId, &mut V)> {
        if let Some((&id, value)) =
            self.far.as_mut().and_then(|far| far.range_mut(..=id).next_back())
        {
            return Some((id, value));
        }
        let at = self.near.partition_point(|entry| entry.0 <= id).checked_sub(1)?;
        Some((self.near[at].0, &mut self.near[at].1))
    }
}

impl<V: Clone> Clone for OrderedMap<V> {
    fn clone(&self) -> Self {
        let mut copy = Self::new();
        copy.clone_from(self);
        copy
    }

    #[inline]
    fn clone_from(&mut self, source: &Self) {
        if let ([entry], [only]) = (&mut self.near[..], &source.near[..]) {
            entry.clone_from(only);
        } else {
            self.near.clear();
            self.near.reserve_exact(source.near.len());
            self.near.extend(source.near.iter().cloned());
        }
        if self.far.is_some() || source.far.is_some() {
            self.far = source.far.clone();
        }
    }
}
