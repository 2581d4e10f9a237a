/* Approximate minimum degree on a quotient graph (Amestoy, Davis and Duff 1996).

   A node is a variable until it is eliminated, and then an element: the clique of its remaining neighbours. */
#include <limits.h>
#include <math.h>
#include <string.h>

#include "ordering.h"

typedef struct {
    int start, length; /* its list: a variable's elements and then its variables, or an element's variables */
    int elements;
    int weight;        /* unknowns of a live variable, negated while it is in the pivot's element; otherwise 0 */
    int degree;        /* a bound on the weight of a variable's neighbours, or an element's weight */
    int mark;          /* 0 once an element is absorbed */
    int next, previous; /* among variables of one degree; while in the pivot's element, its bucket's next and hash */
} Node;

typedef struct {
    int size, used, capacity;
    Node *nodes;
    int *lists;
    int *with_degree, *buckets;
    int *twin; /* rings of variables that have been merged */
    int lowest_degree, remaining_weight, heaviest_element, stamp;
    int *order, ordered;
    int64_t work;
} Quotient;

enum { WORK_BETWEEN_POLLS = 1 << 20 };

static inline void enlist(Quotient *q, int i) {
    Node *node = &q->nodes[i];
    node->previous = NONE;
    node->next = q->with_degree[node->degree];
    q->nodes[node->next].previous = i; /* nodes[NONE] is a spare */
    q->with_degree[node->degree] = i;
    q->lowest_degree = SMALLER(q->lowest_degree, node->degree);
}

static inline void delist(Quotient *q, const Node *node) {
    q->nodes[node->next].previous = node->previous;
    *(node->previous == NONE ? &q->with_degree[node->degree] : &q->nodes[node->previous].next) = node->next;
}

static inline void eliminate(Quotient *q, int i) {
    int member = i;
    do q->order[q->ordered++] = member;
    while ((member = q->twin[member]) != i);
    q->remaining_weight -= abs(q->nodes[i].weight);
    q->nodes[i].weight = 0;
}

/* Live lists never outgrow the graph, so dropping the dead ones always makes room for one more element. */
static bool collect_garbage(Quotient *q) {
    int *lists = NEW(int, q->capacity);
    if (!lists) return false;
    q->used = 0;
    for (Node *node = q->nodes; node < q->nodes + q->size; node++) {
        memcpy(lists + q->used, q->lists + node->start, (size_t) node->length * sizeof(int));
        node->start = q->used;
        q->used += node->length;
    }
    free(q->lists);
    q->lists = lists;
    return true;
}

static inline int *take_variables(Quotient *q, const int *list, int length, int *out) {
    for (int k = 0; k < length; k++) {
        Node *node = &q->nodes[list[k]];
        if (node->weight <= 0) continue;
        node->weight = -node->weight;
        delist(q, node);
        *out++ = list[k];
    }
    return out;
}

/* The pivot's element is the union of its variables and of its elements, which it absorbs. */
static void form_element(Quotient *q, Node *pivot) {
    const int *list = q->lists + pivot->start;
    int start = pivot->elements ? q->used : pivot->start, *out = q->lists + start;
    for (int k = 0; k < pivot->elements; k++) {
        Node *element = &q->nodes[list[k]];
        out = take_variables(q, q->lists + element->start, element->length, out);
        element->mark = element->length = 0;
    }
    out = take_variables(q, list + pivot->elements, pivot->length - pivot->elements, out);
    pivot->start = start;
    pivot->length = (int) (out - q->lists) - start;
}

/* Leaves in each nearby element's mark, above the stamp, its weight outside the pivot's element. */
static void weigh_outsides(Quotient *q, const Node *pivot) {
    int stamp = q->stamp;
    for (int k = 0; k < pivot->length; k++) {
        const Node *node = &q->nodes[q->lists[pivot->start + k]];
        const int *list = q->lists + node->start;
        for (int e = 0, count = node->elements, weight = node->weight; e < count; e++) {
            Node *element = &q->nodes[list[e]];
            int mark = element->mark, fresh = mark ? element->degree + stamp : -weight;
            element->mark = (mark >= stamp ? mark : fresh) + weight;
        }
    }
}

