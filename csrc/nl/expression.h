/* Reads the prefix expressions of a .nl file into the builder. */
#ifndef ALGENCAN_NL_EXPRESSION_H
#define ALGENCAN_NL_EXPRESSION_H

#include "../tape/builder.h"
#include "signatures.h"

typedef struct {
    int code, count, seen; /* AMPL's operator, its arguments, and those of them read so far */
} Frame;

typedef struct {
    Scanner *scanner;
    Builder *builder;
    /* The defined variables, which are numbered from n on. One that has not been read yet counts as 0, and its
     * number is left in `missing`, which is otherwise 0. */
    int defined_count, missing;
    Term *defined;
    bool *is_defined;
    int frame_capacity;
    Frame *frames;
    Signatures signatures;
} ExpressionReader;

/* Leaves the expression on the builder's stack. */
void read_expression(ExpressionReader *reader);
/* Reads the index of a variable or a defined variable. */
Term read_variable(ExpressionReader *reader);

#endif
