#define _POSIX_C_SOURCE 200809L
#include "exports.h"

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef _WIN32
#define fdopen _fdopen
#define fileno _fileno
#define pclose _pclose
#define popen _popen
#endif

/* A library looks at the date to learn which slots there are. This one has them all. */
enum { INTERFACE_DATE = 20190702, MAY_BE_REPEATED = 64 };

/* We never call a slot ourselves, so all have one type here. */
typedef void (*Slot)(void);

typedef struct Ending {
    struct Ending *next;
    void (*run)(void *);
    void *argument;
} Ending;

struct Library {
    /* The interface's `AmplExports`, whose layout is fixed. */
    FILE *errors;
    Slot add_function;
    long date;
    Slot printing[5], to_number, crypto;
    void *solver;
    Slot at_exit, at_reset, temporary_memory, add_table_handler;
    void *private_data;
    Slot sort;
    FILE *input, *output;
    Slot streams[31];
    void *auxiliary;
    Slot environment, on_break;
    void *break_argument;
    Slot bounded_printing[2], add_random_function, add_seeding;
    /* Ours. */
    Function *functions;
    Ending *endings;
    bool lacks_memory;
};

typedef union Temporary {
    union Temporary *previous;
    long double alignment;
} Temporary;

static void add_function(const char *name, double (*evaluate)(Arguments *), int kind, int count, void *information,
                         Library *library) {
    if (library_find(library, name)) return;
    Function *function = malloc(sizeof *function + strlen(name) + 1);
    library->lacks_memory |= !function;
    if (!function) return;
    *function = (Function){library->functions, evaluate, kind & ~MAY_BE_REPEATED, count, information, library};
    strcpy(function->name, name);
    library->functions = function;
}

static void add_ending(Library *library, void (*run)(void *), void *argument) {
    Ending *ending = malloc(sizeof *ending);
    library->lacks_memory |= !ending;
    if (!ending) return;
    *ending = (Ending){library->endings, run, argument};
    library->endings = ending;
}

static void *temporary_memory(Temporaries *temporaries, size_t bytes) {
    Temporary *block = bytes < SIZE_MAX / 2 ? malloc(sizeof *block + bytes) : NULL;
    if (!block) return NULL;
    block->previous = temporaries->last;
    temporaries->last = block;
    return block + 1;
}

void temporaries_free(Temporaries *temporaries) {
    for (Temporary *block; (block = temporaries->last); free(block)) temporaries->last = block->previous;
}

/* Shell's sort, since C's own can't pass a context on. */
static void sort(char *items, size_t count, size_t size, int (*compare)(const void *, const void *, void *),
                 void *context) {
    size_t gap = 1;
    while (gap < count / 3) gap = 3 * gap + 1;
    for (; gap > 0; gap /= 3)
        for (size_t i = gap; i < count; i++)
            for (size_t j = i; j >= gap && compare(items + (j - gap) * size, items + j * size, context) > 0; j -= gap)
                for (char *a = items + (j - gap) * size, *b = items + j * size, *end = b + size; b < end; a++, b++) {
                    char held = *a;
                    *a = *b, *b = held;
                }
}

static void add_seeding(Library *library, void (*seed)(void *, unsigned long), void *argument) {
    (void)library, seed(argument, 1);
}

/* For what only AMPL itself uses, and for names of temporary files, which C can't make safely. */
static void *nothing(void) { return NULL; }

Library *library_open(void (*add_functions)(Library *)) {
    Library *library = malloc(sizeof *library);
    if (!library) return NULL;
#define S(function) (Slot)(function)
    *library = (Library){
        .errors = stderr, .input = stdin, .output = stdout, .date = INTERFACE_DATE,
        .add_function = S(add_function), .at_exit = S(add_ending), .at_reset = S(add_ending),
        .temporary_memory = S(temporary_memory), .sort = S(sort), .to_number = S(strtod), .environment = S(getenv),
        .printing = {S(fprintf), S(printf), S(sprintf), S(vfprintf), S(vsprintf)},
        .bounded_printing = {S(snprintf), S(vsnprintf)},
        .streams = {S(clearerr), S(fclose), S(fdopen), S(feof), S(ferror), S(fflush), S(fgetc), S(fgets), S(fileno),
                    S(fopen), S(fputc), S(fputs), S(fread), S(freopen), S(fscanf), S(fseek), S(ftell), S(fwrite),
                    S(pclose), S(perror), S(popen), S(puts), S(rewind), S(scanf), S(setbuf), S(setvbuf), S(sscanf),
                    S(nothing), S(tmpfile), S(nothing), S(ungetc)},
        .crypto = S(nothing), .add_table_handler = S(nothing), .add_random_function = S(nothing),
        .add_seeding = S(add_seeding),
    };
#undef S
    add_functions(library);
    if (!library->lacks_memory) return library;
    library_free(library);
    return NULL;
}

const Function *library_find(const Library *library, const char *name) {
    const Function *function = library->functions;
    while (function && strcmp(function->name, name) != 0) function = function->next;
    return function;
}

void library_finish(Library *library) {
    for (Ending *ending; (ending = library->endings); free(ending)) {
        library->endings = ending->next;
        ending->run(ending->argument);
    }
}

void library_free(Library *library) {
    if (!library) return;
    library_finish(library);
    for (Function *function; (function = library->functions); free(function)) library->functions = function->next;
    free(library);
}
