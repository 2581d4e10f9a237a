/* What a library of external functions is handed when it is loaded (D. M. Gay, "Hooking Your Solver to AMPL"). */
#ifndef ALGENCAN_NL_EXPORTS_H
#define ALGENCAN_NL_EXPORTS_H

#include <stddef.h>

typedef struct Library Library;

/* The blocks that a function asks for during one call. */
typedef struct {
    union Temporary *last;
} Temporaries;

/* The interface's `arglist`, whose layout is fixed. */
typedef struct {
    int count, number_count;
    int *place; /* of each argument: i for numbers[i], and -1 - i for strings[i] */
    double *numbers;
    const char **strings;
    double *first, *second; /* NULL when they are not wanted */
    char *flat;
    void *information;
    Library *library;
    void *internal[2];
    const char *error;
    Temporaries *temporaries;
    void *private_data;
    int input_count, output_count, string_input_count, string_output_count;
} Arguments;

/* The kinds of function that a solver can use. Others give strings or random numbers. */
enum { TAKES_NUMBERS = 0, TAKES_STRINGS = 1 };

typedef struct Function {
    struct Function *next;
    double (*evaluate)(Arguments *arguments);
    int kind, count; /* a count below 0 stands for at least -1 - count arguments */
    void *information;
    Library *library;
    char name[];
} Function;

/* Runs a library's `funcadd_ASL`. Returns NULL if there is no memory. */
Library *library_open(void (*add_functions)(Library *));
/* NULL if the library has no such function. It lives as long as the library. */
const Function *library_find(const Library *library, const char *name);
/* Runs what the library asked to have run at the end. */
void library_finish(Library *library);
void library_free(Library *library);

void temporaries_free(Temporaries *temporaries);

#endif
