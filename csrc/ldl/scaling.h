/* Passes over the matrix itself: its scaling, and residuals. The caller owns every array. */
#ifndef LDL_SCALING_H
#define LDL_SCALING_H

#include "common.h"

/* Powers of two that bring every entry below 4 in size. Values that are not finite stay so. */
void scale_by_entries(Pattern pattern, const double *values, double *scale);

/* The same for a matrix that should be positive definite. Returns false if its diagonal shows that it is not. */
bool scale_by_diagonal(Pattern pattern, const double *values, double *scale);

/* Fills `residual` with target - A solution, and returns the scaled system's backward error (infinite for NaN). */
double backward_error(Pattern pattern, const double *values, const double *scale, const double *target,
                      const double *solution, double *residual);

/* Whether the block from `primal` on is diagonal and nowhere positive. */
bool has_dual_diagonal(Pattern pattern, const double *values, int primal);

#endif
