#include "reader.h"

#include <math.h>
#include <string.h>

#include "expression.h"

/* Where the segments of a constraint or an objective were found; NULL until they are. */
typedef struct {
    const char *expression, *linear;
} Places;

typedef struct {
    NlModel *model;
    Header header;
    Scanner scanner;
    Builder builder;
    ExpressionReader expressions;
    Places *places; /* the constraints, then the objectives */
    const char **definitions;
    bool reverse, has_bounds, has_ranges, *is_paired;
    int64_t jacobian_entries, gradient_entries;
} Reader;

static void mark_once(Reader *reader, const char **place, char key, int index) {
    if (*place) scan_refuse(&reader->scanner, "a second segment %c%d", key, index);
    *place = reader->scanner.next;
}

static double scan_finite(Scanner *scanner, const char *what) {
    double number = scan_number(scanner);
    if (!isfinite(number)) scan_refuse(scanner, "%s must be finite", what);
    return number;
}

/* Rows from m on are the objectives, of which only the first is kept. */
static void read_row_expression(Reader *reader, int row) {
    scan_line_end(&reader->scanner);
    read_expression(&reader->expressions);
    if (row <= reader->header.m) builder_pop_row(&reader->builder, row, false);
    else builder_scale(&reader->builder, 0), builder_pop(&reader->builder);
}

static void read_constraint(Reader *reader) {
    int row = scan_index(&reader->scanner, reader->header.m, "constraint");
    mark_once(reader, &reader->places[row].expression, 'C', row);
    read_row_expression(reader, row);
}

static void read_objective(Reader *reader) {
    int index = scan_index(&reader->scanner, reader->header.objectives, "objective");
    int sense = scan_count(&reader->scanner, "0 to minimise or 1 to maximise");
    if (sense > 1) scan_refuse(&reader->scanner, "expected 0 to minimise or 1 to maximise, but found %d", sense);
    if (index == 0) reader->model->maximize = sense != reader->reverse;
    mark_once(reader, &reader->places[reader->header.m + index].expression, 'O', index);
    read_row_expression(reader, reader->header.m + index);
}

static void read_definition_body(Reader *reader, int index) {
    Scanner *scanner = &reader->scanner;
    int count = scan_count(scanner, "the number of linear terms");
    scan_count(scanner, "the place where the variable is used");
    scan_line_end(scanner);
    builder_push_constant(&reader->builder, 0);
    for (int i = 0; i < count; i++) {
        builder_push(&reader->builder, read_variable(&reader->expressions));
        builder_scale(&reader->builder, scan_finite(scanner, "a coefficient"));
        builder_add(&reader->builder);
        scan_line_end(scanner);
    }
    read_expression(&reader->expressions);
    builder_add(&reader->builder);
    reader->expressions.defined[index] = builder_pop(&reader->builder);
    reader->expressions.is_defined[index] = true;
}

static void read_definition(Reader *reader) {
    int n = reader->header.n, index = scan_index(&reader->scanner, n + reader->header.defined, "variable");
    if (index < n)
        scan_refuse(&reader->scanner, "defined variables are numbered from %d on, but this is V%d", n, index);
    mark_once(reader, &reader->definitions[index - n], 'V', index);
    read_definition_body(reader, index - n);
}

/* Returns the number of entries. Zeros only list the nonlinear variables, which the compiler finds itself. */
static int read_linear_part(Reader *reader, char key, int first_row, int rows, const char *what) {
    Scanner *scanner = &reader->scanner;
    Builder *builder = &reader->builder;
    int index = scan_index(scanner, rows, what), row = first_row + index, start = builder->term_count;
    mark_once(reader, &reader->places[row].linear, key, index);
    int count = scan_count(scanner, "the number of terms");
    if (count > builder->n) scan_refuse(scanner, "%d terms are more than the %d variables", count, builder->n);
    scan_line_end(scanner);
    builder_reserve_terms(builder, count);
    for (int i = 0; i < count; i++) {
        builder->term_node[builder->term_count] = scan_index(scanner, builder->n, "variable");
        double weight = builder->term_weight[builder->term_count] = scan_finite(scanner, "a coefficient");
        builder->term_count += weight != 0;
        scan_line_end(scanner);
    }
    if (row <= builder->m) builder->rows[row].linear = (Span){start, builder->term_count - start};
    job_poll(scanner->job, 16 * (int64_t)count);
    return count;
}

