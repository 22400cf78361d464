//! A Z80 or a 6502 with 64 KiB of memory: a real assembler in front of someone else's emulator.
//! The eight-bit benchmark uses this module too.

pub mod mos6502;
pub mod z80;

use fastrand::Rng;
use std::ops::Range;

/// Where code is loaded and entered. Below it are the zero page, the stack and the temporaries.
pub const ORIGIN: u16 = 0x1000;
const TEMPORARIES: u16 = 0x0300;
/// The address that a program returns to.
const EXIT: u16 = 0x0f00;
const MOST_CYCLES: u64 = 1_000_000;

/// The memory that holds the globals, and all that they point to.
pub const DATA: Range<usize> = 0x8000..0x8800;
pub const BYTES: [(&str, u16); 4] =
    [("b0", 0x8000), ("b1", 0x8001), ("b2", 0x8002), ("b3", 0x8003)];
pub const WORDS: [(&str, u16); 4] =
    [("w0", 0x8004), ("w1", 0x8006), ("w2", 0x8008), ("w3", 0x800a)];
/// Each points into the first 512 bytes of the table.
pub const POINTERS: [(&str, u16); 2] = [("p0", 0x800c), ("p1", 0x800e)];
pub const TABLE: (&str, u16) = ("table", 0x8100);

pub struct Board {
    /// The name of its machine in `machines/`.
    pub machine: &'static str,
    /// Turns what cgg printed into a subroutine at `ORIGIN`.
    pub assemble: fn(&str) -> Vec<u8>,
    /// Calls the subroutine at `ORIGIN`, with random registers and a random carry.
    run: fn(&mut [u8], &mut Rng) -> Timing,
}

/// How long a subroutine took, without its return.
pub struct Timing {
    /// The cycles that depend only on the instructions run.
    pub cycles: u64,
    /// The further cycles that went on crossing pages.
    #[allow(dead_code, reason = "only the benchmark counts these")]
    pub page_crossings: u64,
}

impl Board {
    pub fn machine_path(&self) -> String {
        cgg_tests::root().join(format!("machines/{}.md", self.machine)).display().to_string()
    }

    /// Runs `code` on a copy of `memory`, and returns its `DATA` afterwards.
    pub fn call(&self, code: &[u8], memory: &[u8], random: &mut Rng) -> (Vec<u8>, Timing) {
        let mut memory = memory.to_vec();
        memory[ORIGIN.into()..][..code.len()].copy_from_slice(code);
        let timing = (self.run)(&mut memory, random);
        (memory[DATA].to_vec(), timing)
    }
}

pub fn globals() -> impl Iterator<Item = (&'static str, u16)> {
    BYTES.into_iter().chain(WORDS).chain(POINTERS).chain([TABLE])
}

/// A line for each global and each of cgg's temporaries, which gives the name its address.
fn definitions(equals: &str) -> String {
    let temporaries = (0..32).map(|number| (format!("t{number}"), TEMPORARIES + 2 * number));
    let names = globals().map(|(name, address)| (name.to_owned(), address)).chain(temporaries);
    names.map(|(name, address)| format!("{name} {equals} {address}\n")).collect()
}

/// Memory that is random wherever a program may read, but for the pointers.
pub fn random_memory(random: &mut Rng) -> Vec<u8> {
    let mut memory = vec![0; 0x10000];
    random.fill(&mut memory[..ORIGIN.into()]);
    random.fill(&mut memory[DATA]);
    for (_, address) in POINTERS {
        put_word(&mut memory, address, TABLE.1 + random.u16(..512));
    }
    memory
}

pub fn put_word(memory: &mut [u8], address: u16, word: u16) {
    memory[address.into()..][..2].copy_from_slice(&word.to_le_bytes());
}
