#include "scaling.h"

#include <math.h>

#include "quad.h"

/* The power of two that is within a factor of two above 1 / sqrt(size); 1 for zero. */
INLINE double inverse_root(double size) {
    uint64_t bits;
    memcpy(&bits, &size, sizeof bits);
    uint64_t exponent = bits >> 52 & 0x7ff;
    bits = (exponent ? 1535 - (exponent + 1) / 2 : 1023) << 52;
    memcpy(&size, &bits, sizeof size);
    return size;
}

/* One pass, after Bunch (1971): an unknown is scaled against the earlier ones, whose scales are final, and takes
   half of each entry that it shares with a later one. So a constraint's row ends with largest entry near 1, and a
   variable with a tiny diagonal is not blown up until it hides the others in its rows. */
void scale_by_entries(Pattern pattern, const double *values, double *scale) {
    memset(scale, 0, (size_t) pattern.size * sizeof(double));
    for (int j = 0; j < pattern.size; j++) {
        int start = pattern.column_start[j], end = pattern.column_start[j + 1];
        double largest = SMALLER(scale[j] * scale[j], 1e308);
        for (int k = start; k < end; k++) largest = LARGER(fabs(values[k]), largest);
        double own = scale[j] = inverse_root(largest);
        for (int k = start + 1; k < end; k++) {
            double *seen = &scale[pattern.row_index[k]];
            *seen = LARGER(fabs(values[k]) * own, *seen);
        }
    }
}

bool scale_by_diagonal(Pattern pattern, const double *values, double *scale) {
    for (int j = 0; j < pattern.size; j++) {
        double diagonal = values[pattern.column_start[j]];
        if (!(diagonal > 0)) return false;
        scale[j] = inverse_root(diagonal);
    }
    return true;
}

VECTORIZED double backward_error(Pattern pattern, const double *values, const double *scale, const double *target,
                                 const double *solution, double *residual) {
    double error = 0, reference = 0, checksum = 0;
    memcpy(residual, target, (size_t) pattern.size * sizeof(double));
    for (int j = 0; j < pattern.size; j++) {
        int start = pattern.column_start[j], end = pattern.column_start[j + 1];
        double x = solution[j], product = values[start] * x;
        for (int k = start + 1; k < end; k++) {
            int i = pattern.row_index[k];
            product += values[k] * solution[i];
            residual[i] -= values[k] * x;
        }
        double size = fabs(residual[j] -= product) * scale[j];
        checksum += size;
        error = LARGER(size, error);
        reference = LARGER(fabs(target[j]) * scale[j] + fabs(x) / scale[j], reference);
    }
    return !(checksum < INFINITY) ? INFINITY : error == 0 ? 0 : error / reference;
}

bool has_dual_diagonal(Pattern pattern, const double *values, int primal) {
    int start = pattern.column_start[primal], end = pattern.column_start[pattern.size];
    bool positive = end - start != pattern.size - primal;
    for (int k = start; k < end; k++) positive |= values[k] > 0;
    return !positive;
}
