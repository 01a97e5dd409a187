//! `bddarc get`.

use std::io::{self, ErrorKind};
use std::path::PathBuf;

use sha2::{Digest, Sha256};

use super::common::{Context, EntryArgs, Failure, converted};
use crate::archive::fs::Hashing;
use crate::daemon::{self, ClientError};
use crate::escape::EscapedPath;
use crate::frame;

/// Fetch an entry from a running daemon
#[derive(clap::Args)]
#[command(after_help = "Example:\n  bddarc get --socket bddarc.sock runs/reach.bdd -o reach.bdd")]
pub struct Args {
    /// The daemon's socket
    #[arg(long, value_name = "PATH", value_parser = super::common::local_path())]
    socket: PathBuf,
    #[command(flatten)]
    entry: EntryArgs,
}

pub(super) fn failure(socket: &std::path::Path, error: ClientError) -> Failure {
    let status = if error.is_damage() { Failure::DAMAGE } else { Failure::FAILED };
    Failure::of(socket.escaped(), error).into_status(status)
}

pub fn run(Args { socket, entry: args }: Args, context: &Context) -> Result<(), Failure> {
    args.output.check()?;
    let name = std::path::Path::new(&args.name).escaped();
    let version = daemon::revision_query(&args.revision()?);
    // Converting here, from the frame, lets the user see the map of a renumbering.
    let form = if args.conversion.to.is_some() { "&frame" } else { "" };
    let entry = daemon::entry_route(args.stored_name());
    let route = format!("{entry}?suggest{version}{form}");
    let mut response = daemon::get(&socket, &route).map_err(|error| failure(&socket, error))?;
    // A daemon that does not tell the mode may have sent a private file.
    let mut output = args.output.open_for(response.mode.or(Some(0o600)))?;
    if let Some(conversion) = args.conversion.asked(&context.limits()) {
        let kind = response.kind;
        let parsed = frame::decompress_diagram(response, &context.limits())
            .map_err(|error| Failure::frame(&name, &output.name, error))?;
        output.write(&converted(&name, parsed.with_kind(kind), &conversion)?)?;
        return output.finish();
    }
    let mut hashing = Hashing(Sha256::new(), &output.file);
    match io::copy(&mut io::BufReader::with_capacity(256 << 10, &mut response), &mut hashing) {
        Err(error) if error.kind() == ErrorKind::Other => {
            return Err(failure(&socket, error.into()));
        }
        copied => _ = copied.map_err(|error| Failure::writing(&output.name, &error))?,
    }
    if response.etag != Some(hex::encode(hashing.0.finalize())) {
        return Err(Failure::of(name, "what arrived does not match its SHA-256; try again")
            .into_status(Failure::DAMAGE));
    }
    output.finish()
}
