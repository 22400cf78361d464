//! The 6502, by ca65, ld65 and the `mos6502` crate.

use super::{Board, EXIT, MOST_CYCLES, ORIGIN, Timing, definitions, put_word};
use cgg_tests::{Scratch, compile::succeed};
use fastrand::Rng;
use mos6502::cpu::CPU;
use mos6502::instruction::{AddressingMode, Nmos6502};
use mos6502::registers::{StackPointer, Status};
use std::process::Command;

pub const BOARD: Board = Board { machine: "mos6502", assemble, run };

const RETURN_CYCLES: u64 = 6;

fn assemble(program: &str) -> Vec<u8> {
    let zero_page: String = (0..6).map(|number| format!("z{number} = {}\n", 16 + number)).collect();
    link(&Scratch::default(), &format!("{zero_page}{}{program}\nrts\n", definitions("=")), &[])
}

/// Assembles `source` to `f.o`, and links that at `ORIGIN` with what it needs of `libraries`.
pub fn link(scratch: &Scratch, source: &str, libraries: &[&str]) -> Vec<u8> {
    let (object, image) = (scratch.path("f.o"), scratch.path("f.bin"));
    succeed(Command::new("ca65").args([&scratch.write("f.s", source), "-o", &object]));
    let options = ["-t", "none", "-S", &ORIGIN.to_string(), "-o", &image, &object];
    succeed(Command::new("ld65").args(options).args(libraries));
    std::fs::read(image).unwrap()
}

struct Bus<'a>(&'a mut [u8]);

impl mos6502::memory::Bus for Bus<'_> {
    fn get_byte(&mut self, address: u16) -> u8 {
        self.0[usize::from(address)]
    }

    fn set_byte(&mut self, address: u16, value: u8) {
        self.0[usize::from(address)] = value;
    }
}

fn run(memory: &mut [u8], random: &mut Rng) -> Timing {
    // `rts` adds one to the address that it pops.
    put_word(memory, 0x01fe, EXIT - 1);
    let mut cpu = CPU::new(Bus(memory), Nmos6502);
    cpu.registers.accumulator = random.u8(..);
    cpu.registers.index_x = random.u8(..);
    cpu.registers.index_y = random.u8(..);
    cpu.registers.status = Status::from_bits_truncate(random.u8(..)) - Status::PS_DECIMAL_MODE;
    cpu.registers.stack_pointer = StackPointer(0xfd);
    cpu.registers.program_counter = ORIGIN;

    let mut page_crossings = 0;
    while cpu.registers.program_counter != EXIT {
        let decoded = cpu.fetch_next_and_decode().expect("the opcode is a 6502's");
        let (instruction, mode, _) = decoded;
        let (next, cycles_before) = (cpu.registers.program_counter, cpu.cycles);
        cpu.execute_instruction(decoded);
        let extra = cpu.cycles - cycles_before - u64::from(instruction.base_cycles(mode));
        let branched =
            matches!(mode, AddressingMode::Relative) && cpu.registers.program_counter != next;
        page_crossings += extra - u64::from(branched);
        assert!(cpu.cycles < MOST_CYCLES, "the program does not return");
    }
    Timing { cycles: cpu.cycles - page_crossings - RETURN_CYCLES, page_crossings }
}