/* Prunes a variable's list, puts the pivot in it and bounds its degree. Returns false if only the pivot is left. */
static inline bool update_variable(Quotient *q, Node *node, int pivot) {
    int *list = q->lists + node->start, kept = 0, stamp = q->stamp, length = node->length;
    int64_t degree = 0;
    unsigned hash = 0;
    q->work += length;
    for (int k = 0, count = node->elements; k < count; k++) {
        int e = list[k];
        Node *element = &q->nodes[e];
        if (element->mark > stamp) {
            degree += element->mark - stamp;
            hash += (unsigned) e;
            list[kept++] = e;
        } else {
            element->mark = element->length = 0;
        }
    }
    int elements = kept;
    for (int k = node->elements; k < length; k++) {
        int j = list[k], weight = q->nodes[j].weight, live = weight > 0;
        list[kept] = j;
        kept += live;
        degree += weight & -live;
        hash += (unsigned) (j & -live);
    }
    if (kept == 0) return false;
    /* The list has lost the pivot or one of its elements, so there is room. */
    list[kept] = list[elements];
    list[elements] = list[0];
    list[0] = pivot;
    node->length = kept + 1;
    node->elements = elements + 1;
    node->degree = (int) SMALLER(degree, node->degree);
    node->previous = (int) (hash * 2654435761u >> 4);
    return true;
}

static bool same_neighbours(Quotient *q, const Node *a, const Node *b) {
    if (a->previous != b->previous || a->length != b->length || a->elements != b->elements) return false;
    int stamp = q->stamp++;
    for (int k = 1; k < a->length; k++) q->nodes[q->lists[a->start + k]].mark = stamp;
    for (int k = 1; k < b->length; k++)
        if (q->nodes[q->lists[b->start + k]].mark != stamp) return false;
    return true;
}

/* Variables with the same neighbours go on as one. */
static void merge_twins(Quotient *q, const Node *pivot) {
    int mask = 7;
    while (mask < pivot->length) mask = 2 * mask + 1;
    for (int k = 0; k <= mask; k++) q->buckets[k] = NONE;
    for (int k = 0; k < pivot->length; k++) {
        int i = q->lists[pivot->start + k];
        Node *node = &q->nodes[i];
        if (node->weight == 0) continue;
        int *bucket = &q->buckets[node->previous & mask], j = *bucket;
        while (j != NONE && !same_neighbours(q, node, &q->nodes[j])) j = q->nodes[j].next;
        if (j == NONE) {
            node->next = *bucket;
            *bucket = i;
        } else {
            int ring = q->twin[i];
            q->twin[i] = q->twin[j];
            q->twin[j] = ring;
            q->nodes[j].weight += node->weight;
            node->weight = node->length = 0;
        }
    }
}

static void finish_element(Quotient *q, Node *pivot) {
    int *list = q->lists + pivot->start, kept = 0;
    for (int k = 0; k < pivot->length; k++) {
        Node *node = &q->nodes[list[k]];
        if (node->weight == 0) continue;
        node->weight = -node->weight;
        node->degree = SMALLER(node->degree + pivot->degree, q->remaining_weight) - node->weight;
        enlist(q, list[k]);
        list[kept++] = list[k];
    }
    pivot->length = kept;
    if (pivot->start == q->used && pivot->elements) q->used += kept;
}

static void pivot_on(Quotient *q, int p) {
    Node *pivot = &q->nodes[p];
    delist(q, pivot);
    eliminate(q, p);
    form_element(q, pivot);
    weigh_outsides(q, pivot);
    pivot->degree = 0;
    for (int k = 0; k < pivot->length; k++) {
        int i = q->lists[pivot->start + k];
        if (update_variable(q, &q->nodes[i], p)) {
            pivot->degree -= q->nodes[i].weight;
        } else {
            eliminate(q, i);
            q->nodes[i].length = 0;
        }
    }
    q->stamp += q->heaviest_element + 1;
    q->heaviest_element = LARGER(q->heaviest_element, pivot->degree);
    if (pivot->length > 1) merge_twins(q, pivot);
    finish_element(q, pivot);
}

