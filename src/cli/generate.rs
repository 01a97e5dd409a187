//! `bddarc generate`.

use std::path::PathBuf;

use clap::CommandFactory;
use clap_complete::Shell;

use super::Cli;
use super::common::{Context, Failure};

/// Write the man pages and the shell completions
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc generate share && man -l share/man/bddarc-add.1")]
pub struct Args {
    /// The directory that gets the subdirectories man and completions
    #[arg(value_parser = super::common::local_path())]
    directory: PathBuf,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (man, completions) = (args.directory.join("man"), args.directory.join("completions"));
    let write = || {
        [&man, &completions].into_iter().try_for_each(std::fs::create_dir_all)?;
        clap_mangen::generate_to(Cli::command(), &man)?;
        let complete = |shell| {
            clap_complete::generate_to(shell, &mut Cli::command(), "bddarc", &completions).map(drop)
        };
        [Shell::Bash, Shell::Zsh, Shell::Fish].into_iter().try_for_each(complete)
    };
    write().map_err(|error| Failure::writing(args.directory.display(), &error))?;
    context.note(format!("wrote {} and {}", man.display(), completions.display()));
    Ok(())
}
