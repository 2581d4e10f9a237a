/* Takes one matrix through all of csrc/ldl, for the harnesses. */
#ifndef LDL_DRIVER_H
#define LDL_DRIVER_H

#include <stdio.h>

#include "ldl/multifrontal.h"

#define REQUIRE(condition)                                                          \
    do {                                                                            \
        if (!(condition)) {                                                         \
            fprintf(stderr, "%s:%d: failed: %s\n", __FILE__, __LINE__, #condition); \
            abort();                                                                \
        }                                                                           \
    } while (0)

enum { MOST_UNKNOWNS = 1500, MOST_ENTRIES = MOST_UNKNOWNS * (MOST_UNKNOWNS + 1) / 2 };

typedef enum { MINIMUM_DEGREE, NATURAL, ONE_FRONT, LAST_PIVOTS } Method;

typedef struct {
    Method method;
    int primal, most_negative, threads;
    double threshold;
    Poll poll;
} Settings;

typedef struct {
    LdlStatus status;
    Tally tally;
    int lanes;
    double largest_inverse; /* among the entries of D⁻¹ */
    double error; /* the backward error of one solve, with no refinement */
    double solution[MOST_UNKNOWNS];
} Outcome;

/* The driver holds one matrix. Setting an entry again replaces it. */
void begin_matrix(int size);
void set_entry(int row, int column, double value);
void end_matrix(void);

Outcome factorize_and_solve(Settings settings);

#endif
