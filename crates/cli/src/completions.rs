//! `crossalign completions`.

use clap_complete::Shell;

use crate::failure::Failure;
use crate::output::print;

/// Print a script that completes commands and flags in your shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(crossalign completions bash)
  crossalign completions zsh > ~/.zfunc/_crossalign
  crossalign completions fish > ~/.config/fish/completions/crossalign.fish")]
pub struct Arguments {
    /// The shell
    shell: Shell,
}

impl Arguments {
    pub fn run(self, mut command: clap::Command) -> Result<(), Failure> {
        // The generator panics if it cannot write.
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut command, "crossalign", &mut script);
        print(|out| out.write_all(&script))
    }
}
