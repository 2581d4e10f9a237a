/* The ten lines of text with which every .nl file begins. */
#ifndef ALGENCAN_NL_HEADER_H
#define ALGENCAN_NL_HEADER_H

#include "scanner.h"

enum { MAX_OPTIONS = 9 };

typedef struct {
    int n, m, objectives, defined, functions, jacobian_entries, gradient_entries;
    bool binary;
    /* AMPL's option words, which a .sol file repeats, and the number that follows them if the second is 3. */
    int option_count, options[MAX_OPTIONS];
    double tolerance;
} Header;

/* Refuses what is not a continuous program, and counts that the rest of the file is too short to bear out.
 * Leaves the scanner in the file's own form. */
Header read_header(Scanner *scanner);

#endif
