//! `bddarc add`.

mod adder;
mod totals;

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use bstr::ByteSlice;
use clap::builder::{PathBufValueParser, TypedValueParser};

use super::common::{
    Bar, CodingArgs, Context, Failure, Failures, Input, IntakeArgs, ProtectionArgs, count,
    distinct_tags, print, shown, warn, warner,
};
use crate::archive::extract::is_worth_naming;
use crate::archive::internal::split_tag;
use crate::archive::write::sources::{IfWritersUnknown, Remover};
use crate::archive::{Escaped, Intake, Name, Writer};
use crate::calendar::Calendar;
use crate::tasks::{Batcher, SourceFile, Sources, Stager};
use adder::Adder;

/// Add files and directories to a new or existing archive
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  bddarc add results.bdda runs/ --tag commit=4f2a --remove-source"
)]
pub struct Args {
    /// The archive
    #[arg(value_parser = super::common::archive_path())]
    archive: PathBuf,
    /// Files, directories with all that is in them, or - for standard input
    #[arg(required_unless_present = "files_from", value_name = "PATH", value_parser = super::common::file_or_stream())]
    paths: Vec<PathBuf>,
    /// Look for the paths in this directory, and name the entries relative to it
    #[arg(short = 'C', long, value_name = "DIR", value_parser = super::common::local_path())]
    directory: Option<PathBuf>,
    /// Read more paths from this file, one on each line or separated by zero bytes
    #[arg(long, value_name = "FILE", value_parser = super::common::file_or_stream())]
    files_from: Option<PathBuf>,
    /// Leave out the files and directories that match; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// Store standard input, or the one file that is given, under this name
    #[arg(long, value_parser = PathBufValueParser::new().try_map(|path| Name::for_path(&path)))]
    name: Option<Name>,
    #[command(flatten)]
    coding: CodingArgs,
    #[command(flatten)]
    intake: IntakeArgs,
    #[command(flatten)]
    protection: ProtectionArgs,
    /// Attach a tag to each entry; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = split_tag)]
    tag: Vec<(String, String)>,
    /// Record this as the time of addition, in order to import an old history, such as 2026-12-24
    /// or '2026-12-24 18:30' [default: now]
    #[arg(long, value_name = "TIME", value_parser = |text: &str| Calendar::local().parse_start(text))]
    time: Option<i64>,
    /// Delete each regular file once it is safely stored
    #[arg(long)]
    remove_source: bool,
    /// Show what would be added and deleted, and change nothing
    #[arg(short = 'n', long)]
    dry_run: bool,
    /// Print the name of each file and link once it is stored
    #[arg(short, long)]
    verbose: bool,
}

impl Args {
    fn base(&self) -> &Path {
        self.directory.as_deref().unwrap_or(Path::new(""))
    }

    fn sources(&self) -> Result<Sources, Failure> {
        let mut paths = self.paths.clone();
        if let Some(list) = &self.files_from {
            if list == Path::new("-") && paths.contains(list) {
                return Err(usage("standard input cannot be both the list and a file"));
            }
            paths.extend(read_list(list, self.base())?);
        }
        Ok(Sources {
            base: self.base().into(),
            paths,
            is_listed: self.files_from.is_some(),
            has_stdin: true,
            exclude: self.exclude.clone(),
            name: self.name.clone(),
        })
    }
}

fn usage(message: impl std::fmt::Display) -> Failure {
    Failure::with_status(Failure::USAGE, message)
}

