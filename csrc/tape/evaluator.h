/* Evaluates a tape. An evaluator serves one thread, keeps the work done at its last point, and allocates only once. */
#ifndef ALGENCAN_TAPE_EVALUATOR_H
#define ALGENCAN_TAPE_EVALUATOR_H

#include "tape.h"

/* BLAS's dgemm. */
typedef void (*MatrixProduct)(char *, char *, int *, int *, int *, double *, double *, int *, double *, int *, double *,
                              double *, int *);

/* Evaluates a call. `numbers` begins with its `count` arguments; it returns the value, or with `slopes` writes the
 * derivatives after them, as tape.h lays them out. Those by a `flat` argument are not used. What fails is NaN. */
typedef struct {
    double (*call)(void *context, int signature, int count, double *numbers, const char *flat, bool slopes);
    void *context;
} Caller;

/* The number of columns of the Hessian's dense part that are formed at once. */
enum { PANEL_COLUMNS = 96 };

typedef enum { KNOWS_NOTHING, KNOWS_VALUES, KNOWS_GRADIENTS } Progress;

typedef struct {
    const Tape *tape;
    MatrixProduct multiply;
    Poll poll;
    Caller caller; /* for the owner to set; without it, calls are NaN */
    size_t bytes;
    Progress progress; /* at the point value[0], ..., value[n - 1] */
    bool knows_linear_gradients, knows_constant_hessian;
    /* For each node. `first` and `second` are a unary operator's own derivatives. */
    double *value, *first, *second, *slope;
    double *parameters, *call_numbers, *list;
    double *gradients;   /* G */
    double *weights;     /* W */
    double *accumulator; /* n numbers, all 0 between uses */
    double *constant_hessian, *dense_gradients, *dense_weighted, *dense_panel, *operator_gradients;
} Evaluator;

/* NULL if there is no memory. The tape must outlive the evaluator. */
Evaluator *evaluator_new(const Tape *tape, MatrixProduct multiply, Poll poll);
void evaluator_free(Evaluator *evaluator);

/* Copies the tape's `parameter_count` values, which are 0 at first. */
void evaluator_set_parameters(Evaluator *evaluator, const double *parameters);

/* These return false if the poll stopped them. What can't be evaluated comes out as NaN or infinite. */
bool evaluate_values(Evaluator *evaluator, const double *x, double *objective, double *constraints);
bool evaluate_derivatives(Evaluator *evaluator, const double *x, double *gradient, double *jacobian);
bool evaluate_hessian(Evaluator *evaluator, const double *x, double weight, const double *multipliers, double *entries);
/* Adds the part of the last Hessian that is not in the pattern, times `vector`. */
void add_operator_product(const Evaluator *evaluator, const double *vector, double *product);

/* Brings the nodes up to `progress` at x. */
bool evaluate_nodes(Evaluator *evaluator, const double *x, Progress progress);

/* The values of a group of calls, or else their own derivatives. Returns false if the poll stopped it. */
bool make_calls(Evaluator *evaluator, Group group, bool slopes);

/* Sets the value of an OP_LARGEST, with the least entry that it takes as `first` and the next as `second`. */
void add_largest(Evaluator *evaluator, int k);
/* 1 for each argument that it takes, and else 0. A tie goes to the earlier one. They last until the next call. */
const double *largest_weights(const Evaluator *evaluator, int k);

/* The first operation whose value, or else first or second derivative, is not finite and spoils a row. */
typedef struct {
    int row;   /* m for the objective; -1 if nothing fails */
    int order; /* of the derivative */
    const char *text; /* as in OPERATORS */
    double arguments[2], parameter;
    /* If this is a call, what its `Caller` was given, in the evaluator. `parameter` is then its signature. */
    double *call_numbers;
    const char *call_flat;
} Failure;

JobStatus locate_failure(Job *job, Evaluator *evaluator, const double *x, Failure *failure);

/* The argument whose value a maximum or minimum has. The other's derivatives don't count, even if they are NaN. */
static inline int taken_argument(const Evaluator *evaluator, int k) {
    int left = evaluator->tape->left[k];
    return evaluator->value[k] == evaluator->value[left] ? left : evaluator->tape->right[k];
}

/* Adds factor * entries to a dense vector. The indices ascend, so a run of consecutive ones shows in its ends. */
void add_run(int count, double factor, const double *entries, double *target);
static inline void scatter(int count, double factor, const double *entries, const int *indices, double *dense) {
    if (count >= 8 && indices[count - 1] - indices[0] == count - 1) add_run(count, factor, entries, dense + indices[0]);
    else
        for (int i = 0; i < count; i++) dense[indices[i]] += factor * entries[i];
}

#endif
