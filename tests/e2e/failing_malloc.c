// For LD_PRELOAD. The file that COUNTDOWN names holds one int, which a test sets. Each allocation counts it down, and
// the one that brings it to zero fails. Those that libarchive makes are spared: it answers some with exit(), and some
// with a crash.
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *memory, size_t size);

static atomic_int *countdown;

__attribute__((constructor)) static void map_countdown(void)
{
    countdown = mmap(NULL, sizeof *countdown, PROT_READ | PROT_WRITE, MAP_SHARED, open(getenv("COUNTDOWN"), O_RDWR), 0);
}

static bool fails(const void *caller)
{
    if (!countdown || *countdown <= 0 || --*countdown != 0)
        return false;
    Dl_info place;
    if (dladdr(caller, &place) && strstr(place.dli_fname, "libarchive"))
        return false;
    errno = ENOMEM;
    return true;
}

void *malloc(size_t size)
{
    return fails(__builtin_return_address(0)) ? NULL : __libc_malloc(size);
}

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are its own
void *calloc(size_t count, size_t size)
{
    return fails(__builtin_return_address(0)) ? NULL : __libc_calloc(count, size);
}

void *realloc(void *memory, size_t size)
{
    return fails(__builtin_return_address(0)) ? NULL : __libc_realloc(memory, size);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
