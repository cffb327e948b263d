// Runs a fuzz target once on each file named, without libFuzzer.
#include "fuzz.h"

#include <sys/stat.h>

int main(int count, char **arguments)
{
    for (int i = 1; i < count; i++) {
        struct stat status;
        FILE *file = fopen(arguments[i], "rb");
        REQUIRE(file && fstat(fileno(file), &status) == 0);
        // Exactly the size, so that the sanitizer sees a read past the end.
        size_t size = (size_t)status.st_size;
        uint8_t *data = malloc(size ? size : 1);
        REQUIRE(data && fread(data, 1, size, file) == size && fclose(file) == 0);
        printf("replaying %s\n", arguments[i]);
        (void)fflush(stdout);
        LLVMFuzzerTestOneInput(data, size);
        free(data);
    }
    return count < 2;
}
