//! `bddarc watch`.

use std::path::PathBuf;

use bytesize::ByteSize;

use super::common::{
    Context, Failure, IntakeArgs, ProtectionArgs, count, distinct_tags, print, size, warn,
};
use crate::Codec;
use crate::archive::Escaped;
use crate::archive::internal::split_tag;
use crate::daemon::{self, Config, SocketMode};
use crate::serving::log;
use crate::system::time::{Interval, Seconds};

/// Archive each finished BDD that appears in a directory, and serve the archive
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  bddarc watch incoming/ --archive results.bdda --socket bddarc.sock \
        --remove-source"
)]
pub struct Args {
    /// The directory to watch, with its subdirectories
    #[arg(value_name = "DIR", value_parser = super::common::local_path())]
    directory: Option<PathBuf>,
    /// The archive, which is created if needed
    #[arg(long, value_parser = super::common::archive_path())]
    archive: Option<PathBuf>,
    /// Serve HTTP on this Unix socket
    #[arg(long, value_name = "PATH", value_parser = super::common::local_path())]
    socket: Option<PathBuf>,
    /// The socket's permissions, in octal [default: 0600]
    #[arg(long, value_name = "MODE")]
    socket_mode: Option<SocketMode>,
    /// Take a file once it has been unchanged this long [default: 2]
    #[arg(long, value_name = "SECONDS")]
    settle: Option<Seconds>,
    /// Scan the directory at this interval instead of waiting for the kernel's events
    #[arg(long, value_name = "SECONDS")]
    poll: Option<Seconds>,
    /// Also take the files that match, whatever their content; may be repeated
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
    /// Leave these files and directories alone; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// Take every file, and not only diagrams
    #[arg(long)]
    all: bool,
    /// Store the files that are there now, and stop
    #[arg(long)]
    once: bool,
    /// Delete each file once it is safely stored
    #[arg(long)]
    remove_source: bool,
    /// Delete files even where the daemon cannot tell whether they are still open, as on NFS. This
    /// is safe only if writers rename a file when it is finished
    #[arg(long)]
    assume_closed: bool,
    /// Compress the diagrams with this codec [default: best]
    #[arg(long, value_enum)]
    codec: Option<Codec>,
    #[command(flatten)]
    intake: IntakeArgs,
    #[command(flatten)]
    protection: ProtectionArgs,
    /// Check and mend the archive at this interval, such as 12h, or off [default: 7d]
    #[arg(long, value_name = "INTERVAL")]
    scrub: Option<Interval>,
    /// Attach a tag to each entry; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    /// Keep decoded files in this much memory [default: a sixteenth of the budget, at most 256MiB]
    #[arg(long, value_name = "SIZE")]
    cache: Option<ByteSize>,
    /// Read settings from this TOML file, which the flags override
    #[arg(long, value_name = "FILE", value_parser = super::common::local_path())]
    config: Option<PathBuf>,
    /// Show which files would be taken, change nothing, and stop
    #[arg(short = 'n', long)]
    dry_run: bool,
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let file = args
        .config
        .map(|path| {
            Config::read(&path)
                .map_err(|error| Failure::of(path.display(), error).into_status(Failure::USAGE))
        })
        .transpose()?;
    let flags = Config {
        directory: args.directory,
        archive: args.archive,
        socket: args.socket,
        socket_mode: args.socket_mode,
        settle: args.settle,
        poll: args.poll,
        include: args.include,
        exclude: args.exclude,
        all: args.all,
        remove_source: args.remove_source,
        assume_closed: args.assume_closed,
        codec: args.codec,
        kind: args.intake.stated.kind,
        unwrap: args.intake.unwrap,
        parity: args.protection.parity,
        series: args.protection.series(),
        alone: false,
        scrub: args.scrub,
        threads: context.threads,
        memory: context.memory,
        cache: args.cache,
        no_mmap: context.no_mmap,
        tags: distinct_tags(&args.tag)?,
    };
    let settings = flags
        .settle(file.unwrap_or_default(), args.once)
        .map_err(|error| Failure::with_status(Failure::USAGE, error))?;
    if args.dry_run {
        let action = if settings.removal.is_some() { "store and delete" } else { "store" };
        let line = |path: &PathBuf| {
            format!("would {action} {}\n", Escaped(path.as_os_str().as_encoded_bytes()))
        };
        if settings.removal.is_some() {
            context.note("of these, a file that is empty, broken or open for writing is kept");
        }
        return print(daemon::candidates(&settings)?.iter().map(line).collect::<String>());
    }
    log::set_quiet(context.quiet);
    let (status, is_stopped) = daemon::run(settings)?;
    let passed_over = match status.passed_over as usize {
        0 => String::new(),
        files => format!(
            "; passed over {} with no diagram (--all takes every file, and --unwrap looks into compressed ones)",
            count(files, "file")
        ),
    };
    context.note(format!(
        "stored {}: {} in {}{passed_over}",
        count(status.stored as usize, "file"),
        size(status.bytes_in),
        size(status.bytes_out)
    ));
    if args.once && is_stopped {
        return Err(Failure::of(
            status.directory,
            "interrupted before all was stored; run it again",
        ));
    } else if args.once && status.waiting > 0 {
        warn(
            &status.directory,
            format!(
                "left for a later run, as still being written: {}",
                count(status.waiting as usize, "file")
            ),
        );
    }
    if args.once && status.failed > 0 {
        Err(Failure::of(
            status.directory,
            format!("{} failed; see above", count(status.failed as usize, "file")),
        ))
    } else {
        Ok(())
    }
}
