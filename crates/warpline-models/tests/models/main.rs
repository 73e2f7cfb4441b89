//! The bundled models against known answers. One binary, since linking takes longer than running.

mod datagrid;
mod engines;
mod flood;
mod graphs;
mod packets;
mod pcs;
mod phold;
mod phold_memory;
mod refusals;
mod robots;
mod support;
