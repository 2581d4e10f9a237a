#include "expression.h"

#include <math.h>

/* AMPL's operators that are frequent, or are not simply one of ours. */
enum {
    PLUS = 0,
    MINUS = 1,
    TIMES = 2,
    EXCESS = 6,
    MIN_LIST = 11,
    MAX_LIST = 12,
    NEGATE = 16,
    GREATER_EQUAL = 28,
    GREATER = 29,
    NOT_EQUAL = 30,
    SUM_LIST = 54,
    COUNT_LIST = 59,
    PIECEWISE_LINEAR = 64,
    AND_LIST = 70,
    OR_LIST = 71,
    IFF = 73,
    SIGNED_POWER = 80,
    CODE_COUNT = 81,
    CALL, /* not an operator in the file */
};
enum { LIST = -1 };

static const struct {
    int8_t count; /* of arguments; 0 for what is not supported */
    uint8_t op;
} CODES[CODE_COUNT] = {
    [PLUS] = {2, OP_SUM}, [MINUS] = {2, OP_SUM}, [TIMES] = {2, OP_MULTIPLY}, [3] = {2, OP_DIVIDE}, [4] = {2, OP_FMOD},
    [5] = {2, OP_POWER}, [EXCESS] = {2, OP_MAXIMUM}, [MIN_LIST] = {LIST, OP_MINIMUM}, [MAX_LIST] = {LIST, OP_MAXIMUM},
    [13] = {1, OP_FLOOR}, [14] = {1, OP_CEIL}, [15] = {1, OP_ABS}, [NEGATE] = {1, OP_SUM}, [20] = {2, OP_OR},
    [21] = {2, OP_AND}, [22] = {2, OP_LESS}, [23] = {2, OP_LESS_EQUAL}, [24] = {2, OP_EQUAL},
    [GREATER_EQUAL] = {2, OP_LESS}, [GREATER] = {2, OP_LESS_EQUAL}, [NOT_EQUAL] = {2, OP_EQUAL}, [34] = {1, OP_NOT},
    [35] = {3, OP_WHERE}, [37] = {1, OP_TANH}, [38] = {1, OP_TAN}, [39] = {1, OP_SQRT}, [40] = {1, OP_SINH},
    [41] = {1, OP_SIN}, [42] = {1, OP_LOG10}, [43] = {1, OP_LOG}, [44] = {1, OP_EXP}, [45] = {1, OP_COSH},
    [46] = {1, OP_COS}, [47] = {1, OP_ATANH}, [48] = {2, OP_ATAN2}, [49] = {1, OP_ATAN}, [50] = {1, OP_ASINH},
    [51] = {1, OP_ASIN}, [52] = {1, OP_ACOSH}, [53] = {1, OP_ACOS}, [SUM_LIST] = {LIST, OP_SUM},
    [55] = {2, OP_QUOTIENT}, [56] = {2, OP_ROUND_DIGITS}, [57] = {2, OP_ROUND_PLACES}, [58] = {2, OP_TRUNC_PLACES},
    [COUNT_LIST] = {LIST, OP_SUM}, [AND_LIST] = {LIST, OP_AND}, [OR_LIST] = {LIST, OP_OR}, [72] = {3, OP_WHERE},
    [IFF] = {2, OP_EQUAL}, [76] = {2, OP_POWER}, [77] = {1, OP_SQUARE}, [78] = {2, OP_POWER}, [79] = {1, OP_LOGISTIC},
    [SIGNED_POWER] = {2, OP_POWER},
};

static const char *const UNSUPPORTED_NAMES[CODE_COUNT] = {
    [60] = "numberof", [61] = "numberof", [62] = "atleast", [63] = "atmost", [65] = "symbolic if", [66] = "exactly",
    [67] = "not atleast", [68] = "not atmost", [69] = "not exactly", [74] = "alldiff", [75] = "not alldiff",
};

static inline Term variable_term(ExpressionReader *reader) {
    int n = reader->builder->n, index = scan_index(reader->scanner, n + reader->defined_count, "variable");
    if (index < n) return (Term){index, 1};
    if (reader->is_defined[index - n]) return reader->defined[index - n];
    reader->missing = index;
    return (Term){NO_NODE, 0};
}

Term read_variable(ExpressionReader *reader) { return variable_term(reader); }

static _Noreturn void refuse_key(Scanner *scanner, const char *what) {
    scanner->next--;
    scan_expected(scanner, what);
}

