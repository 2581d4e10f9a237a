/* The fields of a .nl file, which are the same in its text and binary forms. Errors name the line or the byte. */
#ifndef ALGENCAN_NL_SCANNER_H
#define ALGENCAN_NL_SCANNER_H

#include "../tape/job.h"
#include "number.h"

typedef struct {
    Job *job;
    const char *start, *next, *end; /* *end is 0 */
    bool binary, swapped;
} Scanner;

/* Refuses the file at the scanner's place. */
_Noreturn void scan_refuse(const Scanner *scanner, const char *format, ...);
/* Refuses the file for what stands at the scanner's place instead of `what`. */
_Noreturn void scan_expected(const Scanner *scanner, const char *what);

/* Skips blank lines and comments. Returns whether anything is left. */
bool scan_more(Scanner *scanner);
/* Whether another field follows on this line of text. */
bool scan_more_on_line(Scanner *scanner);
/* A binary integer of 2 or 4 bytes. */
int scan_binary_integer(Scanner *scanner, int size);
/* Copies a name, cut to fit. */
void scan_name(Scanner *scanner, char *name, size_t size);

/* The general cases of the functions below. */
int scan_key_slowly(Scanner *scanner, const char *what);
int scan_count_slowly(Scanner *scanner, const char *what);
double scan_number_slowly(Scanner *scanner);
void scan_line_end_slowly(Scanner *scanner);

/* The character that begins a line. */
static inline int scan_key(Scanner *scanner, const char *what) {
    return *scanner->next > '#' ? *scanner->next++ : scan_key_slowly(scanner, what);
}

/* A whole number that is not negative. */
static inline int scan_count(Scanner *scanner, const char *what) {
    if (!scanner->binary) {
        const char *first = scanner->next, *next = first;
        unsigned count = (unsigned char)*first - (unsigned)'0', digit;
        if (count < 10 && first[1] == '\n') {
            scanner->next = first + 1;
            return (int)count;
        }
        count = 0;
        for (; (digit = (unsigned char)*next - (unsigned)'0') < 10; next++) count = 10 * count + digit;
        if ((size_t)(next - first) - 1 < 9 && (unsigned char)*next <= '#') {
            scanner->next = next;
            return (int)count;
        }
    }
    return scan_count_slowly(scanner, what);
}

static inline int scan_index(Scanner *scanner, int limit, const char *what) {
    int index = scan_count(scanner, "an index");
    if (index >= limit) scan_refuse(scanner, "there is no %s %d: the header declares %d", what, index, limit);
    return index;
}

/* A number that is not NaN. */
static inline double scan_number(Scanner *scanner) {
    if (scanner->binary) return scan_number_slowly(scanner);
    const char *next = scanner->next;
    if (*next == ' ') scanner->next = ++next;
    if (*next >= '0' && *next <= '9' && next[1] == '\n') {
        scanner->next = next + 1;
        return *next - '0';
    }
    double number;
    next = parse_number(next, scanner->end, &number);
    if (!next || (unsigned char)*next > '#') return scan_number_slowly(scanner);
    scanner->next = next;
    return number;
}

static inline void scan_line_end(Scanner *scanner) {
    if (scanner->binary) return;
    if (*scanner->next == '\n') scanner->next++;
    else scan_line_end_slowly(scanner);
}

#endif
