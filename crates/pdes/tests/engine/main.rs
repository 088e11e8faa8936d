//! The engine and the ready-made models, through the public interface.

mod failures;
mod models;
mod order;
