//! `warpline::memory`.

use std::alloc::GlobalAlloc;
use std::fmt::Debug;
use std::hash::Hash;
use std::ops::{Index, IndexMut, Range};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::memory::{CacheAware, Paged, Policy};
use warpline::{Error, memory};

mod cache_aware {
    use super::*;

    fn literal() -> CacheAware {
        CacheAware
    }

    fn auto_traits(this: CacheAware) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(this: CacheAware) -> impl Clone + Copy + Debug + Default + GlobalAlloc {
        this
    }
}

mod paged {
    use super::*;

    fn new<T>() -> Paged<T> {
        Paged::new()
    }

    fn len<T>(this: &Paged<T>) -> usize {
        Paged::len(this)
    }

    fn is_empty<T>(this: &Paged<T>) -> bool {
        Paged::is_empty(this)
    }

    fn get<T>(this: &Paged<T>, index: usize) -> Option<&T> {
        Paged::get(this, index)
    }

    fn iter<T>(this: &Paged<T>) -> impl Iterator<Item = &T> {
        Paged::iter(this)
    }

    fn slices<T>(this: &Paged<T>, range: Range<usize>) -> impl Iterator<Item = &[T]> {
        Paged::slices(this, range)
    }

    fn filled<T: Clone>(len: usize, value: T) -> Paged<T> {
        Paged::filled(len, value)
    }

    fn get_mut<T: Clone>(this: &mut Paged<T>, index: usize) -> Option<&mut T> {
        Paged::get_mut(this, index)
    }

    fn update<T: Clone>(this: &mut Paged<T>, range: Range<usize>, change: impl FnMut(&mut [T])) {
        Paged::update(this, range, change)
    }

    fn push<T: Clone>(this: &mut Paged<T>, value: T) {
        Paged::push(this, value)
    }

    fn pop<T: Clone>(this: &mut Paged<T>) -> Option<T> {
        Paged::pop(this)
    }

    fn auto_traits<T: Sync + Send>(this: Paged<T>) -> impl Send + Sync {
        this
    }

    fn is_unpin<T>(this: Paged<T>) -> impl Unpin {
        this
    }

    fn is_unwind_safe<T: RefUnwindSafe>(this: Paged<T>) -> impl UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits<T: Clone>(this: Paged<T>) -> impl Clone + IndexMut<usize> + FromIterator<T> {
        this
    }

    fn is_default<T>(this: Paged<T>) -> impl Default + Index<usize, Output = T> {
        this
    }

    fn is_partial_eq<T: PartialEq>(this: Paged<T>) -> impl PartialEq {
        this
    }

    fn is_eq<T: Eq>(this: Paged<T>) -> impl Eq {
        this
    }

    fn is_debug<T: Debug>(this: Paged<T>) -> impl Debug {
        this
    }

    fn is_serialize<T: Serialize>(this: Paged<T>) -> impl Serialize {
        this
    }

    fn is_deserialize_owned<T: Clone + DeserializeOwned>(this: Paged<T>) -> impl DeserializeOwned {
        this
    }
}

mod policy {
    use super::*;

    const CACHE_AWARE: Policy = Policy::CACHE_AWARE;

    const SYSTEM: Policy = Policy::SYSTEM;

    fn auto_traits(this: Policy) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Policy,
    ) -> impl Clone + Copy + Debug + PartialEq + Eq + Hash + Default + FromStr<Err = Error> {
        this
    }
}

fn cache_bytes() -> usize {
    memory::cache_bytes()
}

fn copy(target: &mut [u8], source: &[u8]) {
    memory::copy(target, source)
}

fn intensive<T>(job: impl FnOnce() -> T) -> T {
    memory::intensive::<T>(job)
}

fn mild<T>(job: impl FnOnce() -> T) -> T {
    memory::mild::<T>(job)
}
