//! The `Link` type.

/// A link that leaves a node. A two-way link is seen as one `Link` from each end.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Link {
    /// The node at the far end.
    pub to: u32,
    /// The time it takes to get there: finite, and zero or more.
    pub delay: f64,
}
