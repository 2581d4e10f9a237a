/* A libFuzzer target. Four bytes choose the size and settings; every further four add an entry, a band or a block. */
#include <math.h>

#include "ldl_driver.h"

enum { WILD = 1, DEFINITE = 2, SADDLE = 4, LOOSE = 8, NATURAL_ORDER = 16, AGAIN = 32 };

static double decode(uint8_t byte, int flags) {
    static const double wild[] = {NAN, INFINITY, 1e308, -1e200, 5e-324, 1e-160, 1e-20, -2e-20, 1e20, -1e-12};
    if (flags & WILD && byte < sizeof wild / sizeof *wild) return wild[byte];
    return ldexp((byte & 15) - 8, ((byte >> 4) - 8) * (flags & WILD ? 12 : 1));
}

static void read_matrix(const uint8_t *data, size_t length, int size, int primal, int flags) {
    begin_matrix(size);
    for (int j = 0; j < size && flags & (DEFINITE | SADDLE); j++) set_entry(j, j, j < primal ? 64 : -1e-8);
    for (; length >= 4 && size > 0; data += 4, length -= 4) {
        int row = data[0] % size, column = data[1] % size, reach = data[2] & 63, shape = data[2] >> 6;
        int rows = shape == 3 ? 3 * reach + 1 : 1, columns = shape == 3 ? rows : shape == 0 ? 1 : 4 * reach + 1;
        uint32_t state = data[3];
        for (int i = 0; i < rows; i++)
            for (int j = 0; j < columns; j++, state = state * 1664525 + 1013904223) {
                int a = (row + i + (shape == 2) * j) % size, b = (column + j) % size;
                if (a < primal || b < primal) set_entry(a, b, decode((uint8_t) (state ^ state >> 24), flags));
            }
    }
    end_matrix();
}

static bool is_clear(const Outcome *outcome) {
    return outcome->status == LDL_DONE && outcome->tally.zero == 0 && outcome->largest_inverse < 1e6;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t length) {
    if (length < 4) return 0;
    int size = data[0], flags = data[1], primal = flags & SADDLE ? data[2] % (size + 1) : size;
    read_matrix(data + 4, length - 4, size, primal, flags);
    int most_negative = flags & (DEFINITE | SADDLE) ? size - primal : LARGER(size - data[3] % 2 * data[2], 0);
    Settings settings = {flags & NATURAL_ORDER ? NATURAL : MINIMUM_DEGREE, primal, most_negative, 1 + data[3] / 128,
                         flags & LOOSE ? 1e-8 : 0.1, {0}};
    Outcome sparse = factorize_and_solve(settings);
    if (flags & AGAIN && sparse.status == LDL_DONE) {
        settings.method = LAST_PIVOTS;
        sparse = factorize_and_solve(settings);
    }
    REQUIRE(sparse.status == LDL_DONE || sparse.status == LDL_TOO_NEGATIVE || sparse.status == LDL_NOT_FINITE);
    REQUIRE(sparse.status != LDL_DONE || sparse.tally.negative + sparse.tally.zero <= size);
    if (flags & (WILD | LOOSE)) return 0;

    /* With tame values and strict pivots, the answers must be right too. */
    Outcome dense = factorize_and_solve((Settings) {ONE_FRONT, size, size + 1, 1, 0.1, {0}});
    REQUIRE(dense.status == LDL_DONE && sparse.status != LDL_NOT_FINITE);
    if (is_clear(&sparse)) REQUIRE(sparse.error < 1e-7);
    if (is_clear(&dense)) REQUIRE(dense.error < 1e-7);
    if (is_clear(&dense) && is_clear(&sparse)) REQUIRE(sparse.tally.negative == dense.tally.negative);
    if (is_clear(&dense) && sparse.status == LDL_TOO_NEGATIVE) REQUIRE(dense.tally.negative > most_negative);
    return 0;
}
