/* Decimal text to the nearest double, in any locale. */
#ifndef ALGENCAN_NL_NUMBER_H
#define ALGENCAN_NL_NUMBER_H

/* Returns the end of the number that starts at `text`, or NULL if none does. `*end` must be readable and 0.
 * Accepts "Inf" and "Infinity" in either case, but not NaN. */
const char *parse_number(const char *text, const char *end, double *number);

#endif
