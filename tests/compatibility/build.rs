fn main() -> Result<(), cgg::Error> {
    cgg::Build::new("shop.md").engine(cgg::Engine::Dp).deny_warnings(false).compile()
}
