fn main() -> std::process::ExitCode {
    piperig::main()
}
