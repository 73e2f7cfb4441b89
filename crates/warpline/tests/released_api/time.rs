//! Simulated time.

use std::fmt::{Debug, Display};
use std::panic::{RefUnwindSafe, UnwindSafe};

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::Timestamp;

mod timestamp {
    use super::*;

    fn variants(this: Timestamp) {
        match this {
            Timestamp::Real(value) => {
                let _: f64 = value;
            }
            Timestamp::Ticks(value) => {
                let _: u64 = value;
            }
            _ => {}
        }
    }

    fn as_f64(this: Timestamp) -> f64 {
        Timestamp::as_f64(this)
    }

    fn auto_traits(this: Timestamp) -> impl Send + Sync + Unpin + UnwindSafe + RefUnwindSafe {
        this
    }

    fn traits(
        this: Timestamp,
    ) -> impl Clone
    + Copy
    + Debug
    + PartialEq
    + Serialize
    + DeserializeOwned
    + From<f64>
    + From<u64>
    + Display {
        this
    }
}
