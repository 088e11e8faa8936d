//! `gridloom completions`.

use clap::{Args, CommandFactory};
use clap_complete::Shell;

use crate::failure::Failure;
use crate::output;

/// Print a script that completes verbs and flags in a shell
#[derive(Args)]
#[command(after_help = EXAMPLES)]
pub(crate) struct Arguments {
    /// Which shell
    #[arg(ignore_case = true)]
    shell: Shell,
}

const EXAMPLES: &str = "\
Examples:
  source <(gridloom completions bash)
  gridloom completions zsh > ~/.zfunc/_gridloom
  gridloom completions fish > ~/.config/fish/completions/gridloom.fish";

impl Arguments {
    pub(crate) fn run(self) -> Result<(), Failure> {
        let mut script = Vec::new();
        clap_complete::generate(
            self.shell,
            &mut crate::Command::command(),
            "gridloom",
            &mut script,
        );
        Ok(output::result(String::from_utf8_lossy(&script).trim_end())?)
    }
}
