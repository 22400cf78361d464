fn main() -> Result<(), cgg::Error> {
    cgg::Build::new("reader.md").with_main(true).compile()
}
