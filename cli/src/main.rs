//! The `valleywarp` program.

fn main() -> std::process::ExitCode {
    valleywarp_cli::bundled_main()
}
