//! The runtime is layers, and a program links only those that it uses.

use crate::ok;
use cgg_tests::compile::{Compiler, run, succeed};
use cgg_tests::root;
use std::path::Path;
use std::process::Command;

/// The lowest first. Nothing is above `v1`, so nothing may import it.
const LAYERS: [&str; 7] = ["description", "forest", "select", "registers", "text", "v2", "v1"];

/// The lines that are not comments, of a Rust file or of all in a folder, each with its file's path.
fn code_lines(path: &Path) -> Vec<(String, String)> {
    if path.is_dir() {
        let entries = std::fs::read_dir(path).unwrap();
        return entries.flat_map(|entry| code_lines(&entry.unwrap().path())).collect();
    }
    let text = std::fs::read_to_string(path).unwrap();
    let code = text.lines().filter(|line| !line.trim_start().starts_with("//"));
    code.map(|line| (path.display().to_string(), line.to_owned())).collect()
}

fn words(line: &str) -> impl Iterator<Item = &str> {
    line.split(|letter: char| !letter.is_alphanumeric() && letter != '_')
}

#[test]
fn imports_in_the_runtime_only_point_down() {
    let mut imports = 0;
    for entry in std::fs::read_dir(root().join("runtime/src")).unwrap() {
        let path = entry.unwrap().path();
        let layer = path.file_stem().unwrap().to_str().unwrap();
        if ["lib", "example"].contains(&layer) {
            continue;
        }
        let height = LAYERS.iter().position(|&known| known == layer).expect("it is a layer");
        for (file, line) in code_lines(&path) {
            // The root exports every layer, so a path must name its layer and not go by way of that.
            let is_top = Path::new(&file) == path || Path::new(&file) == path.join("mod.rs");
            let to_root = if is_top { "use super::" } else { "use super::super::" };
            assert!(!line.starts_with(to_root), "{file}: {line}");
            for (at, _) in line.match_indices("crate::") {
                let target = words(&line[at + "crate::".len()..]).next().unwrap();
                let is_in_users_crate = line[..at].ends_with('$');
                assert!(is_in_users_crate || LAYERS[..=height].contains(&target), "{file}: {line}");
                imports += 1;
            }
        }
    }
    assert!(imports > 0);
}

#[test]
fn nothing_current_imports_format_1() {
    for folder in ["cgg/src", "cgg/macros/src", "runtime/backend/src"] {
        for (file, line) in code_lines(&root().join(folder)) {
            assert!(!words(&line).any(|word| word == "v1"), "{file}: {line}");
        }
    }
}

const MAIN: &str = r#"
fn main() {
    let mut forest = toy::Forest::new();
    let constants = std::hint::black_box([5000, 7]).map(|c| forest.push(toy::Op::Const(c), &[]));
    forest.push(toy::Op::Add, &constants);
    let mut text = String::new();
    toy::Selector::new().select(&forest).unwrap().emit(&mut text).unwrap();
    print!("{text}");
}"#;

/// The README's machine, without `Var`.
fn three_rules() -> String {
    let readme = std::fs::read_to_string(root().join("README.md")).unwrap();
    let machine = readme.split("```cgg").nth(1).unwrap().split("```").next().unwrap();
    let machine = machine.replace("Var[Symbol], ", "");
    machine.lines().filter(|line| !line.contains("Var")).collect::<Vec<_>>().join("\n")
}

fn text_bytes(program: &str) -> usize {
    let table = succeed(Command::new("size").arg(program));
    table.lines().nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
}

#[test]
#[ignore = "compiles the runtime optimised, and needs binutils"]
fn a_plain_selection_links_little() {
    let (compiler, module) = (Compiler::new(true), ok("build", &three_rules(), &[], ""));
    let program = compiler.program("plain", &format!("mod toy {{\n{module}}}\n{MAIN}"));
    assert_eq!(run(&program, &[], "").stdout, b"li vr0, 5000\naddi vr1, vr0, 7\n");

    let symbols = succeed(Command::new("nm").args(["--demangle", &program]));
    assert!(symbols.contains("cgg_runtime::select"));
    for symbol in symbols.lines() {
        let layers = ["cgg_runtime::registers", "cgg_runtime::text", "cgg_runtime::v1"];
        assert!(!layers.iter().any(|layer| symbol.contains(layer)), "{symbol}");
    }
    // Both print, since the standard library's part in that is some 4,700 bytes.
    let bare = compiler.program("bare", r#"fn main() { print!("{}", std::hint::black_box("")); }"#);
    let added = text_bytes(&program) - text_bytes(&bare);
    println!("a selection adds {added} bytes");
    assert!(added <= 40_000);
}
