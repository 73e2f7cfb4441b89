//! Models whose states and events can leave the process: into a save file, or to another rank.

mod codec;
mod identity;

pub(crate) use codec::{Codec, CodecError, put, take, take_bytes};
pub(crate) use identity::Facts;
pub use identity::Identity;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Model;

/// A model that can be [saved](crate::Simulation::with_save) and run on a [`Cluster`](crate::Cluster).
///
/// States and events are written with `postcard`, which is not a self-describing format. So
/// `#[serde(flatten)]`, `untagged` and `skip_serializing_if` do not work. A value that is read back
/// must behave exactly like the one that was written.
///
/// ```
/// # use warpline::prelude::*;
/// # struct Mesh { nodes: u32, mean_delay: f64 }
/// # impl Model for Mesh {
/// #     type Time = f64;
/// #     type State = u64;
/// #     type Event = ();
/// #     fn lps(&self) -> u32 { self.nodes }
/// #     fn init(&self, _: &mut Context<Self>) -> u64 { 0 }
/// #     fn handle(&self, _: &mut u64, _: &(), _: &mut Context<Self>) {}
/// # }
/// impl Portable for Mesh {
///     fn identity(&self) -> Identity {
///         Identity::new("mesh").with("mean delay", self.mean_delay)
///     }
/// }
/// ```
pub trait Portable:
    Model<State: Serialize + DeserializeOwned, Event: Serialize + DeserializeOwned>
{
    /// The model's name, and every parameter that changes its result. A save file or a rank with
    /// another identity is refused. The number of LPs and the seed are checked anyway.
    fn identity(&self) -> Identity;
}
