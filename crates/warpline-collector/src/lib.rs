//! The server that stores the output of Warpline runs. Use it as `warpline::output::Collector`.

mod collector;
mod handshake;
mod notice;
mod receiver;
mod storage;

pub use collector::Collector;
pub use notice::Notice;
