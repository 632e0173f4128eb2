/* QEMU's virt board, cut down to the size of a microcontroller. */
MEMORY {
    FLASH : ORIGIN = 0x80000000, LENGTH = 256K
    RAM   : ORIGIN = 0x80040000, LENGTH = 192K
}

REGION_ALIAS("REGION_TEXT", FLASH);
REGION_ALIAS("REGION_RODATA", FLASH);
REGION_ALIAS("REGION_DATA", RAM);
REGION_ALIAS("REGION_BSS", RAM);
REGION_ALIAS("REGION_HEAP", RAM);
REGION_ALIAS("REGION_STACK", RAM);

/* As HARTS in src/lib.rs and STACK_BYTES in src/board.rs. */
_max_hart_id = 3;
_hart_stack_size = 32K;
