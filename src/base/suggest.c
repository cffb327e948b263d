// Optimal string alignment distance (Damerau 1964), so that two swapped letters count as one slip.
#include "base/suggest.h"

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

// No name is longer, and the rest of a longer word can't bring it nearer.
enum { LONGEST = 48 };

static size_t fold(const char *text, char folded[LONGEST])
{
    size_t length = 0;
    for (; length < LONGEST && text[length]; length++) {
        char c = text[length];
        folded[length] = (char)(c >= 'A' && c <= 'Z' ? c - 'A' + 'a' : c == '-' ? '_' : c);
    }
    return length;
}

static size_t least(size_t a, size_t b)
{
    return a < b ? a : b;
}

static size_t edit_distance(const char *a, size_t a_length, const char *b, size_t b_length)
{
    uint8_t cost[LONGEST + 1][LONGEST + 1];
    for (size_t i = 0; i <= a_length; i++) {
        for (size_t j = 0; j <= b_length; j++) {
            size_t best = i + j;
            if (i > 0 && j > 0)
                best = least(least(cost[i - 1][j], cost[i][j - 1]) + 1, cost[i - 1][j - 1] + (a[i - 1] != b[j - 1]));
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                best = least(best, cost[i - 2][j - 2] + 1U);
            cost[i][j] = (uint8_t)best;
        }
    }
    return cost[a_length][b_length];
}

const char *pm_suggest(const char *word, const char *const *first_name, size_t count, size_t stride)
{
    char typed[LONGEST], known[LONGEST];
    size_t typed_length = fold(word, typed), best_score = SIZE_MAX;
    const char *best = NULL;
    for (size_t i = 0; i < count; i++) {
        const char *name = *(const char *const *)((const char *)first_name + i * stride);
        size_t known_length = fold(name, known);
        size_t score = 2 * edit_distance(typed, typed_length, known, known_length);
        // "tol" is nearer to "tolerance", and "control_points" to "points", than their distances say.
        bool nested =
            least(typed_length, known_length) >= 3
            && (memmem(typed, typed_length, known, known_length) || memmem(known, known_length, typed, typed_length));
        if (nested)
            score = least(score, 3);
        if (score < best_score) {
            best_score = score;
            best = name;
        }
    }
    return best;
}