/* Nodes with very many neighbours would make every step slow. They go last, the fullest at the very end. */
static void set_dense_nodes_aside(Quotient *q) {
    int limit = (int) fmax(16, 10 * sqrt(q->size)), *count = q->buckets, end = q->size;
    memset(count, 0, (size_t) q->size * sizeof(int));
    for (int i = 0; i < q->size; i++)
        if (q->nodes[i].length > limit) count[q->nodes[i].length]++;
    for (int length = q->size - 1; length > limit; length--) count[length] = end -= count[length];
    for (int i = 0; i < q->size; i++) {
        Node *node = &q->nodes[i];
        if (node->length <= limit) continue;
        q->order[count[node->length]++] = i;
        q->remaining_weight -= node->weight;
        node->weight = node->length = 0;
    }
}

static void load_graph(Quotient *q, const Graph *graph, const int *weights) {
    memcpy(q->lists, graph->neighbours, (size_t) q->used * sizeof(int));
    for (int i = 0; i < q->size; i++) {
        int start = graph->start[i], weight = weights ? weights[i] : 1;
        q->nodes[i] = (Node) {.start = start, .length = graph->start[i + 1] - start, .weight = weight, .mark = 1};
        q->twin[i] = i;
    }
    for (int degree = 0; degree <= q->remaining_weight; degree++) q->with_degree[degree] = NONE;
    set_dense_nodes_aside(q);
    for (int i = q->size - 1; i >= 0; i--) {
        Node *node = &q->nodes[i];
        if (node->weight == 0) continue;
        for (int k = 0; k < node->length; k++) node->degree += q->nodes[q->lists[node->start + k]].weight;
        enlist(q, i);
    }
}

static LdlStatus eliminate_all(Quotient *q, Poll poll) {
    int last_safe_stamp = INT_MAX - 3 * q->remaining_weight - 3;
    while (q->remaining_weight > 0) {
        if (q->capacity - q->used < q->size && !collect_garbage(q)) return LDL_NO_MEMORY;
        if (q->stamp > last_safe_stamp) {
            for (int i = 0; i < q->size; i++) q->nodes[i].mark = q->nodes[i].mark != 0;
            q->stamp = 2;
        }
        if (++q->work > WORK_BETWEEN_POLLS) {
            if (interrupted(poll)) return LDL_INTERRUPTED;
            q->work = 0;
        }
        while (q->with_degree[q->lowest_degree] == NONE) q->lowest_degree++;
        pivot_on(q, q->with_degree[q->lowest_degree]);
    }
    return LDL_DONE;
}

LdlStatus order_by_minimum_degree(const Graph *graph, const int *weights, Poll poll, int *order) {
    Quotient q = {.size = graph->size, .used = graph->start[graph->size], .stamp = 2, .order = order};
    int64_t capacity = q.used + (int64_t) q.used / 2 + 2 * (int64_t) q.size;
    for (int i = 0; i < q.size; i++) q.remaining_weight += weights ? weights[i] : 1;
    if (capacity > INT_MAX || q.remaining_weight > INT_MAX / 8) return LDL_NO_MEMORY;
    q.capacity = (int) capacity;
    q.lists = NEW(int, capacity);
    Node *nodes = NEW(Node, q.size + 1);
    q.twin = NEW(int, 3 * (size_t) q.size + 9 + (size_t) q.remaining_weight);
    LdlStatus status = LDL_NO_MEMORY;
    if (q.lists && nodes && q.twin) {
        q.nodes = nodes + 1;
        q.buckets = q.twin + q.size;
        q.with_degree = q.buckets + 2 * q.size + 8;
        load_graph(&q, graph, weights);
        status = eliminate_all(&q, poll);
    }
    free(q.lists);
    free(nodes);
    free(q.twin);
    return status;
}