static double read_constant(Scanner *scanner, int key, const char *what) {
    if (key != 'n' && key != 's' && key != 'l') refuse_key(scanner, what);
    return key == 'n' || !scanner->binary ? scan_number(scanner) : scan_binary_integer(scanner, key == 's' ? 2 : 4);
}

/* Slopes and breakpoints alternate, and the function is 0 at 0. Each piece is its slope times the part of the way
 * from 0 to x that lies in it, so that no piece cancels another. */
static void read_piecewise_linear(ExpressionReader *reader) {
    Scanner *scanner = reader->scanner;
    Builder *builder = reader->builder;
    int pieces = scan_count(scanner, "the number of slopes");
    if (pieces < 1 || pieces > (scanner->end - scanner->next) / 4)
        scan_refuse(scanner, "the file can't hold %d slopes", pieces);
    scan_line_end(scanner);
    double *numbers = JOB_NEW(scanner->job, double, 2 * (size_t)pieces + 1), *piece = numbers;
    numbers[0] = -INFINITY, numbers[2 * (size_t)pieces] = INFINITY;
    for (size_t i = 1; i < 2 * (size_t)pieces; i++) {
        numbers[i] = read_constant(scanner, scan_key(scanner, "a number"), "a slope or a breakpoint");
        if (i % 2 == 0 && numbers[i] < numbers[i - 2]) scan_refuse(scanner, "the breakpoints must ascend");
        scan_line_end(scanner);
    }
    if (scan_key(scanner, "a variable") != 'v') refuse_key(scanner, "a variable");
    Term x = read_variable(reader);
    builder_push_constant(builder, 0);
    for (int i = 0; i < pieces; i++, piece += 2) {
        builder_push(builder, x);
        builder_push_constant(builder, piece[0]);
        builder_apply(builder, OP_MAXIMUM);
        Term clipped = builder_pop(builder);
        builder_push_constant(builder, piece[2]); /* first, so that a breakpoint belongs to the piece on its right */
        builder_push(builder, clipped);
        builder_apply(builder, OP_MINIMUM);
        builder_push_constant(builder, -fmin(fmax(0, piece[0]), piece[2]));
        builder_add(builder);
        builder_scale(builder, piece[1]);
        builder_add(builder);
    }
    job_free(scanner->job, numbers);
}

/* sign(x) |x|^p, as a choice of sides so that its derivatives at 0 are right. */
static void apply_signed_power(Builder *builder) {
    Term exponent = builder_pop(builder), x = builder_pop(builder);
    builder_push(builder, x);
    builder_push_constant(builder, 0);
    builder_apply(builder, OP_LESS);
    for (int sign = -1; sign <= 1; sign += 2) {
        builder_push(builder, (Term){x.node, sign * x.weight});
        builder_push(builder, exponent);
        builder_apply(builder, OP_POWER);
        builder_scale(builder, sign);
    }
    builder_apply(builder, OP_WHERE);
}

/* Minima and maxima are taken as in a tournament, since a chain of them has gradients of quadratic size. */
static void take_extremum(Builder *builder, Op op, Frame frame) {
    int seen = frame.seen;
    for (; seen % 2 == 0; seen /= 2) builder_apply(builder, op);
    if (frame.seen == frame.count)
        while (seen &= seen - 1) builder_apply(builder, op);
}

static void take_rare_argument(Builder *builder, Frame frame) {
    Op op = CODES[frame.code].op;
    switch (frame.code) {
    case MIN_LIST:
    case MAX_LIST: take_extremum(builder, op, frame); return;
    case COUNT_LIST:
    case AND_LIST:
    case OR_LIST:
    case IFF:
        builder_apply(builder, OP_NOT);
        builder_apply(builder, OP_NOT);
        if (frame.seen > 1 && op == OP_SUM) builder_add(builder);
        else if (frame.seen > 1) builder_apply(builder, op);
        return;
    }
    if (frame.seen < frame.count) return;
    if (frame.code == SIGNED_POWER) {
        apply_signed_power(builder);
    } else if (frame.code == EXCESS) {
        builder_scale(builder, -1);
        builder_add(builder);
        builder_push_constant(builder, 0);
        builder_apply(builder, op);
    } else { /* the opposite of a comparison */
        builder_apply(builder, op);
        builder_apply(builder, OP_NOT);
    }
}

static void finish_call(ExpressionReader *reader) {
    int numbers, signature = close_call(reader->scanner->job, &reader->signatures, &numbers);
    builder_apply_to_list(reader->builder, OP_CALL, signature, numbers);
}

