/* Code, tables and state lie far apart, so that each has its own permissions and a wild pointer faults. */
ENTRY(driver_start)
EXTERN(driver_feed)
SECTIONS
{
    .text 0x10000000 : { KEEP(*(.text .text.*)) }
    .rodata 0x11000000 : { KEEP(*(.rodata .rodata.* .srodata .srodata.*)) }
    .data 0x20000000 : { *(.data .data.* .sdata .sdata.* .bss .bss.* .sbss .sbss.* COMMON) }
    /DISCARD/ : { *(.ARM.exidx* .eh_frame*) }
}
