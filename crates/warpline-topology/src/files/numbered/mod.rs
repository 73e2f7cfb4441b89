//! Formats that are lines of words, and refer to nodes by numbers counted from 1.

pub(super) mod dimacs;
pub(super) mod konect;
pub(super) mod matrix_market;
pub(super) mod metis;
pub(super) mod pajek;
mod record;
