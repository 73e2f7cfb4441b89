//! What the C program asks to run.

/// `struct program` of runtime.h. Zero stands for a setting that the model leaves open.
#[derive(Clone, Copy)]
#[repr(C)]
pub(crate) struct Program {
    /// The model's handlers, which only the C half calls.
    callbacks: [usize; 3],
    /// The address of the statistics file's name, or 0.
    pub(crate) statistics: usize,
    /// The address of the topology file's name, or 0.
    pub(crate) topology: usize,
    pub(crate) until: f64,
    /// The least delay between two LPs. It comes from the options, and not from C.
    pub(crate) lookahead: f64,
    pub(crate) seed: u64,
    /// About how many events lie between two rounds of `OnGVT`, or 0 for API 3, which has none.
    pub(crate) events_per_observation: u64,
    pub(crate) lps: u32,
    pub(crate) threads: u32,
    pub(crate) checkpoint: u32,
    pub(crate) serial: bool,
    pub(crate) quiet: bool,
    pub(crate) cross_state: bool,
    pub(crate) is_on_cluster: bool,
}