/* Takes in the argument on top of the stack. Returns whether it was the last. */
static inline bool take_argument(ExpressionReader *reader, Frame *frame) {
    Builder *builder = reader->builder;
    bool last = ++frame->seen == frame->count;
    if (frame->code == TIMES) {
        if (last) builder_multiply(builder);
        return last;
    }
    if (frame->code == PLUS || frame->code == SUM_LIST) {
        if (frame->seen > 1) builder_add(builder);
        return last;
    }
    switch (frame->code) {
    case MINUS:
        if (last) builder_scale(builder, -1), builder_add(builder);
        break;
    case NEGATE: builder_scale(builder, -1); break;
    case CALL:
        note_number_argument(builder->job, &reader->signatures);
        if (last) finish_call(reader);
        break;
    case EXCESS: case MIN_LIST: case MAX_LIST: case GREATER_EQUAL: case GREATER: case NOT_EQUAL:
    case COUNT_LIST: case AND_LIST: case OR_LIST: case IFF: case SIGNED_POWER:
        take_rare_argument(builder, *frame);
        break;
    default:
        if (last) builder_apply(builder, CODES[frame->code].op);
    }
    return last;
}

static inline void open_frame(ExpressionReader *reader, int depth, int code, int count) {
    if (depth == reader->frame_capacity) {
        reader->frame_capacity = job_capacity(reader->scanner->job, depth + 1, "levels of nesting");
        JOB_RESIZE(reader->scanner->job, reader->frames, reader->frame_capacity);
    }
    reader->frames[depth] = (Frame){code, count, 0};
}

/* Returns whether the operator waits for arguments in frames[depth]; if not, its value is on the stack. */
static inline bool open_operator(ExpressionReader *reader, int depth) {
    Scanner *scanner = reader->scanner;
    int code = scan_count(scanner, "the number of an operator"), count = code < CODE_COUNT ? CODES[code].count : 0;
    if (count <= 0) {
        if (code < CODE_COUNT && UNSUPPORTED_NAMES[code])
            scan_refuse(scanner, "the operator o%d (%s) is not supported", code, UNSUPPORTED_NAMES[code]);
        if (count == 0 && code != PIECEWISE_LINEAR) scan_refuse(scanner, "there is no operator o%d", code);
        scan_line_end(scanner);
        if (code == PIECEWISE_LINEAR) {
            read_piecewise_linear(reader);
            return false;
        }
        count = scan_count(scanner, "the number of arguments");
        if (count == 0) {
            if (code == MIN_LIST || code == MAX_LIST) scan_refuse(scanner, "a minimum or maximum needs an argument");
            builder_push_constant(reader->builder, code == AND_LIST);
            return false;
        }
    }
    open_frame(reader, depth, code, count);
    return true;
}

/* Reads a line that opens a call or is a string. Returns whether the call waits for more; if not, its value is on the
 * stack and its frame is closed. */
static bool read_part_of_call(ExpressionReader *reader, int key, int *depth) {
    Scanner *scanner = reader->scanner;
    if (key == 'f') {
        open_frame(reader, (*depth)++, CALL, open_call(scanner, &reader->signatures));
    } else {
        if (*depth == 0 || reader->frames[*depth - 1].code != CALL)
            scan_refuse(scanner, "a string can only be an argument of an external function");
        read_string_argument(scanner, &reader->signatures);
        reader->frames[*depth - 1].seen++;
    }
    if (reader->frames[*depth - 1].seen < reader->frames[*depth - 1].count) return true;
    finish_call(reader);
    (*depth)--;
    return false;
}

void read_expression(ExpressionReader *reader) {
    Scanner *scanner = reader->scanner;
    Builder *builder = reader->builder;
    int depth = 0;
    do {
        int key = scan_key(scanner, "an expression");
        bool waits = false;
        if (key == 'o') depth += waits = open_operator(reader, depth);
        else if (key == 'v') builder_push(builder, variable_term(reader));
        else if (key == 'f' || key == 'h') waits = read_part_of_call(reader, key, &depth);
        else
            builder_push_constant(builder,
                                  key == 'n' ? scan_number(scanner) : read_constant(scanner, key, "an expression"));
        scan_line_end(scanner);
        if (waits) continue;
        while (depth > 0 && take_argument(reader, &reader->frames[depth - 1])) depth--;
        job_poll(scanner->job, 16);
    } while (depth > 0);
}
