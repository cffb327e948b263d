// The JSON writer. cJSON is the judge.
#include "writing.h"

#include "base/json_writer.h"

#include <cjson/cJSON.h>

static unsigned short seed[3] = {4, 5, 6};

typedef void content(pm_json *json, const void *data);

static char *written(content *write, const void *data, bool indented)
{
    pm_context context;
    pm_context_init(&context);
    kept file = {0};
    pm_sink sink = {keep, &file};
    pm_json json;
    pm_json_start(&json, &context, &sink, indented);
    write(&json, data);
    assert_true(pm_json_finish(&json));
    return file.bytes;
}

static void assert_written(content *write, const void *data, bool indented, const char *wanted)
{
    char *text = written(write, data, indented);
    assert_string_equal(text, wanted);
    free(text);
}

static void one_of_each(pm_json *json, const void *data)
{
    (void)data;
    pm_json_open_object(json, NULL);
    pm_json_count(json, "n", UINT64_MAX);
    pm_json_point(json, "p", pm_v3(0.5, NAN, -INFINITY));
    pm_json_open_array(json, "list");
    pm_json_open_object(json, NULL);
    pm_json_one_line(json);
    pm_json_bool(json, "a", true);
    pm_json_numbers(json, "b", NULL, 0);
    pm_json_null(json, "c");
    pm_json_close_object(json);
    pm_json_open_object(json, NULL);
    pm_json_close_object(json);
    pm_json_close_array(json);
    pm_json_close_object(json);
}

static void text_is_tight_or_indented(void **state)
{
    (void)state;
    assert_written(one_of_each, NULL, false,
                   "{\"n\":18446744073709551615,\"p\":[0.5,null,null],\"list\":[{\"a\":true,\"b\":[],\"c\":null},{}]}");
    assert_written(one_of_each, NULL, true,
                   "{\n"
                   "  \"n\": 18446744073709551615,\n"
                   "  \"p\": [0.5, null, null],\n"
                   "  \"list\": [\n"
                   "    {\"a\": true, \"b\": [], \"c\": null},\n"
                   "    {}\n"
                   "  ]\n"
                   "}\n");
}

static void a_string(pm_json *json, const void *text)
{
    pm_json_string(json, NULL, text);
}

static void strings_are_escaped_and_always_utf8(void **state)
{
    (void)state;
    assert_written(a_string, "\"\\\n\t\r\x01\x7f", false, "\"\\\"\\\\\\n\\t\\u000d\\u0001\\u007f\"");
    assert_written(a_string, "é\u2028😀", false, "\"é\\u2028😀\"");
    // A stray byte, an overlong slash, a surrogate, and a character that is cut short.
    assert_written(a_string, "\xE9|\xC0\xAF|\xED\xA0\x80|\xE2\x82", false,
                   "\"\uFFFD|\uFFFD\uFFFD|\uFFFD\uFFFD\uFFFD|\uFFFD\uFFFD\"");
}

static const char *random_text(void)
{
    static const char *const pieces[] = {"a", "\"", "\\", "\n", "\x1f", "é", "語", "😀", "\u2029", "/", "\\u0041"};
    static char text[6 * 2000 + 1];
    char *at = text;
    for (long left = nrand48(seed) % (nrand48(seed) % 20 ? 8 : 2000); left > 0; left--)
        at = stpcpy(at, pieces[(size_t)nrand48(seed) % PM_COUNT(pieces)]);
    *at = 0;
    return text;
}

static cJSON *random_value(int depth)
{
    long kind = nrand48(seed) % (depth > 0 ? 8 : 4);
    if (kind == 0)
        return cJSON_CreateNumber(ldexp(erand48(seed) - 0.5, (int)(nrand48(seed) % 200) - 100));
    if (kind == 1)
        return cJSON_CreateString(random_text());
    if (kind < 4)
        return kind == 2 ? cJSON_CreateNull() : cJSON_CreateBool(nrand48(seed) % 2);
    cJSON *holder = kind % 2 ? cJSON_CreateArray() : cJSON_CreateObject();
    for (long left = nrand48(seed) % 6; left > 0; left--) {
        cJSON *item = random_value(depth - 1);
        if (kind % 2)
            cJSON_AddItemToArray(holder, item);
        else
            cJSON_AddItemToObject(holder, random_text(), item);
    }
    return holder;
}

static void a_tree(pm_json *json, const void *data)
{
    const cJSON *value = data;
    if (cJSON_IsArray(value) || cJSON_IsObject(value)) {
        (cJSON_IsArray(value) ? pm_json_open_array : pm_json_open_object)(json, value->string);
        if (nrand48(seed) % 4 == 0)
            pm_json_one_line(json);
        for (const cJSON *item = value->child; item; item = item->next)
            a_tree(json, item);
        (cJSON_IsArray(value) ? pm_json_close_array : pm_json_close_object)(json);
    } else if (cJSON_IsNumber(value)) {
        pm_json_number(json, value->string, value->valuedouble);
    } else if (cJSON_IsBool(value)) {
        pm_json_bool(json, value->string, cJSON_IsTrue(value));
    } else {
        pm_json_string(json, value->string, value->valuestring);
    }
}

static void random_trees_read_back_the_same(void **state)
{
    (void)state;
    for (int i = 0; i < 400; i++) {
        cJSON *tree = random_value(5);
        char *text = written(a_tree, tree, i % 2);
        cJSON *parsed = cJSON_ParseWithOpts(text, NULL, true);
        assert_non_null(parsed);
        char *wanted = cJSON_PrintUnformatted(tree), *found = cJSON_PrintUnformatted(parsed);
        assert_string_equal(found, wanted);
        free(found);
        free(wanted);
        free(text);
        cJSON_Delete(parsed);
        cJSON_Delete(tree);
    }
}

static void nothing_is_written_after_a_refusal(void **state)
{
    (void)state;
    pm_context context;
    pm_context_init(&context);
    kept file = {.failing_write = 2};
    pm_sink sink = {keep, &file};
    pm_json json;
    pm_json_start(&json, &context, &sink, false);
    pm_json_numbers(&json, NULL, (double[4 * PM_JSON_BUFFER_SIZE]){0}, 4 * PM_JSON_BUFFER_SIZE);
    assert_false(pm_json_finish(&json));
    assert_int_equal(context.error.code, PM_OUTPUT_FAILED);
    assert_int_equal(file.writes, 2);
    free(file.bytes);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(text_is_tight_or_indented),
        cmocka_unit_test(strings_are_escaped_and_always_utf8),
        cmocka_unit_test(random_trees_read_back_the_same),
        cmocka_unit_test(nothing_is_written_after_a_refusal),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