/* The first number says which of the variable's bounds are finite, as the bounds themselves do. */
static void read_pair(Reader *reader, int row) {
    Scanner *scanner = &reader->scanner;
    NlModel *model = reader->model;
    int n = reader->header.n, sides = scan_count(scanner, "the sides of a complementarity");
    if (sides > 3) scan_refuse(scanner, "expected the sides of a complementarity from 0 to 3, but found %d", sides);
    int number = scan_count(scanner, "the number of a variable");
    if (number < 1 || number > n)
        scan_refuse(scanner, "a complementarity needs a variable from 1 to %d, but has %d", n, number);
    if (!model->pairs) {
        model->pairs = JOB_NEW(scanner->job, int, 2 * (size_t)reader->header.m);
        reader->is_paired = JOB_ZEROS(scanner->job, bool, n);
    }
    if (reader->is_paired[number - 1]) scan_refuse(scanner, "v%d complements a second constraint", number - 1);
    reader->is_paired[number - 1] = true;
    model->pairs[2 * model->pair_count] = row, model->pairs[2 * model->pair_count + 1] = number - 1;
    model->pair_count++;
}

static void read_limits(Reader *reader, bool *seen, int count, double *lower, double *upper) {
    enum { FREE = 3, EQUAL = 4, PAIR = 5 };
    Scanner *scanner = &reader->scanner;
    bool of_rows = seen == &reader->has_ranges;
    const char *kinds = of_rows ? "a kind of limit from 0 to 5" : "a kind of bound from 0 to 4";
    if (*seen) scan_refuse(scanner, "a second segment %c", scanner->next[-1]);
    *seen = true;
    scan_line_end(scanner);
    for (int i = 0; i < count; i++) {
        int kind = scanner->binary ? scan_key(scanner, kinds) - '0' : scan_count(scanner, kinds);
        if (kind == PAIR && of_rows) read_pair(reader, i), kind = FREE;
        if (kind < 0 || kind > EQUAL) scan_refuse(scanner, "expected %s, but found %d", kinds, kind);
        lower[i] = kind % 2 == 0 ? scan_number(scanner) : -INFINITY;
        upper[i] = kind <= 1 ? scan_number(scanner) : kind == EQUAL ? lower[i] : INFINITY;
        if (lower[i] == INFINITY || upper[i] == -INFINITY)
            scan_refuse(scanner, "a lower bound of +Infinity or an upper bound of -Infinity");
        scan_line_end(scanner);
    }
}

static void read_start(Scanner *scanner, double *values, int size, const char *what) {
    int count = scan_count(scanner, "the number of starting values");
    scan_line_end(scanner);
    for (int i = 0; i < count; i++) {
        int index = scan_index(scanner, size, what);
        values[index] = scan_finite(scanner, "a starting value");
        scan_line_end(scanner);
    }
}

static void skip_column_counts(Reader *reader) {
    Scanner *scanner = &reader->scanner;
    int count = scan_count(scanner, "the number of columns");
    if (count != reader->header.n - 1)
        scan_refuse(scanner, "expected k%d for %d variables, but found k%d", reader->header.n - 1, reader->header.n,
                    count);
    scan_line_end(scanner);
    for (int i = 0; i < count; i++) {
        scan_count(scanner, "a count of Jacobian entries");
        scan_line_end(scanner);
    }
}

static double *ones(double *array, int count) {
    for (int i = 0; i < count; i++) array[i] = 1;
    return array;
}

