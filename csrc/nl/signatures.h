/* The ways in which a file calls its external functions: a name, and for each argument a string or a number's place.
 *
 * They are written end to end, as fields that each end in a 0: "f" and the name, then "n" for each number and "h"
 * and the text for each string. The tape knows a signature only by its place in that list. */
#ifndef ALGENCAN_NL_SIGNATURES_H
#define ALGENCAN_NL_SIGNATURES_H

#include "scanner.h"

typedef struct {
    char *bytes;
    int size, capacity;
} Text;

typedef struct {
    int function_count;
    struct Declaration *functions;
    Text names, open, all; /* `open` has the calls that are being read, the innermost last */
    int count, capacity, *start; /* of each signature in `all` */
} Signatures;

/* Reads the rest of a segment F. */
void read_declaration(Scanner *scanner, Signatures *signatures);

/* Reads the rest of a line "f", and returns the number of arguments. */
int open_call(Scanner *scanner, Signatures *signatures);
/* Reads the rest of a line "h", as the next argument of the innermost call. */
void read_string_argument(Scanner *scanner, Signatures *signatures);
void note_number_argument(Job *job, Signatures *signatures);
/* Ends the innermost call. Returns its signature, and counts the arguments that are numbers. */
int close_call(Job *job, Signatures *signatures, int *numbers);

#endif
