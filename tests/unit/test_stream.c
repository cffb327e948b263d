// The stream that formats and packs blocks in parallel. zlib's inflate is the judge.
#include "writing.h"

#include "base/pool.h"
#include "write/stream.h"

#include <zlib.h>

enum { LONGEST_RECORD = 40, NOISE_SIZE = 3 << 19, BLOCK = 256 << 10 };

static const pm_compression compressions[] = {PM_COMPRESS_NONE, PM_COMPRESS_GZIP, PM_COMPRESS_BEST};
static char noise[NOISE_SIZE];
static pm_pool *pool;

static int set_up(void **state)
{
    (void)state;
    unsigned short seed[3] = {7, 8, 9};
    for (size_t i = 0; i < sizeof noise; i++)
        noise[i] = (char)nrand48(seed);
    pool = pm_pool_create(5);
    return !pool;
}

static int tear_down(void **state)
{
    (void)state;
    pm_pool_destroy(pool);
    return 0;
}

// From no bytes to the most, and alike enough to pack.
static char *record(const void *data, size_t index, char *at)
{
    return mempcpy(at, (const char *)data + index % 7, index * 11 % (LONGEST_RECORD + 1));
}

// Puts the same bytes into the stream and into `wanted`.
typedef void script(pm_stream *out, size_t variant, kept *wanted);

static void random_sections(pm_stream *out, size_t variant, kept *wanted)
{
    unsigned short seed[3] = {(unsigned short)variant};
    // The last variant has more sections than the stream lets wait.
    for (size_t left = variant < 5 ? 12 : 50000; left > 0; left--) {
        size_t size = (size_t)nrand48(seed) % (variant < 5 ? (size_t)8 << nrand48(seed) % 14 : 4);
        size_t first = (size_t)nrand48(seed) % 1000;
        if (nrand48(seed) % 2) {
            pm_put_bytes(out, noise + first, 8 * size);
            keep(wanted, noise + first, 8 * size);
            continue;
        }
        pm_put_records(out, record, noise, (pm_range){first, size}, LONGEST_RECORD);
        for (size_t i = first; i < first + size; i++) {
            char text[LONGEST_RECORD];
            keep(wanted, text, (size_t)(record(noise, i, text) - text));
        }
        if (variant < 5 && nrand48(seed) % 4 == 0)
            assert_true(pm_flush(out));
    }
}

static void only_noise(pm_stream *out, size_t size, kept *wanted)
{
    pm_put_bytes(out, noise, size);
    keep(wanted, noise, size);
}

// inflate stops at the end of the first member, and checks its CRC and length.
static void assert_one_member(kept packed, kept wanted)
{
    Bytef *plain = malloc(wanted.size + 1);
    z_stream stream = {.next_in = (Bytef *)packed.bytes,
                       .avail_in = (uInt)packed.size,
                       .next_out = plain,
                       .avail_out = (uInt)wanted.size + 1};
    assert_int_equal(inflateInit2(&stream, 16 + MAX_WBITS), Z_OK);
    assert_int_equal(inflate(&stream, Z_FINISH), Z_STREAM_END);
    assert_int_equal(stream.avail_in, 0);
    assert_int_equal(stream.total_out, wanted.size);
    assert_true(!memcmp(plain, wanted.bytes, wanted.size));
    inflateEnd(&stream);
    free(plain);
}

static void assert_streams(script *write, size_t variant, pm_compression compression)
{
    kept files[2] = {0};
    for (int threaded = 0; threaded < 2; threaded++) {
        pm_context context;
        pm_context_init(&context);
        context.pool = threaded ? pool : NULL;
        kept wanted = {0}, *file = &files[threaded];
        pm_sink sink = {keep, file};
        pm_stream *out = pm_stream_open(&context, &sink, compression, 0);
        write(out, variant, &wanted);
        assert_true(pm_stream_close(out));
        if (compression == PM_COMPRESS_NONE)
            assert_true(file->size == wanted.size && !memcmp(file->bytes, wanted.bytes, wanted.size));
        else
            assert_one_member(*file, wanted);
        assert_null(context.blocks);
        free(wanted.bytes);
    }
    assert_true(files[0].size == files[1].size && !memcmp(files[0].bytes, files[1].bytes, files[0].size));
    free(files[0].bytes);
    free(files[1].bytes);
}

static void any_sections_give_one_member_and_the_same_bytes_on_threads(void **state)
{
    (void)state;
    for (size_t variant = 0; variant <= 5; variant++)
        for (size_t i = 0; i < PM_COUNT(compressions); i++)
            assert_streams(random_sections, variant, compressions[i]);
}

static void so_do_bytes_that_dont_pack_at_sizes_near_each_boundary(void **state)
{
    (void)state;
    static const size_t sizes[] = {0,  1,     15,    16,    17,        18,         19,      20,
                                   33, 65535, 65536, BLOCK, BLOCK + 1, BLOCK + 17, 1 << 20, NOISE_SIZE};
    for (size_t i = 0; i < PM_COUNT(sizes); i++) {
        assert_streams(only_noise, sizes[i], PM_COMPRESS_GZIP);
        assert_streams(only_noise, sizes[i], PM_COMPRESS_BEST);
    }
}

typedef struct backlog {
    atomic_size_t made;
    size_t sent, most_waiting;
} backlog;

static char *counted_record(const void *data, size_t index, char *at)
{
    ((backlog *)data)->made += 256;
    return mempcpy(at, noise + index % 1000, 256);
}

static bool count_sent(void *data, const void *bytes, size_t size)
{
    (void)bytes;
    backlog *count = data;
    size_t waiting = count->made - count->sent;
    count->most_waiting = waiting > count->most_waiting ? waiting : count->most_waiting;
    count->sent += size;
    return true;
}

static void a_large_file_is_never_whole_in_memory(void **state)
{
    (void)state;
    pm_context context;
    pm_context_init(&context);
    context.pool = pool;
    backlog count = {0};
    pm_sink sink = {count_sent, &count};
    pm_stream *out = pm_stream_open(&context, &sink, PM_COMPRESS_NONE, 0);
    pm_put_records(out, counted_record, &count, (pm_range){0, 1 << 19}, 256);
    assert_true(pm_stream_close(out));
    assert_int_equal(count.sent, 128 << 20);
    assert_in_range(count.most_waiting, 1, 16 << 20);
}

static void nothing_is_written_after_a_refusal(void **state)
{
    (void)state;
    // The header, six blocks, the last block and the trailer.
    for (size_t failing = 1; failing <= 9; failing++) {
        pm_context context;
        pm_context_init(&context);
        context.pool = failing % 2 ? pool : NULL;
        kept file = {.failing_write = failing};
        pm_sink sink = {keep, &file};
        pm_stream *out = pm_stream_open(&context, &sink, PM_COMPRESS_GZIP, 0);
        pm_put_bytes(out, noise, NOISE_SIZE);
        assert_false(pm_stream_close(out));
        assert_int_equal(context.error.code, PM_OUTPUT_FAILED);
        assert_int_equal(file.writes, failing);
        pm_context_release(&context);
        free(file.bytes);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(any_sections_give_one_member_and_the_same_bytes_on_threads),
        cmocka_unit_test(so_do_bytes_that_dont_pack_at_sizes_near_each_boundary),
        cmocka_unit_test(a_large_file_is_never_whole_in_memory),
        cmocka_unit_test(nothing_is_written_after_a_refusal),
    };
    return cmocka_run_group_tests(tests, set_up, tear_down);
}
