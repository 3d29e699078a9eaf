/* An MPS2 board with the AN386 image. Its loader puts .data in place. */
MEMORY
{
    CODE (rx) : ORIGIN = 0x00000000, LENGTH = 4M
    RAM (rwx) : ORIGIN = 0x20000000, LENGTH = 4M
}

SECTIONS
{
    .vectors : { KEEP(*(.vectors)) } > CODE
    .solver : { *decay.o(.text* .rodata*) } > CODE
    .text : { *(.text* .rodata*) KEEP(*(.init)) KEEP(*(.fini)) } > CODE
    .init_array : { __init_array_start = .; KEEP(*(.init_array*)) __init_array_end = .; } > CODE
    .ARM.exidx : { *(.ARM.exidx*) } > CODE
    .data : { *(.data*) } > RAM
    .bss : { __bss_start__ = .; *(.bss* COMMON) __bss_end__ = .; } > RAM
    end = .;
    __end__ = .;
    __stack = ORIGIN(RAM) + LENGTH(RAM);
}
