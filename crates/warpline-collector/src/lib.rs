//! The server that stores the output of Warpline runs. Use it as `warpline::output::Collector`.

mod archive;
mod collector;
mod lobby;
mod notice;
mod reception;

pub use collector::Collector;
pub use notice::Notice;
