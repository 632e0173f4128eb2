//! QEMU's `virt` board: starting the harts, the timer, the UART and the power switch.

use core::fmt::{self, Write};
use core::time::Duration;
use riscv::asm::{fence, wfi};
use riscv::register::{mhartid, mie};
use valleywarp_bare_metal::HARTS;

const STACK_BYTES: usize = 32 << 10;

const POWER: Register = Register(0x10_0000);
const SOFTWARE_INTERRUPTS: Register = Register(0x200_0000);
const ALARMS: Register = Register(0x200_4000);
const TIME: Register = Register(0x200_bff8);
const TICKS_PER_MICROSECOND: u64 = 10;
const UART_DATA: *mut u8 = 0x1000_0000 as _;
const UART_STATUS: *const u8 = 0x1000_0005 as _;
const UART_HAS_ROOM: u8 = 1 << 5;

// Hart 0 sets RAM up. The others sleep until its software interrupt says that they may use it.
core::arch::global_asm!(
    r#".section .init.mp_hook, "ax"
    .global _mp_hook
_mp_hook:
    beqz a0, 2f
    csrwi mie, 8
1:  wfi
    csrr t0, mip
    andi t0, t0, 8
    beqz t0, 1b
    csrwi mie, 0
    fence
2:  seqz a0, a0
    ret"#
);

/// The address of a device's 32-bit register.
#[derive(Clone, Copy)]
struct Register(usize);

impl Register {
    fn at(self, words: usize) -> Self {
        Self(self.0 + 4 * words)
    }

    fn read(self) -> u32 {
        // SAFETY: this module makes registers only at the board's device addresses.
        unsafe { (self.0 as *const u32).read_volatile() }
    }

    fn write(self, value: u32) {
        // SAFETY: as in `read`.
        unsafe { (self.0 as *mut u32).write_volatile(value) }
    }
}

/// The processor that this code is on.
#[derive(Clone, Copy)]
pub struct Hart(usize);

impl Hart {
    /// On hart 0, wakes the others.
    pub fn start() -> Self {
        let index = mhartid::read();
        if index == 0 {
            fence();
            (1..HARTS).for_each(|other| SOFTWARE_INTERRUPTS.at(other).write(1));
        }
        // SAFETY: interrupts stay off globally, so the timer ends a `wfi` and runs no handler.
        unsafe { mie::set_mtimer() };
        Self(index)
    }

    pub fn index(self) -> usize {
        self.0
    }

    pub fn nap(self, time: Duration) {
        // The high half is read first, so a carry between the reads can only shorten the nap.
        let now = u64::from(TIME.at(1).read()) << 32 | u64::from(TIME.read());
        let alarm = now + time.as_micros() as u64 * TICKS_PER_MICROSECOND;
        ALARMS.at(2 * self.0 + 1).write((alarm >> 32) as u32);
        ALARMS.at(2 * self.0).write(alarm as u32);
        wfi();
    }
}

struct Uart;

impl Write for Uart {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            // SAFETY: these are the registers of the board's 16550.
            unsafe {
                while UART_STATUS.read_volatile() & UART_HAS_ROOM == 0 {}
                UART_DATA.write_volatile(byte);
            }
        }
        Ok(())
    }
}

pub fn print_line(line: fmt::Arguments) {
    let _ = writeln!(Uart, "{line}");
}

/// QEMU's exit status, as its power switch takes it.
pub enum Exit {
    Success = 0x5555,
    Failure = 0x1_3333,
}

pub fn exit(status: Exit) -> ! {
    POWER.write(status as u32);
    loop {
        wfi();
    }
}

/// The most that any hart has used of its stack. QEMU starts with RAM full of zeros.
pub fn deepest_stack_bytes() -> usize {
    unsafe extern "C" {
        static _stack_start: u8;
    }
    let is_touched = |depth: usize| {
        let byte: usize;
        let address = (&raw const _stack_start).addr() - depth;
        // SAFETY: the address is within the stacks. They are in use, so Rust code may not read
        // them.
        unsafe {
            core::arch::asm!("lbu {}, 0({})", out(reg) byte, in(reg) address, options(nostack, readonly))
        };
        byte != 0
    };
    let used = |hart| (1..=STACK_BYTES).rev().find(|depth| is_touched(hart * STACK_BYTES + depth));
    (0..HARTS).filter_map(used).max().unwrap_or(0)
}
