//! The balance and the cut of partitions of seeded graphs.

mod balance;
mod cut;
mod support;
