//! The command line: one module for each command, and what they share in `common` and `query`.

mod common;
mod help;
mod query;
mod tips;

mod add;
mod cat;
mod compact;
mod compress;
mod convert;
mod copy;
mod count;
mod decompress;
mod diff;
mod extract;
#[cfg(all(feature = "daemon", target_os = "linux"))]
mod flush;
mod generate;
#[cfg(all(feature = "daemon", target_os = "linux"))]
mod get;
mod info;
mod list;
mod log;
#[cfg(all(feature = "mount", target_os = "linux"))]
mod mount;
mod prune;
mod recover;
mod remove;
mod repair;
mod sample;
#[cfg(all(feature = "daemon", target_os = "linux"))]
mod status;
mod tag;
mod vars;
mod verify;
#[cfg(all(feature = "daemon", target_os = "linux"))]
mod watch;

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use clap::{CommandFactory, FromArgMatches, Parser};

pub use crate::system::Allocator;
use common::{Context, Failure};

/// Archive binary decision diagrams in a fraction of what xz needs, and get the same bytes back
#[derive(Parser)]
#[command(name = "bddarc", version, max_term_width = 100)]
#[command(after_help = "`bddarc help COMMAND` explains one command.\n\n\
    Example:\n  bddarc add results.bdda runs/ && bddarc list results.bdda")]
struct Cli {
    #[command(flatten)]
    context: Context,
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    #[command(visible_alias = "create")]
    Add(add::Args),
    #[command(visible_alias = "ls")]
    List(list::Args),
    Extract(extract::Args),
    Cat(cat::Args),
    Log(log::Args),
    Tag(tag::Args),
    Prune(prune::Args),
    Verify(verify::Args),
    #[command(visible_alias = "rm")]
    Remove(remove::Args),
    Compact(compact::Args),
    Copy(copy::Args),
    Repair(repair::Args),
    Recover(recover::Args),
    Compress(compress::Args),
    Decompress(decompress::Args),
    Convert(convert::Args),
    Info(info::Args),
    Diff(diff::Args),
    Count(count::Args),
    Vars(vars::Args),
    Sample(sample::Args),
    #[cfg(all(feature = "daemon", target_os = "linux"))]
    Watch(watch::Args),
    #[cfg(all(feature = "daemon", target_os = "linux"))]
    Flush(flush::Args),
    #[cfg(all(feature = "daemon", target_os = "linux"))]
    Get(get::Args),
    #[cfg(all(feature = "daemon", target_os = "linux"))]
    Status(status::Args),
    #[cfg(all(feature = "mount", target_os = "linux"))]
    Mount(mount::Args),
    Generate(generate::Args),
}

/// Under a smaller budget, what huge pages round up would be too large a part of it.
#[cfg(target_os = "linux")]
const MIN_MEMORY_FOR_HUGE_PAGES: u64 = 256 << 20;

#[cfg(target_os = "linux")]
impl Command {
    /// Returns whether the command spends its time on the arrays of diagrams, and then ends.
    fn codes_diagrams(&self) -> bool {
        use Command::*;
        matches!(
            self,
            Add(_) | Extract(_) | Cat(_) | Verify(_) | Compact(_) | Compress(_) | Decompress(_)
        ) || matches!(self, Convert(_) | Info(_) | Diff(_) | Count(_) | Vars(_) | Sample(_))
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    run(std::env::args_os()).into()
}

fn parse(arguments: impl IntoIterator<Item = OsString>) -> Result<Cli, clap::Error> {
    let mut command = help::with_groups(Cli::command());
    let mut matches = command.try_get_matches_from_mut(arguments).map_err(tips::corrected)?;
    Cli::from_arg_matches_mut(&mut matches).map_err(|error| error.format(&mut command))
}

/// Returns the exit status. It takes over the process's signals.
pub(crate) fn run(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    crate::system::exit_when_out_of_memory();
    let Cli { context, command } = parse(arguments).unwrap_or_else(|error| error.exit());
    // With this signal caught, a limit on the size of files gives an error, as a full disk does.
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::<AtomicBool>::default());
    if matches!(
        command,
        Command::Add(_)
            | Command::Extract(_)
            | Command::Compact(_)
            | Command::Copy(_)
            | Command::Recover(_)
    ) {
        common::clean_up_on_signals();
    }
    #[cfg(target_os = "linux")]
    if command.codes_diagrams() && context.memory.is_none_or(|it| it.0 >= MIN_MEMORY_FOR_HUGE_PAGES)
    {
        crate::system::use_huge_pages();
    }
    let outcome = match command {
        Command::Add(args) => add::run(args, &context),
        Command::List(args) => list::run(args, &context),
        Command::Extract(args) => extract::run(args, &context),
        Command::Cat(args) => cat::run(args, &context),
        Command::Log(args) => log::run(args, &context),
        Command::Tag(args) => tag::run(args, &context),
        Command::Prune(args) => prune::run(args, &context),
        Command::Verify(args) => verify::run(args, &context),
        Command::Remove(args) => remove::run(args, &context),
        Command::Compact(args) => compact::run(args, &context),
        Command::Copy(args) => copy::run(args, &context),
        Command::Repair(args) => repair::run(args, &context),
        Command::Recover(args) => recover::run(args, &context),
        Command::Compress(args) => compress::run(args, &context),
        Command::Decompress(args) => decompress::run(args, &context),
        Command::Convert(args) => convert::run(args, &context),
        Command::Info(args) => info::run(args, &context),
        Command::Diff(args) => diff::run(args, &context),
        Command::Count(args) => count::run(args, &context),
        Command::Vars(args) => vars::run(args, &context),
        Command::Sample(args) => sample::run(args, &context),
        #[cfg(all(feature = "daemon", target_os = "linux"))]
        Command::Watch(args) => watch::run(args, &context),
        #[cfg(all(feature = "daemon", target_os = "linux"))]
        Command::Flush(args) => flush::run(args, &context),
        #[cfg(all(feature = "daemon", target_os = "linux"))]
        Command::Get(args) => get::run(args, &context),
        #[cfg(all(feature = "daemon", target_os = "linux"))]
        Command::Status(args) => status::run(args, &context),
        #[cfg(all(feature = "mount", target_os = "linux"))]
        Command::Mount(args) => mount::run(args, &context),
        Command::Generate(args) => generate::run(args, &context),
    };
    outcome.map_or_else(Failure::print, |()| 0)
}