pub fn run(args: Args, context: &Context) -> Result<(), Failure> {
    let (tags, failures) = (distinct_tags(&args.tag)?, Failures::default());
    let wanted = args.sources()?.gather(&args.archive, &failures).map_err(usage)?;
    if args.dry_run {
        print(dry_run_lines(&args, &wanted))?;
    }
    if args.dry_run || (wanted.is_empty() && !failures.is_empty()) {
        return failures.finish();
    }
    let writer = Writer::open_or_create_as(
        &args.archive,
        mode_for_archive(&wanted),
        args.protection.parity,
    )?
    .on_warning(warner(&args.archive));
    let writer = writer.with_settings(None, args.protection.series()).with_limits(context.limits());
    let archive = context.open(&args.archive)?;
    let bar = Bar::new(context, "adding");
    let options = args.coding.options(context);
    let intake = Intake { deletes_sources: args.remove_source, ..options.into() }
        .with_kind(args.intake.stated.kind)
        .with_unwrap(args.intake.unwrap);
    let remover = args
        .remove_source
        .then(|| Remover::new(args.base(), &args.archive, IfWritersUnknown::Delete));
    let mut adder =
        Adder::new(Batcher::new(writer.clone(), &options.limits), remover, &failures, args.verbose);
    Stager {
        wanted: &wanted,
        writer: &writer,
        archive: &archive,
        tags: &tags,
        intake,
        report: &failures,
    }
    .run(&|done, total| bar.set(done, total), |file, staged| match args.time {
        Some(time) => adder.take(file, staged.with_added(time)),
        None => adder.take(file, staged),
    })?;
    let mut totals = adder.finish()?;
    totals.growth = writer.growth();
    drop(bar);
    if totals.backdated > 0 {
        let files = count(totals.backdated, "file");
        let warning = format!(
            "the new version of {files} has an earlier date than the one before it, and is the \
            latest even so; check the clock, or import a history in its order"
        );
        warn(shown(&args.archive), warning);
    }
    context.note(totals);
    failures.finish()
}

fn dry_run_lines(args: &Args, wanted: &[SourceFile]) -> String {
    let is_named = is_worth_naming(wanted.iter().map(|file| &file.name));
    let line = |file @ SourceFile { path, name, .. }: &SourceFile| {
        let is_link = |path: &Path| args.base().join(path).is_symlink();
        let mut way = file
            .relative
            .ancestors()
            .map(|it| it.components().as_path())
            .filter(|it| it.file_name().is_some());
        let deletes = args.remove_source && file.is_regular() && !way.any(is_link);
        let action = if deletes { "add and delete" } else { "add" };
        let renamed = if name.as_path() == path { String::new() } else { format!(" as {name}") };
        format!("would {action} {}{renamed}\n", Escaped(path.as_os_str().as_encoded_bytes()))
    };
    wanted.iter().filter(|file| is_named(&file.name)).map(line).collect()
}

/// Returns the mode of a new archive. The group and the others may read it only if they may read
/// all of its first files.
fn mode_for_archive(wanted: &[SourceFile]) -> u32 {
    let sources = wanted.iter().map(|file| &file.found).filter(|it| it.is_file() || it.is_dir());
    let readers = sources.fold(0o044, |readers, found| readers & found.mode());
    0o600 | readers | readers >> 1
}

/// Reads paths that are separated by line ends, or by zero bytes as `find -print0` writes them.
fn read_list(list: &Path, base: &Path) -> Result<Vec<PathBuf>, Failure> {
    let (mut input, mut bytes) = (Input::open(Some(list))?, Vec::new());
    input.read_up_to(u64::MAX, &mut bytes)?;
    if bytes.starts_with(b"\xff\xfe") || bytes.starts_with(b"\xfe\xff") {
        return Err(Failure::of(input.name, "is UTF-16; save the list as UTF-8"));
    }
    let text = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(&bytes);
    let end = [0, b'\n', b'\r'].into_iter().find(|end| text.contains(end)).unwrap_or(0);
    let path = |line: &[u8]| PathBuf::from(OsStr::from_bytes(line));
    // A carriage return or a blank at the end is part of the name only if there is such a file.
    let as_meant = |line: &[u8]| match line.trim_ascii() {
        bare if bare != line && base.join(path(line)).symlink_metadata().is_err() => path(bare),
        _ => path(line),
    };
    Ok(text.split_str(&[end]).map(as_meant).filter(|path| *path != Path::new("")).collect())
}
