//! One module for each verb.

pub(crate) mod chord;
pub(crate) mod compare;
pub(crate) mod completions;
pub(crate) mod convert;
pub(crate) mod dag;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(crate) mod emulate;
pub(crate) mod fit;
pub(crate) mod info;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(crate) mod mpicc;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod mpicheck;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
pub(crate) mod mpirun;
pub(crate) mod packet;
pub(crate) mod pdes;
pub(crate) mod replay;
pub(crate) mod rms;
pub(crate) mod route;
pub(crate) mod samples;
pub(crate) mod sweep;
pub(crate) mod synth;
pub(crate) mod validate;
pub(crate) mod volunteer;
pub(crate) mod worker;
