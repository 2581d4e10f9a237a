#include "external.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "../tape/tape.h"

/* The root of the precision, as suits a forward difference. */
static const double RELATIVE_STEP = 1.5e-8;

static void fill(double *numbers, int64_t count, double value) {
    for (int64_t i = 0; i < count; i++) numbers[i] = value;
}

/* Calls the function at the numbers in the workspace, which it may overwrite. Returns NaN if it reports an error. */
static double call_once(External *external, const char *flat, double *first, double *second) {
    const Function *function = external->function;
    int count = external->number_count;
    Temporaries temporaries = {NULL};
    Arguments arguments = {
        .count = external->count, .number_count = count, .place = external->place, .numbers = external->workspace,
        .strings = external->strings, .first = first, .second = second, .flat = (char *)flat,
        .information = function->information, .library = function->library, .temporaries = &temporaries,
        .input_count = external->count, .string_input_count = external->count - count,
    };
    if (first) fill(first, count, 0);
    if (second) fill(second, (int64_t)count * (count + 1) / 2, 0);
    double value = function->evaluate(&arguments);
    if (arguments.error) { /* a leading quote says which derivative it is about */
        bool is_marked = *arguments.error == '\'' || *arguments.error == '"';
        snprintf(external->error, sizeof external->error, "%s", arguments.error + is_marked);
        value = NAN;
    }
    temporaries_free(&temporaries);
    return value;
}

/* Whether the function can be evaluated at `numbers` with `step` added to the one at `moved`. */
static bool succeeds(External *external, const double *numbers, int moved, double step, const char *flat,
                     double *first, double *second) {
    memcpy(external->workspace, numbers, (size_t)external->number_count * sizeof *numbers);
    external->workspace[moved] += step;
    return !isnan(call_once(external, flat, first, second));
}

static void difference_first_derivatives(External *external, double *numbers, const char *flat) {
    int count = external->number_count;
    double *first = numbers + count, *nearby = external->workspace + count;
    for (int j = 0; j < count; j++) {
        double *column = numbers + second_index(count, 0, j);
        double step = RELATIVE_STEP * (numbers[j] == 0 ? 1 : fabs(numbers[j]));
        if (flat[j]) fill(column, j + 1, 0);
        else if (succeeds(external, numbers, j, step, flat, nearby, NULL) ||
                 succeeds(external, numbers, j, step = -step, flat, nearby, NULL))
            for (int i = 0; i <= j; i++) column[i] = (nearby[i] - first[i]) / step;
        else fill(column, j + 1, NAN);
    }
}

double external_call(External *external, double *numbers, const char *flat, bool slopes) {
    int count = external->number_count;
    bool is_defined = true;
    for (int i = 0; i < count; i++) is_defined &= !isnan(numbers[i]);
    external->error[0] = 0;
    if (!slopes) {
        memcpy(external->workspace, numbers, (size_t)count * sizeof *numbers);
        return is_defined ? call_once(external, flat, NULL, NULL) : NAN;
    }
    double *first = numbers + count;
    if (is_defined && succeeds(external, numbers, 0, 0, flat, first, first + count)) return 0;
    if (is_defined && succeeds(external, numbers, 0, 0, flat, first, NULL))
        difference_first_derivatives(external, numbers, flat);
    else fill(first, second_index(count, 0, count) - count, NAN);
    return 0;
}
