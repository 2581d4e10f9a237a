/* The operators, with their values and their first and second derivatives. */
#ifndef ALGENCAN_TAPE_OPERATORS_H
#define ALGENCAN_TAPE_OPERATORS_H

#include <stdbool.h>

/* Name, and how a failure is shown: "@" is an argument, "#" the node's parameter.
 * `Op` in algencan/expressions/graph.py repeats the numbers of those that a graph may use. */
#define OPERATORS(X) \
    X(VARIABLE, "a variable") X(CONSTANT, "#") X(PARAMETER, "parameter #") \
    /* Of any number of arguments: their sum, the sum of the # largest, and a function outside the tape */ \
    X(SUM, "a sum") X(LARGEST, "a sum") X(CALL, "") \
    /* Smooth, of one argument */ \
    X(SQUARE, "(@)^2") X(RECIPROCAL, "1/@") X(SQRT, "sqrt(@)") X(CBRT, "cbrt(@)") X(EXP, "exp(@)") \
    X(EXPM1, "expm1(@)") X(LOG, "log(@)") X(LOG2, "log2(@)") X(LOG10, "log10(@)") X(LOG1P, "log1p(@)") \
    X(SIN, "sin(@)") X(COS, "cos(@)") X(TAN, "tan(@)") X(SINH, "sinh(@)") X(COSH, "cosh(@)") X(TANH, "tanh(@)") \
    X(ASIN, "asin(@)") X(ACOS, "acos(@)") X(ATAN, "atan(@)") X(ASINH, "asinh(@)") X(ACOSH, "acosh(@)") \
    X(ATANH, "atanh(@)") X(ERF, "erf(@)") X(ERFC, "erfc(@)") X(LOGISTIC, "logistic(@)") \
    X(GAMMALN, "gammaln(@)") X(DIGAMMA, "digamma(@)") X(TRIGAMMA, "polygamma(1, @)") X(LOG_NDTR, "log_ndtr(@)") \
    X(NDTRI, "ndtri(@)") X(ABS, "abs(@)") \
    /* Piecewise constant, of one argument */ \
    X(FLOOR, "floor(@)") X(CEIL, "ceil(@)") X(TRUNC, "trunc(@)") X(RINT, "rint(@)") X(SIGN, "sign(@)") \
    X(NOT, "not @") \
    /* Piecewise constant, of two */ \
    X(LESS, "@ < @") X(LESS_EQUAL, "@ <= @") X(EQUAL, "@ == @") X(AND, "@ and @") X(OR, "@ or @") \
    X(QUOTIENT, "@ div @") X(ROUND_PLACES, "round(@, @)") X(TRUNC_PLACES, "trunc(@, @)") \
    X(ROUND_DIGITS, "precision(@, @)") \
    /* Smooth, of two */ \
    X(MULTIPLY, "@ * @") X(POWER, "(@)^(@)") X(ATAN2, "atan2(@, @)") X(HYPOT, "hypot(@, @)") \
    X(LOGADDEXP, "logaddexp(@, @)") X(FMOD, "@ mod @") \
    /* One of two; a tie goes to the left one */ \
    X(MAXIMUM, "max(@, @)") X(MINIMUM, "min(@, @)") \
    /* Written in terms of others by the builder */ \
    X(DIVIDE, "") X(WHERE, "") \
    /* Made by the builder only. A gate is its right argument if its left one is true, and otherwise 0. \
     * A twin takes its numbers from the node `right`, which is the cosine or sine of the same angle. */ \
    X(GATE, "if @ then @") X(CUBE, "(@)^3") X(INTEGER_POWER, "(@)^#") X(REAL_POWER, "(@)^#") \
    X(EXPONENTIAL, "(#)^(@)") X(TWIN_SIN, "sin(@)") X(TWIN_COS, "cos(@)")

#define X(name, text) OP_##name,
typedef enum { OPERATORS(X) OP_COUNT } Op;
#undef X

static inline bool op_is_step(Op op) { return op >= OP_FLOOR && op <= OP_ROUND_DIGITS; }
static inline bool op_is_unary(Op op) { return (op >= OP_SQUARE && op <= OP_NOT) || op >= OP_CUBE; }
static inline bool op_is_twin(Op op) { return op >= OP_TWIN_SIN; }
static inline bool op_has_terms(Op op) { return op >= OP_SUM && op <= OP_CALL; }
static inline bool op_is_extremum(Op op) { return op == OP_MAXIMUM || op == OP_MINIMUM; }

/* Linear wherever it is smooth. */
static inline bool op_is_straight(Op op) {
    return op == OP_SUM || op == OP_LARGEST || op == OP_ABS || op == OP_GATE || op == OP_FMOD || op_is_extremum(op);
}

/* `count` nodes of one unary operator. Node i has the argument `argument[index[i]]`. Steps set only `value`. */
typedef struct {
    int count;
    const int *index;
    const double *argument, *parameter;
    double *value, *first, *second;
} UnaryBatch;

void unary_evaluate(Op op, const UnaryBatch *batch);

typedef struct {
    double left, right, left_left, left_right, right_right;
} Partials;

double binary_value(Op op, double left, double right);
/* For the smooth binary operators; `value` is that of `binary_value`. */
Partials binary_partials(Op op, double left, double right, double value);

#endif
