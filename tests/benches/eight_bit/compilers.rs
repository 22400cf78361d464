//! Compiles a C file of one function with SDCC or cc65, for speed.

use crate::board::{ORIGIN, globals, mos6502};
use cgg_tests::{Scratch, compile::succeed};
use std::process::Command;

/// Where cc65's library keeps the pointer to its own stack, and a value for it.
pub const CC65_STACK: (u16, u16) = (0x80, 0x0800);

pub struct Function {
    /// The function at `ORIGIN`, and then the library routines that it calls.
    pub image: Vec<u8>,
    /// The size of the function alone.
    pub bytes: usize,
}

pub fn sdcc(source: &str) -> Function {
    let scratch = Scratch::default();
    scratch.write("f.c", source);
    let tool = |name: &str, arguments: &str| {
        succeed(Command::new(name).args(arguments.split(' ')).current_dir(scratch.path("")))
    };
    tool("sdcc", "-mz80 --opt-code-speed --max-allocs-per-node 200000 -c f.c");
    let object = std::fs::read_to_string(scratch.path("f.rel")).unwrap();
    // The linker refuses to define a name that nothing uses.
    let used = globals().filter(|(name, _)| object.contains(&format!("S _{name} Ref")));
    let addresses: String =
        used.map(|(name, address)| format!(" -Wl-g_{name}={address}")).collect();
    tool("sdcc", &format!("-mz80 --no-std-crt0 --code-loc {ORIGIN}{addresses} f.rel"));
    tool("makebin", "-p f.ihx f.bin");
    Function {
        image: std::fs::read(scratch.path("f.bin")).unwrap().split_off(ORIGIN.into()),
        bytes: usize::from_str_radix(word_after(&object, "A _CODE size"), 16).unwrap(),
    }
}

pub fn cc65(source: &str) -> Function {
    let scratch = Scratch::default();
    let options = ["-t", "none", "-Oirs", "--codesize", "500", &scratch.write("f.c", source)];
    succeed(Command::new("cc65").args(options));
    let compiled = std::fs::read_to_string(scratch.path("f.s")).unwrap();
    let addresses: String =
        globals().map(|(name, address)| format!("_{name} = {address}\n")).collect();
    let body: Vec<&str> =
        compiled.lines().filter(|line| !line.starts_with("\t.import\t\t_")).collect();
    let image = mos6502::link(&scratch, &(addresses + &body.join("\n")), &["none.lib"]);
    let sizes = succeed(Command::new("od65").args(["--dump-segsize", &scratch.path("f.o")]));
    Function { image, bytes: word_after(&sizes, "CODE:").parse().unwrap() }
}

fn word_after<'a>(text: &'a str, label: &str) -> &'a str {
    let (_, rest) = text.split_once(label).unwrap_or_else(|| panic!("no {label} in {text}"));
    rest.split_whitespace().next().unwrap()
}
