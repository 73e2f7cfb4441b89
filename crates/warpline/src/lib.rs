//! Parallel discrete-event simulation that gives exactly the sequential result.
