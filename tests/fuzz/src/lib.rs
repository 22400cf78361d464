//! What the fuzz targets share.

mod machine;

pub use machine::assemble;

/// Whatever the generator accepts must come out as Rust that parses.
pub fn generate(text: &[u8]) {
    // An include would read this computer's files, which the fuzzer does not control.
    if text.windows(7).any(|word| word == b"include") {
        return;
    }
    if let Ok(source) = cgg::Build::from_text("fuzz.md", text).generate() {
        // syn recurses, and keeps each source until its thread ends.
        let parse = move || {
            syn::parse_file(&source).map(drop).unwrap_or_else(|error| panic!("{error}\n{source}"))
        };
        std::thread::Builder::new().stack_size(256 << 20).spawn(parse).unwrap().join().unwrap();
    }
}
