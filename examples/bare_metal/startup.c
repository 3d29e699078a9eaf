/* The least start-up code for an Arm MPS2 board. newlib's _start does the rest. */
#include <stdint.h>

extern uint32_t __stack;
extern void _start(void);

static void reset(void)
{
    *(volatile uint32_t *)0xe000ed88 |= 0xfu << 20; /* CPACR: switch the floating-point unit on */
    __asm__ volatile("dsb\n isb");
    _start();
}

__attribute__((section(".vectors"), used)) static const struct {
    uint32_t *stack;
    void (*reset)(void);
} vectors = {&__stack, reset};