static void read_suffix(Reader *reader) {
    enum { VARIABLES, CONSTRAINTS, OBJECTIVES, REAL = 4 };
    static const char *const TARGETS[] = {"variable", "constraint", "objective", "problem"};
    Scanner *scanner = &reader->scanner;
    NlModel *model = reader->model;
    int n = reader->header.n, m = reader->header.m, sizes[] = {n, m, reader->header.objectives, 1};
    int kind = scan_count(scanner, "the kind of a suffix"), target = kind & 3;
    int count = scan_count(scanner, "the number of values");
    char name[32];
    scan_name(scanner, name, sizeof name);
    if (count > 0 && (strcmp(name, "sos") == 0 || strcmp(name, "sosno") == 0))
        scan_refuse(scanner, "special ordered sets (the suffix %s) are not supported", name);
    scan_line_end(scanner);
    bool scales = count > 0 && strcmp(name, "scaling_factor") == 0;
    if (scales && target == VARIABLES) model->variable_scales = ones(model->row_upper + 2 * m, n);
    if (scales && target == CONSTRAINTS) model->row_scales = ones(model->row_upper + 2 * m + n, m);
    for (int i = 0; i < count; i++) {
        int index = scan_index(scanner, sizes[target], TARGETS[target]);
        double value = scanner->binary && !(kind & REAL) ? scan_binary_integer(scanner, 4) : scan_number(scanner);
        if (scales && (value < 0 || isinf(value))) scan_refuse(scanner, "a scaling_factor must be positive and finite");
        scan_line_end(scanner);
        if (!scales || value == 0) continue; /* AMPL's way to say that there is none */
        if (target == VARIABLES) model->variable_scales[index] = value;
        if (target == CONSTRAINTS) model->row_scales[index] = value;
        if (target == OBJECTIVES && index == 0) model->objective_scale = value;
    }
}

static void read_segment(Reader *reader) {
    static const char SEGMENT[] = "a segment such as C, O, J or b";
    Scanner *scanner = &reader->scanner;
    NlModel *model = reader->model;
    int n = reader->header.n, m = reader->header.m;
    switch (scan_key(scanner, SEGMENT)) {
    case 'C': read_constraint(reader); break;
    case 'O': read_objective(reader); break;
    case 'V': read_definition(reader); break;
    case 'J': reader->jacobian_entries += read_linear_part(reader, 'J', 0, m, "constraint"); break;
    case 'G':
        reader->gradient_entries += read_linear_part(reader, 'G', m, reader->header.objectives, "objective");
        break;
    case 'b': read_limits(reader, &reader->has_bounds, n, model->lower, model->upper); break;
    case 'r': read_limits(reader, &reader->has_ranges, m, model->row_lower, model->row_upper); break;
    case 'x': read_start(scanner, model->x0, n, "variable"); break;
    case 'd': read_start(scanner, model->multipliers = model->row_upper + m, m, "constraint"); break;
    case 'k': skip_column_counts(reader); break;
    case 'S': read_suffix(reader); break;
    case 'F': read_declaration(scanner, &reader->expressions.signatures); break;
    case 'L': scan_refuse(scanner, "logical constraints are not supported");
    default: scanner->next--, scan_expected(scanner, SEGMENT);
    }
}

static void check_complete(const Reader *reader) {
    const Scanner *scanner = &reader->scanner;
    const Header *header = &reader->header;
    for (int row = 0; row < header->m + header->objectives; row++)
        if (!reader->places[row].expression)
            scan_refuse(scanner, "the file is cut short: it has no segment %c%d", row < header->m ? 'C' : 'O',
                        row < header->m ? row : row - header->m);
    if (!reader->has_ranges && header->m > 0)
        scan_refuse(scanner, "the file is cut short: it has no segment r, the constraints' limits");
    if (!reader->has_bounds) scan_refuse(scanner, "the file is cut short: it has no segment b, the variables' bounds");
    bool jacobian = reader->jacobian_entries != header->jacobian_entries;
    if (jacobian || reader->gradient_entries != header->gradient_entries)
        scan_refuse(scanner, "the file is cut short, or its header is wrong: the %c segments have %lld entries, not %d",
                    jacobian ? 'J' : 'G', (long long)(jacobian ? reader->jacobian_entries : reader->gradient_entries),
                    jacobian ? header->jacobian_entries : header->gradient_entries);
}

