//! The `bddarc` command.

// The extension module sets the same allocator in the library.
#[cfg(not(feature = "python"))]
#[global_allocator]
static ALLOCATOR: bddarc::cli::Allocator = bddarc::cli::Allocator;

fn main() -> std::process::ExitCode {
    bddarc::cli::main()
}
