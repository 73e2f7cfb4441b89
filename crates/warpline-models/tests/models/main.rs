//! The bundled models against known answers. One binary, since linking takes longer than running.

mod aiger;
mod circuits;
mod datagrid;
mod engines;
mod flood;
mod gates;
mod graphs;
mod neurons;
mod packets;
mod pcs;
mod phold;
mod phold_memory;
mod refusals;
mod robots;
mod support;
