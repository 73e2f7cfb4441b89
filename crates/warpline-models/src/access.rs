//! The choice between the two ways of writing a model.

/// How a model's LPs get at each other's data. It changes the events, but not the results.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Access {
    /// Read and write other LPs' states in place
    Direct,
    /// Send events only
    Messages,
}
