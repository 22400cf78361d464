//! What only Cargo can show: rebuilds, warnings and error places in a crate outside the workspace.

use cgg_tests::{Scratch, root};
use std::process::Command;

struct Project(Scratch);

impl Project {
    fn new() -> Self {
        let (scratch, root) = (Scratch::default(), root());
        let place = |folder: &str| format!("{:?}", root.join(folder));
        scratch.write("Cargo.toml", format!(
            "[package]\nname = \"outside\"\nedition = \"2021\"\n[profile.dev]\ndebug = \"line-tables-only\"\n\
             [dependencies]\ncgg-runtime.path = {}\ncgg-macros.path = {}\n\
             [build-dependencies]\ncgg-burs = {{ path = {}, default-features = false }}\n",
            place("runtime"), place("cgg/macros"), place("cgg")
        ));
        scratch.write("Cargo.lock", std::fs::read(root.join("Cargo.lock")).unwrap());
        Self(scratch)
    }

    /// Standard output, then standard error. It shares the workspace's build folder, to save time.
    fn cargo(&self, arguments: &[&str]) -> (String, String) {
        let mut cargo = Command::new(env!("CARGO"));
        cargo
            .args(arguments)
            .arg("--offline")
            .env("CARGO_TARGET_DIR", concat!(env!("CARGO_TARGET_TMPDIR"), "/.."));
        let output =
            cargo.env("CARGO_TERM_COLOR", "never").current_dir(self.0.path("")).output().unwrap();
        (String::from_utf8(output.stdout).unwrap(), String::from_utf8(output.stderr).unwrap())
    }

    fn prints(&self, expected: &str) -> String {
        let (output, errors) = self.cargo(&["run"]);
        assert_eq!(output, expected, "{errors}");
        errors
    }
}

const MAIN: &str = r#"cgg_runtime::include_machine!(scripted);
cgg_macros::machine!("machines/by_path.md");
cgg_macros::machine! {
    machine inline;
    include "machines/inline_rules.md";
    operator Y[u8];
    v <- Y[byte] <1, { let _: u8 = byte; }>;
}
macro_rules! cost {
    ($machine:ident) => {{
        let mut forest = $machine::Forest::new();
        forest.push($machine::Op::X, &[]);
        $machine::Selector::new().select(&forest).unwrap().cost()
    }};
}
fn main() { println!("{} {} {}", cost!(scripted), cost!(by_path), cost!(inline)); }"#;

#[test]
fn a_crate_outside_the_workspace_rebuilds_and_reports() {
    let project = Project::new();
    let write = |name: &str, text: &str| drop(project.0.write(name, text));
    let rules = |name: &str, cost: u32| {
        write(&format!("machines/{name}_rules.md"), &format!("operator X;\nv <- X <{cost}>;"))
    };
    write(
        "build.rs",
        "fn main() -> Result<(), cgg::Error> { cgg::Build::new(\"machines/scripted.md\").compile() }",
    );
    write("src/main.rs", MAIN);
    ["scripted", "by_path"].iter().for_each(|name| {
        write(&format!("machines/{name}.md"), &format!("include \"{name}_rules.md\";"))
    });
    ["scripted", "by_path", "inline"].iter().for_each(|name| rules(name, 1));
    assert!(!project.prints("1 1 1\n").contains("warning"));
    assert!(!project.prints("1 1 1\n").contains("Compiling"));

    for (name, expected) in [("scripted", "2 1 1\n"), ("by_path", "2 2 1\n"), ("inline", "2 2 2\n")]
    {
        rules(name, 2);
        project.prints(expected);
    }
    write("machines/by_path.md", "operator X; v <- X <3>;");
    project.prints("2 3 2\n");
    write("machines/scripted.md", "operator X; v <- X <4>;\nv <- X <5>;");
    assert!(project.prints("4 3 2\n").contains("machines/scripted.md:2:1: warning[dead_rule]"));

    write("machines/scripted.md", "operator X;\nv <- X <4, { let _: bool = 1; }>;");
    write("src/main.rs", &MAIN.replace("_: u8", "_: char"));
    let errors = project.prints("");
    assert!(
        errors.contains("let _: bool = 1; }; // scripted.md:2")
            && errors.contains("--> src/main.rs:7:38"),
        "{errors}"
    );
    write("src/main.rs", &MAIN.replace("<- Y[", "<- Why["));
    let errors = project.prints("");
    assert!(errors.contains("error: unknown operator `Why`\n --> src/main.rs:7:10"), "{errors}");

    let (dependencies, _) = project.cargo(&["tree", "--prefix=none"]);
    assert!(
        dependencies.contains("pest")
            && !["clap", "serde", "aho"].iter().any(|name| dependencies.contains(name)),
        "{dependencies}"
    );
}
