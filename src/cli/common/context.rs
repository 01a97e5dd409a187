//! The flags that every command takes.

use crate::Limits;

#[derive(clap::Args)]
#[command(next_help_heading = "Global options")]
pub struct GlobalArgs {
    /// Print only warnings and errors
    #[arg(short, long, global = true)]
    quiet: bool,
    /// Use at most N threads [default: one for each core]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<std::num::NonZeroUsize>,
    /// Memory budget, such as 512MiB or 16GiB [default: 4GiB]
    #[arg(long, global = true, value_name = "SIZE")]
    memory: Option<bytesize::ByteSize>,
}

/// The global flags, as a command uses them.
pub struct Context {
    pub quiet: bool,
    pub threads: Option<usize>,
    pub memory: Option<u64>,
}

impl Context {
    pub fn new(args: &GlobalArgs) -> Self {
        Self {
            quiet: args.quiet,
            threads: args.threads.map(Into::into),
            memory: args.memory.map(|size| size.0),
        }
    }

    pub fn limits(&self) -> Limits {
        let default = Limits::default();
        default
            .with_threads(self.threads.unwrap_or(default.threads))
            .with_memory(self.memory.unwrap_or(default.memory))
    }
}
