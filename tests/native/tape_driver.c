#include "tape_driver.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "nl/external.h"
#include "tape/evaluator.h"

void fail(const char *condition, const char *file, int line) {
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, condition);
    abort();
}

/* C = A B', the one case that the tape asks of dgemm. */
static void multiply(char *plain, char *transposed, int *height, int *width, int *depth, double *one, double *a,
                     int *a_stride, double *b, int *b_stride, double *zero, double *c, int *c_stride) {
    REQUIRE(*plain == 'N' && *transposed == 'T' && *one == 1 && *zero == 0);
    for (int j = 0; j < *width; j++)
        for (int i = 0; i < *height; i++) {
            double total = 0;
            for (int k = 0; k < *depth; k++) total += a[i + k * *a_stride] * b[j + k * *b_stride];
            c[i + j * *c_stride] = total;
        }
}

/* The product of the numbers plus 1. It fails below -1, and has no second derivatives for an odd count. */
static double product(Arguments *arguments) {
    int count = arguments->number_count;
    double value = 1, *x = arguments->numbers;
    for (int j = 0; j < count; j++) {
        if (x[j] < -1 || (arguments->second && count % 2)) arguments->error = "'no";
        value *= x[j] + 1;
    }
    for (int j = 0; arguments->first && j < count; j++) {
        arguments->first[j] = value / (x[j] + 1);
        for (int i = 0; arguments->second && i < j; i++)
            arguments->second[i + j * (j + 1) / 2] = arguments->first[j] / (x[i] + 1);
    }
    return value;
}

static double call(void *context, int signature, int count, double *numbers, const char *flat, bool slopes) {
    enum { MAX_COUNT = 64 };
    REQUIRE(signature >= 0 && count >= 0);
    if (count > MAX_COUNT) return NAN;
    static const Function FUNCTION = {.evaluate = product};
    External external = {&FUNCTION, count, count, NULL, NULL, (double[2 * MAX_COUNT + 1]){0}, ""};
    return (void)context, external_call(&external, numbers, flat, slopes);
}

static void check_pattern(int lines, int n, const int *start, const int *index, bool lower_triangle) {
    REQUIRE(start[0] == 0);
    for (int line = 0; line < lines; line++) {
        int least = lower_triangle ? line : 0;
        REQUIRE(start[line] <= start[line + 1]);
        for (int p = start[line]; p < start[line + 1]; least = index[p++] + 1)
            REQUIRE(index[p] >= least && index[p] < n);
    }
}

/* Each in an allocation of its own, so that the sanitizer sees its ends. */
enum { OBJECTIVE, CONSTRAINTS, GRADIENT, JACOBIAN, HESSIAN, PRODUCT, OUTPUT_COUNT };
typedef struct {
    double *array[OUTPUT_COUNT];
    size_t size[OUTPUT_COUNT];
} Outputs;

static void free_outputs(Outputs *outputs) {
    for (int i = 0; i < OUTPUT_COUNT; i++) free(outputs->array[i]);
}

static bool evaluate_all(Evaluator *evaluator, const double *x, double **out) {
    const Tape *tape = evaluator->tape;
    if (!evaluate_values(evaluator, x, out[OBJECTIVE], out[CONSTRAINTS])) return false;
    if (!evaluate_derivatives(evaluator, x, out[GRADIENT], out[JACOBIAN])) return false;
    if (!evaluate_hessian(evaluator, x, 0.5, out[CONSTRAINTS], out[HESSIAN])) return false;
    memset(out[PRODUCT], 0, (size_t)tape->n * sizeof(double));
    add_operator_product(evaluator, x, out[PRODUCT]);
    for (int j = 0; j < tape->n; j++) REQUIRE(evaluator->accumulator[j] == 0);
    return true;
}

