//! The Z80, by pasmo and the `iz80` crate.

use super::{Board, EXIT, MOST_CYCLES, ORIGIN, Timing, definitions, put_word};
use cgg_tests::{Scratch, compile::succeed};
use fastrand::Rng;
use iz80::{Cpu, Reg16};
use std::process::Command;

pub const BOARD: Board = Board { machine: "z80", assemble, run };

const STACK: u16 = 0x0200;
const RETURN_CYCLES: u64 = 10;

fn assemble(program: &str) -> Vec<u8> {
    let scratch = Scratch::default();
    let source = format!("{}org {ORIGIN}\n{program}\nret\n", definitions("equ"));
    succeed(Command::new("pasmo").args([scratch.write("f.asm", source), scratch.path("f.bin")]));
    std::fs::read(scratch.path("f.bin")).unwrap()
}

struct Bus<'a>(&'a mut [u8]);

impl iz80::Machine for Bus<'_> {
    fn peek(&mut self, address: u16) -> u8 {
        self.0[usize::from(address)]
    }

    fn poke(&mut self, address: u16, value: u8) {
        self.0[usize::from(address)] = value;
    }

    fn port_in(&mut self, port: u16) -> u8 {
        panic!("the program reads port {port}")
    }

    fn port_out(&mut self, port: u16, _: u8) {
        panic!("the program writes port {port}")
    }
}

fn run(memory: &mut [u8], random: &mut Rng) -> Timing {
    let mut cpu = Cpu::new_z80();
    for pair in [Reg16::AF, Reg16::BC, Reg16::DE, Reg16::HL] {
        cpu.registers().set16(pair, random.u16(..));
    }
    put_word(memory, STACK, EXIT);
    cpu.registers().set16(Reg16::SP, STACK);
    cpu.registers().set_pc(ORIGIN);

    let mut cycles = 0;
    while cpu.registers().pc() != EXIT {
        let (opcode, before) = (memory[usize::from(cpu.registers().pc())], cpu.cycle_count());
        cpu.execute_instruction(&mut Bus(memory));
        cycles += corrected(opcode, cpu.cycle_count() - before);
        assert!(cycles < MOST_CYCLES, "the program does not return");
    }
    Timing { cycles: cycles - RETURN_CYCLES, page_crossings: 0 }
}

/// A conditional `jr` that is not taken lasts 7 cycles and a `jp` 10, where `iz80` counts 8 and 7.
fn corrected(opcode: u8, counted: u64) -> u64 {
    match (opcode, counted) {
        (0x20 | 0x28 | 0x30 | 0x38, 8) => 7,
        (0xc2 | 0xca | 0xd2 | 0xda | 0xe2 | 0xea | 0xf2 | 0xfa, 7) => 10,
        _ => counted,
    }
}
