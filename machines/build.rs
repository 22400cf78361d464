//! Compiles every machine in this folder, and lists them for `src/lib.rs`.

use std::path::PathBuf;

/// Included by other machines, and not machines themselves.
const SHARED: [&str; 2] = ["operators", "eight_bit_operators"];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=.");
    let mut paths = std::fs::read_dir(".")?
        .map(|entry| Ok(entry?.path()))
        .collect::<std::io::Result<Vec<PathBuf>>>()?;
    paths.sort();
    let mut modules = String::new();
    for path in paths.iter().filter(|path| path.extension().is_some_and(|ending| ending == "md")) {
        let name = path.file_stem().unwrap_or_default().to_string_lossy();
        if !SHARED.contains(&&*name) {
            cgg::Build::new(path).deny_warnings(true).compile()?;
            modules += &format!("cgg_runtime::include_machine!(pub {name});\n");
        }
    }
    let folder = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(
        folder.join("two_address_main.rs"),
        cgg::Build::new("two_address.md").with_main(true).generate()?,
    )?;
    Ok(std::fs::write(folder.join("modules.rs"), modules)?)
}