/* With `detour`, the evaluator has been at another point before, with other parameters. These follow x. */
static JobStatus evaluate(const Tape *tape, const double *x, bool detour, Poll poll, Outputs *outputs) {
    size_t n = (size_t)tape->n;
    *outputs = (Outputs){
        {0}, {1, (size_t)tape->m, n, (size_t)tape->jacobian_start[tape->m], (size_t)tape->hessian_start[n], n}};
    for (int i = 0; i < OUTPUT_COUNT; i++)
        if (!(outputs->array[i] = malloc(outputs->size[i] * sizeof(double) + 1))) return JOB_NO_MEMORY;
    double *elsewhere = malloc(n * sizeof(double));
    Evaluator *evaluator = evaluator_new(tape, multiply, poll);
    JobStatus status = JOB_NO_MEMORY;
    if (elsewhere && evaluator) {
        for (size_t j = 0; j < n; j++) elsewhere[j] = j % 2 ? -1.5 : 0;
        Job job = {.poll = poll};
        Failure failure;
        evaluator->caller = (Caller){call, NULL};
        bool finished = !detour || evaluate_all(evaluator, elsewhere, outputs->array);
        evaluator_set_parameters(evaluator, x + n);
        finished = finished && evaluate_all(evaluator, x, outputs->array);
        status = finished ? locate_failure(&job, evaluator, x, &failure) : JOB_INTERRUPTED;
        if (status == JOB_DONE && !isfinite(*outputs->array[OBJECTIVE]))
            REQUIRE(failure.row == tape->m && failure.order == 0);
    }
    evaluator_free(evaluator);
    free(elsewhere);
    return status;
}

static JobStatus copy_tape(const Tape *tape, Tape **copy) {
    size_t size = tape_saved_size(tape);
    char *saved = malloc(size);
    if (!saved) return JOB_NO_MEMORY;
    tape_save(tape, saved);
    JobStatus status = tape_load(&(Job){.poll = {0}}, saved, size, copy);
    free(saved);
    return status;
}

/* A saved and loaded tape gives the same numbers, whatever its evaluator did before. */
JobStatus exercise_tape(const Tape *tape, const double *x, Poll poll) {
    check_pattern(tape->m, tape->n, tape->jacobian_start, tape->jacobian_column, false);
    check_pattern(tape->n, tape->n, tape->hessian_start, tape->hessian_row, true);
    Tape *copy = NULL;
    Outputs first = {{0}, {0}}, second = first;
    JobStatus status = evaluate(tape, x, false, poll, &first);
    if (status == JOB_DONE) status = copy_tape(tape, &copy);
    if (status == JOB_DONE) status = evaluate(copy, x, true, poll, &second);
    for (int i = 0; status == JOB_DONE && i < OUTPUT_COUNT; i++)
        for (size_t p = 0; p < first.size[i]; p++)
            REQUIRE(first.array[i][p] == second.array[i][p] || (isnan(first.array[i][p]) && isnan(second.array[i][p])));
    free_outputs(&first);
    free_outputs(&second);
    tape_free(copy);
    return status;
}

JobStatus exercise_widened(const Tape *tape, const double *x, Poll poll) {
    Tape *wide;
    JobStatus status = tape_widen(&(Job){.poll = poll}, tape, &wide);
    if (status == JOB_DONE) status = exercise_tape(wide, x, poll);
    tape_free(wide);
    return status;
}

JobStatus exercise_file(const char *data, size_t size, Poll poll) {
    enum { SMALL_FILE = 2048 }; /* a larger one has nothing new for a second tape, and takes long */
    char *text = malloc(size + 1);
    if (!text) return JOB_NO_MEMORY;
    memcpy(text, data, size);
    text[size] = 0;
    Job job = {.poll = poll};
    NlModel model;
    JobStatus status = nl_read(&job, text, size, false, &model);
    free(text);
    REQUIRE((status == JOB_BAD_INPUT) == (job.message[0] != 0) && (status == JOB_DONE) == (model.tape != NULL));
    for (const char *letter = job.message; *letter; letter++) REQUIRE(*letter >= ' ' && *letter < 127);
    for (int i = 0; i < 2 * model.pair_count; i++)
        REQUIRE(model.pairs[i] >= 0 && model.pairs[i] < (i % 2 ? model.header.n : model.header.m));
    const Text *calls = &model.signatures;
    REQUIRE(calls->size == 0 || (calls->bytes[0] == 'f' && calls->bytes[calls->size - 1] == 0));
    if (status == JOB_DONE) status = exercise_tape(model.tape, model.x0, poll);
    if (status == JOB_DONE && size < SMALL_FILE) status = exercise_widened(model.tape, model.x0, poll);
    tape_free(model.tape);
    return status;
}
