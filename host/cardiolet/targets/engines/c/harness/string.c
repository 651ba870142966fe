/* All that the library asks of a C library, which a cross compiler may not have. */
#include <stddef.h>

/* Volatile, or a compiler might turn each loop into a call of itself. */

void *memset(void *target, int value, size_t count)
{
    for (volatile unsigned char *to = target; count--;)
        *to++ = (unsigned char)value;
    return target;
}

void *memcpy(void *target, const void *source, size_t count)
{
    const unsigned char *from = source;
    for (volatile unsigned char *to = target; count--;)
        *to++ = *from++;
    return target;
}

#if defined __arm__ && defined __clang__ /* which calls them by the names of Arm's ABI */
#define FOR_ALIGNMENT(bytes) \
    void __aeabi_memclr##bytes(void *to, size_t count) { memset(to, 0, count); } \
    void __aeabi_memset##bytes(void *to, size_t count, int value) { memset(to, value, count); } \
    void __aeabi_memcpy##bytes(void *to, const void *from, size_t count) { memcpy(to, from, count); }
FOR_ALIGNMENT()
FOR_ALIGNMENT(4)
FOR_ALIGNMENT(8)
#endif
