/* Calls an external function for the tape. Libraries have globals, so the caller lets in one thread at a time. */
#ifndef ALGENCAN_NL_EXTERNAL_H
#define ALGENCAN_NL_EXTERNAL_H

#include <stdbool.h>

#include "exports.h"

/* A function with one signature. The arrays are the caller's. */
typedef struct {
    const Function *function;
    int count, number_count;
    int *place; /* as in `Arguments` */
    const char **strings;
    double *workspace; /* 2 * number_count + 1 numbers */
    char error[240];   /* what the function said of the last call that failed */
} External;

/* As the tape's `Caller`. Second derivatives that the function declines to give are found by differences. */
double external_call(External *external, double *numbers, const char *flat, bool slopes);

#endif
