/* Times the tape and the AMPL Solver Library on one file, in C, so that Python does not hide a small model's cost. */
#define _DEFAULT_SOURCE
#include <time.h>

#include "nl/file.h"
#include "nl/reader.h"
#include "tape/evaluator.h"

/* Last, because its macros take many common names. */
#include "asl_pfgh.h"

static double now(void) {
    struct timespec time;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

static ASL *library_read(char *path, int *hessian_size) {
    ASL *asl = ASL_alloc(ASL_read_pfgh);
    pfgh_read(jac0dim(path, (ftnlen)strlen(path)), ASL_findgroups);
    *hessian_size = (int)sphsetup(-1, n_obj > 0, n_con > 0, 1);
    return asl;
}

/* From the path to the patterns of the Jacobian and the Hessian. */
double time_library_read(char *path) {
    int hessian_size;
    double start = now();
    ASL *asl = library_read(path, &hessian_size);
    double seconds = now() - start;
    ASL_free(&asl);
    return seconds;
}

/* These evaluate values, gradient, Jacobian and Hessian at each of `count` points, with weights of 1. They return the
 * least time, or NaN after an error. */

double time_library_evaluation(char *path, int count, double *points, double *ones) {
    int hessian_size;
    ASL *asl = library_read(path, &hessian_size);
    double *out = calloc((size_t)n_var + n_con + nzc + hessian_size, sizeof *out), least = INFINITY;
    fint error = 0;
    for (double *x = points; x < points + (size_t)count * n_var && !error; x += n_var) {
        double start = now();
        xknown(x);
        if (n_obj > 0) objval(0, x, &error);
        if (n_con > 0 && !error) conval(x, out, &error);
        if (n_obj > 0 && !error) objgrd(0, x, out, &error);
        if (n_con > 0 && !error) jacval(x, out, &error);
        if (!error) sphes(out, -1, n_obj > 0 ? ones : NULL, n_con > 0 ? ones : NULL);
        xunknown();
        least = fmin(least, now() - start);
    }
    free(out);
    ASL_free(&asl);
    return error ? NAN : least;
}

double time_tape_evaluation(char *path, int count, double *points, double *ones, MatrixProduct multiply) {
    File file;
    NlModel model;
    if (!file_load(path, UINT64_MAX, &file)) return NAN;
    JobStatus status = nl_read(&(Job){.poll = {0}}, file.text, file.size, false, &model);
    file_free(&file);
    if (status != JOB_DONE) return NAN;
    Tape *tape = model.tape;
    Evaluator *evaluator = evaluator_new(tape, multiply, (Poll){0});
    size_t n = (size_t)tape->n, size = n + tape->m + tape->jacobian_start[tape->m] + tape->hessian_start[n];
    double *out = calloc(size, sizeof *out), least = INFINITY;
    for (double *x = points; x < points + count * n; x += n) {
        double start = now();
        evaluate_values(evaluator, x, out, out + 1);
        evaluate_derivatives(evaluator, x, out, out + n);
        evaluate_hessian(evaluator, x, 1, ones, out);
        least = fmin(least, now() - start);
    }
    free(out);
    evaluator_free(evaluator);
    tape_free(tape);
    return least;
}
