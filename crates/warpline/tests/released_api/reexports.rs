//! What `warpline` passes on from other crates.

use warpline::collections::{IndexMap, IndexSet};
use warpline::rand::distr::Distribution;
use warpline::{Random, rand_distr};

/// This file's own `rand` is the released major version.
fn rand_is_compatible(random: Random) -> impl rand::Rng + warpline::rand::Rng {
    random
}

fn rand_distr_is_for_that_rand(normal: rand_distr::Normal<f64>) -> impl Distribution<f64> {
    normal
}

fn collections_can_be_saved(
    both: (IndexMap<u32, f64>, IndexSet<u32>),
) -> impl serde::Serialize + serde::de::DeserializeOwned {
    both
}