static void check_defined(Reader *reader, const char *place) {
    if (!reader->expressions.missing) return;
    reader->scanner.next = place;
    scan_refuse(&reader->scanner, "v%d is used here, but no segment V defines it first", reader->expressions.missing);
}

/* For a file that uses a defined variable above its definition: the definitions by number, then the rows. */
static void read_expressions_again(Reader *reader) {
    reader->expressions.missing = 0;
    memset(reader->expressions.is_defined, 0, (size_t)reader->header.defined * sizeof(bool));
    for (int index = 0; index < reader->header.defined; index++) {
        if (!reader->definitions[index]) continue;
        reader->scanner.next = reader->definitions[index];
        read_definition_body(reader, index);
        check_defined(reader, reader->definitions[index]);
    }
    for (int row = 0; row < reader->header.m + reader->header.objectives; row++) {
        reader->scanner.next = reader->places[row].expression;
        read_row_expression(reader, row);
        check_defined(reader, reader->places[row].expression);
    }
}

/* AMPL's duals are the rates at which the objective, as the user wrote it, changes with the limits. */
static void turn_into_minimisation(Reader *reader) {
    NlModel *model = reader->model;
    Row *objective = &reader->builder.rows[reader->header.m];
    if (model->maximize) {
        double *weight = reader->builder.term_weight;
        for (int i = 0; i < objective->expression.count; i++) weight[objective->expression.start + i] *= -1;
        for (int i = 0; i < objective->linear.count; i++) weight[objective->linear.start + i] *= -1;
        objective->constant *= -1;
    } else if (model->multipliers) {
        for (int i = 0; i < reader->header.m; i++) model->multipliers[i] = 0 - model->multipliers[i];
    }
}

static void prepare(Job *job, Reader *reader) {
    NlModel *model = reader->model;
    Header header = reader->header = model->header = read_header(&reader->scanner);
    size_t n = (size_t)header.n, m = (size_t)header.m;
    pool_expect(&job->pool, 6 * (size_t)(reader->scanner.end - reader->scanner.start));
    /* The multipliers and the two kinds of scales have their room at the end. */
    model->x0 = JOB_ZEROS(job, double, 4 * n + 4 * m);
    model->lower = model->x0 + n, model->upper = model->lower + n;
    model->row_lower = model->upper + n, model->row_upper = model->row_lower + m;
    reader->places = JOB_ZEROS(job, Places, header.m + header.objectives);
    reader->definitions = JOB_ZEROS(job, const char *, header.defined);
    reader->expressions =
        (ExpressionReader){.scanner = &reader->scanner, .builder = &reader->builder, .defined_count = header.defined};
    reader->expressions.signatures.function_count = header.functions;
    reader->expressions.defined = JOB_NEW(job, Term, header.defined);
    reader->expressions.is_defined = JOB_ZEROS(job, bool, header.defined);
    builder_start(&reader->builder, job, header.n, header.m, (size_t)(reader->scanner.end - reader->scanner.next) / 12);
}

static void read_file(Job *job, void *argument) {
    Reader *reader = argument;
    prepare(job, reader);
    while (scan_more(&reader->scanner)) read_segment(reader);
    check_complete(reader);
    if (reader->expressions.missing) read_expressions_again(reader);
    turn_into_minimisation(reader);
    job_free(job, reader->places);
    block_keep(reader->model->x0);
    block_keep(reader->model->pairs);
    reader->model->signatures = reader->expressions.signatures.all;
    block_keep(reader->model->signatures.bytes);
    reader->model->tape = tape_compile(&reader->builder);
}

JobStatus nl_read(Job *job, const char *text, size_t size, bool reverse, NlModel *model) {
    *model = (NlModel){0};
    Reader reader = {.model = model, .reverse = reverse, .scanner = {job, text, text, text + size, false, false}};
    if (job_run(job, read_file, &reader) != JOB_DONE) *model = (NlModel){0};
    return job->status;
}
