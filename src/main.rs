//! The `bddarc` command.

fn main() -> std::process::ExitCode {
    bddarc::cli::main()
}
