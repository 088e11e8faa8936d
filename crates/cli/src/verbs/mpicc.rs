//! `gridloom mpicc`.

use std::ffi::OsString;

use clap::Args;
use gridloom_smpi::Compiler;

use crate::failure::Failure;
use crate::output;

/// Compile a C or C++ MPI program for `gridloom mpirun`
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// Use the C++ compiler even if no source is C++, as when linking C++ objects
    #[arg(long)]
    cxx: bool,
    /// Print mpi.h, which lists every call
    #[arg(long, exclusive = true)]
    header: bool,
    /// What you would give to `cc`
    #[arg(trailing_var_arg = true, allow_hyphen_values = true, required_unless_present = "header")]
    arguments: Vec<OsString>,
}

const EXAMPLES: &str = "\
It runs cc or c++, or the compiler that GRIDLOOM_CC or GRIDLOOM_CXX names.

Examples:
  gridloom mpicc -O2 platforms/mpi/patterns.c -o patterns
  make CC='gridloom mpicc' CXX='gridloom mpicc --cxx'";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        if self.header {
            return Ok(output::result(Compiler::header().trim_end())?);
        }
        let compiler = if self.cxx { Compiler::cxx() } else { Compiler::c() };
        Failure::unless_zero(compiler.run(&self.arguments)?.code().unwrap_or(1))
    }
}
