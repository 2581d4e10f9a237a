/* The variables on which each base and each constraint depends. */
#include <string.h>

#include "index_set.h"
#include "tape.h"

/* Only nonlinear recurrences, whose gradients grow as the square of their length, come near this. */
enum { MAX_GRADIENT_SIZE = 250000000 };

typedef struct {
    Job *job;
    Tape *tape;
    IndexSet set;
    int capacity;
} Patterns;

static inline int *reserve(Patterns *patterns, int more) {
    Tape *tape = patterns->tape;
    int64_t needed = (int64_t)tape->gradient_size + more;
    if (needed > patterns->capacity) {
        if (needed - tape->n > MAX_GRADIENT_SIZE)
            job_refuse(patterns->job, "the model is too large: the gradients of its subexpressions have more than %d "
                       "entries; give the steps of a long recurrence variables of their own", MAX_GRADIENT_SIZE);
        patterns->capacity = job_capacity(patterns->job, needed, "gradient entries");
        if (patterns->capacity - tape->n > MAX_GRADIENT_SIZE) patterns->capacity = tape->n + MAX_GRADIENT_SIZE;
        JOB_RESIZE(patterns->job, tape->variable, patterns->capacity);
    }
    return tape->variable + tape->gradient_size;
}

static inline Span commit(Tape *tape, int count) {
    tape->gradient_size += count;
    return (Span){tape->gradient_size - count, count};
}

/* Returns the work. */
static int64_t gather_terms(Patterns *patterns, Span terms) {
    const Tape *tape = patterns->tape;
    int64_t work = terms.count;
    for (int i = terms.start; i < terms.start + terms.count; i++) {
        Span gradient = tape->gradient[tape->term_node[i]];
        index_set_add(&patterns->set, tape->variable + gradient.start, gradient.count);
        work += gradient.count;
    }
    job_poll(patterns->job, work);
    return work;
}

static Span merge(Patterns *patterns, Span left, Span right) {
    int *merged = reserve(patterns, left.count + right.count), count = 0;
    const int *a = patterns->tape->variable + left.start, *a_end = a + left.count;
    const int *b = patterns->tape->variable + right.start, *b_end = b + right.count;
    while (a < a_end && b < b_end) {
        int next = *a < *b ? *a : *b;
        a += *a == next, b += *b == next;
        merged[count++] = next;
    }
    if (a == a_end) a = b, a_end = b_end;
    while (a < a_end) merged[count++] = *a++;
    return commit(patterns->tape, count);
}

static void find_group(Patterns *patterns, Group *group) {
    Tape *tape = patterns->tape;
    int64_t work = group->count;
    for (int k = group->start; k < group->start + group->count; k++) {
        if (group->kind == KIND_FLAT) {
            tape->gradient[k] = (Span){0, 0};
        } else if (group->kind == KIND_SCALED) {
            tape->gradient[k] = tape->gradient[tape->base[k]];
        } else if (op_has_terms(group->op)) {
            work += gather_terms(patterns, (Span){tape->left[k], tape->right[k]});
            int count = patterns->set.count;
            index_set_drain(&patterns->set, reserve(patterns, count));
            tape->gradient[k] = commit(tape, count);
        } else {
            Span left = group->op == OP_GATE ? (Span){0, 0} : tape->gradient[tape->left[k]];
            tape->gradient[k] = merge(patterns, left, tape->gradient[tape->right[k]]);
            work += tape->gradient[k].count;
        }
    }
    group->work = work < JOB_MAX_COUNT ? (int)work : JOB_MAX_COUNT;
    job_poll(patterns->job, work);
}

static void find_jacobian(Patterns *patterns) {
    Job *job = patterns->job;
    Tape *tape = patterns->tape;
    int64_t expected = 0;
    for (int i = 0; i < tape->m; i++) expected += tape->rows[i].linear.count + tape->rows[i].expression.count;
    int capacity = job_capacity(job, expected, "Jacobian entries"), size = 0;
    tape->jacobian_start = JOB_NEW(job, int, tape->m + 1);
    tape->jacobian_column = JOB_NEW(job, int, capacity);
    for (int i = 0; i < tape->m; i++) {
        tape->jacobian_start[i] = size;
        gather_terms(patterns, tape->rows[i].expression);
        index_set_add(&patterns->set, tape->term_node + tape->rows[i].linear.start, tape->rows[i].linear.count);
        size += patterns->set.count;
        if (size > capacity) {
            capacity = job_capacity(job, size, "Jacobian entries");
            JOB_RESIZE(job, tape->jacobian_column, capacity);
        }
        index_set_drain(&patterns->set, tape->jacobian_column + tape->jacobian_start[i]);
    }
    tape->jacobian_start[tape->m] = size;
    JOB_RESIZE(job, tape->jacobian_column, size);

    int *position = patterns->set.members;
    tape->jacobian_constant = JOB_ZEROS(job, double, size);
    for (int i = 0; i < tape->m; i++) {
        Span linear = tape->rows[i].linear;
        if (linear.count == 0) continue;
        for (int p = tape->jacobian_start[i]; p < tape->jacobian_start[i + 1]; p++)
            position[tape->jacobian_column[p]] = p;
        for (int t = linear.start; t < linear.start + linear.count; t++)
            tape->jacobian_constant[position[tape->term_node[t]]] += tape->term_weight[t];
    }
}

void find_gradient_patterns(Job *job, Tape *tape) {
    Patterns patterns = {job, tape, index_set_new(job, tape->n), 0};
    tape->gradient = JOB_NEW(job, Span, tape->node_count);
    reserve(&patterns, tape->n + (tape->node_count - tape->n) / 8 + 1);
    for (int k = 0; k < tape->n; k++) {
        tape->variable[k] = k;
        tape->gradient[k] = commit(tape, 1);
    }
    for (int g = 0; g < tape->group_count; g++) find_group(&patterns, &tape->groups[g]);
    JOB_RESIZE(job, tape->variable, tape->gradient_size);
    find_jacobian(&patterns);
    index_set_free(job, &patterns.set);
}
