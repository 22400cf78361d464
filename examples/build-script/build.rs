fn main() -> Result<(), cgg::Error> {
    cgg::Build::new("risc.md").compile()
}
