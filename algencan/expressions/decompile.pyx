"""The way back from a tape to the arrays of a `Graph`, the values of a tape's nodes, and what they show of its form."""

cimport numpy as cnp

from algencan.expressions.tape cimport Poll, Tape
from algencan.linalg.arrays cimport doubles, zero_doubles

import numpy as np

cnp.import_array()

cdef extern from "tape/evaluator.h" nogil:
    ctypedef enum Op:
        OP_VARIABLE, OP_CONSTANT, OP_PARAMETER, OP_SUM, OP_SQRT, OP_SIN, OP_COS, OP_ABS, OP_NOT, OP_LESS, OP_LESS_EQUAL
        OP_MULTIPLY, OP_POWER, OP_HYPOT, OP_MAXIMUM, OP_MINIMUM, OP_WHERE, OP_GATE, OP_CUBE, OP_INTEGER_POWER
        OP_REAL_POWER, OP_EXPONENTIAL, OP_TWIN_SIN, OP_TWIN_COS, OP_LARGEST, OP_SIGN, OP_RECIPROCAL

    enum:
        KIND_FLAT, KNOWS_VALUES

    ctypedef struct Span:
        int start, count

    ctypedef struct Row:
        Span expression, linear
        double constant

    ctypedef struct Group:
        int start, count
        unsigned char op, kind

    ctypedef struct Nodes "Tape":
        int n, m, parameter_count, node_count, group_count
        Group* groups
        int* left
        int* right
        double* parameter
        int* term_node
        double* term_weight
        Row* rows

    ctypedef struct Evaluator:
        double* value

    bint op_is_unary(Op op)
    bint op_has_terms(Op op)
    Evaluator* evaluator_new(const Nodes* tape, void* multiply, Poll poll)
    void evaluator_free(Evaluator* evaluator)
    void evaluator_set_parameters(Evaluator* evaluator, const double* parameters)
    bint evaluate_nodes(Evaluator* evaluator, const double* x, int progress)


cdef int never_stop(void* _context) noexcept nogil:
    return 0


cdef class NodeValues:
    """Evaluates a tape for the sake of its inner nodes."""

    cdef Tape tape
    cdef Evaluator* evaluator

    def __init__(self, Tape tape not None):
        self.tape, self.evaluator = tape, evaluator_new(<Nodes*> tape.data, NULL, Poll(never_stop, NULL, 0))
        if self.evaluator == NULL:
            raise MemoryError("not enough memory to evaluate the model")
        tape.connect(self.evaluator)

    def __dealloc__(self):
        evaluator_free(self.evaluator)

    def at(self, x, parameters, const int[::1] nodes):
        """The values of these nodes. The node -1 is 0."""
        cdef Py_ssize_t k
        if len(x) != self.tape.data.n:
            raise ValueError(f"expected {self.tape.data.n} values, got {len(x)}")
        if self.tape.data.parameter_count:
            evaluator_set_parameters(self.evaluator, doubles(parameters))
        evaluate_nodes(self.evaluator, doubles(x), KNOWS_VALUES)
        result = zero_doubles(len(nodes))
        cdef double* values = doubles(result)
        for k in range(len(nodes)):
            if nodes[k] >= 0:
                values[k] = self.evaluator.value[nodes[k]]
        return result


def product_rows(Tape tape, lower, row_lower, row_upper):
    """The rows that hold a product to 0, or a sum of products of variables that can't be negative. None if none do."""
    cdef Nodes* data = <Nodes*> tape.data
    cdef const double* least = doubles(lower)
    cdef const double* low = doubles(row_lower)
    cdef const double* high = doubles(row_upper)
    cdef Span terms
    cdef int i, t, k
    found = []
    for i in range(data.m if tape.data.objective_degree else 0):
        terms = data.rows[i].expression
        if terms.count == 0 or data.rows[i].linear.count or data.rows[i].constant or (low[i] and high[i]):
            continue
        for t in range(terms.start, terms.start + terms.count):
            k = data.term_node[t]
            if op_of(data, k) != OP_MULTIPLY or (high[i] if data.term_weight[t] > 0 else low[i]):
                break
            if OP_RECIPROCAL in (op_of(data, data.left[k]), op_of(data, data.right[k])):  # a quotient
                break
            if terms.count > 1 and not (max(data.left[k], data.right[k]) < data.n
                                        and least[data.left[k]] == least[data.right[k]] == 0
                                        and data.term_weight[t] * data.term_weight[terms.start] > 0):
                break
        else:
            found.append(i)
    return np.array(found) if found else None


cdef int op_of(const Nodes* data, int node) noexcept:
    cdef int first = 0, last = data.group_count - 1, middle
    while first < last:
        middle = (first + last + 1) // 2
        if data.groups[middle].start <= node:
            first = middle
        else:
            last = middle - 1
    return data.groups[first].op if data.groups[first].start <= node else OP_VARIABLE


def possible_kinks(Tape tape):
    """Three rows, or None: each node that may have a kink, and two nodes that are equal there. The node -1 is 0."""
    cdef Nodes* data = <Nodes*> tape.data
    cdef Group group
    cdef int k, count = 0
    for group in data.groups[:data.group_count]:
        count += group.count * may_kink(group)
    if not count:
        return None
    table = np.empty((3, count), np.int32)
    cdef int[:, ::1] found = table
    count = 0
    for group in data.groups[:data.group_count]:
        for k in range(group.start, group.start + group.count * may_kink(group)):
            found[0, count], found[1, count], found[2, count] = k, data.left[k], data.right[k]
            if group.op in (OP_SQRT, OP_HYPOT, OP_ABS, OP_SIGN):
                found[1, count], found[2, count] = k if group.op in (OP_SQRT, OP_HYPOT) else data.left[k], -1
            elif group.op == OP_LARGEST:  # it has too many kinks to watch, so it always counts as touched
                found[1, count] = found[2, count] = -1
            count += group.op != OP_SQRT or data.parameter[data.left[k]] == 0  # a constant under the root rounds it off
    return np.ascontiguousarray(table[:, :count]) if count else None


cdef inline bint may_kink(Group group) noexcept:
    if group.op in (OP_ABS, OP_MAXIMUM, OP_MINIMUM, OP_SQRT, OP_HYPOT, OP_LARGEST):
        return group.kind != KIND_FLAT
    return group.op in (OP_LESS, OP_LESS_EQUAL, OP_SIGN)


def decompile(Tape tape):
    """Return `op`, `constant`, `start`, `argument` and `weight` as in a `Graph`, and each node's `source` in the tape.

    The node after the variables is the constant 0, and the last ones are the constraints and then the objective.
    A node that the tape doesn't have has the source -1. A choice is a `WHERE` whose condition is no `NOT`.
    """
    return Decompiler(tape).arrays()


cdef class Decompiler:
    cdef Nodes* tape
    cdef unsigned char[::1] tape_op, op
    cdef int[::1] number, start, argument, source, choices
    cdef double[::1] constant, weight
    cdef int count, places

    def __init__(self, Tape tape):
        cdef Nodes* data = <Nodes*> tape.data
        cdef Py_ssize_t terms = 0, nodes
        cdef Group group
        cdef Row row
        cdef int k
        self.tape, self.tape_op = data, np.zeros(data.node_count, np.uint8)
        for group in data.groups[:data.group_count]:
            for k in range(group.start, group.start + group.count):
                self.tape_op[k] = group.op
                terms += data.right[k] * op_has_terms(<Op> group.op)
        for row in data.rows[:data.m + 1]:
            terms += row.expression.count + row.linear.count
        nodes = 2 * <Py_ssize_t> data.node_count + terms // 2 + data.m + 2
        self.op, self.constant = np.empty(nodes, np.uint8), np.empty(nodes)
        self.start, self.source = np.zeros(nodes + 1, np.int32), np.empty(nodes, np.int32)
        self.argument, self.weight = np.empty(2 * (nodes + terms), np.int32), np.empty(2 * (nodes + terms))
        self.number, self.choices = np.empty(data.node_count, np.int32), np.empty(terms + data.m + 1, np.int32)

    cdef tuple arrays(self):
        cdef Nodes* tape = self.tape
        cdef int i, k, used = 0
        for k in range(tape.n):
            self.number[k] = self.finish(OP_VARIABLE, 0, k)
        self.finish(OP_CONSTANT, 0, -1)
        for k in range(tape.n, tape.node_count):
            self.number[k] = self.translate(k, <Op> self.tape_op[k], tape.left[k], tape.right[k], tape.parameter[k])
        for i in range(tape.m + 1):
            used = self.restore_choices(tape.rows[i].expression, used)
        used = 0
        for i in range(tape.m + 1):
            used = self.add_terms(tape.rows[i].expression, used)
            for k in range(tape.rows[i].linear.start, tape.rows[i].linear.start + tape.rows[i].linear.count):
                self.add(tape.term_node[k], tape.term_weight[k])
            self.finish(OP_SUM, tape.rows[i].constant, -1)
        by_node, by_place = slice(self.count), slice(self.places)
        return (
            self.op.base[by_node], self.constant.base[by_node], self.start.base[:self.count + 1],
            self.argument.base[by_place], self.weight.base[by_place], self.source.base[by_node],
        )

    cdef int translate(self, int k, Op op, int left, int right, double parameter) noexcept:
        cdef int number
        if op == OP_PARAMETER or op == OP_SUM and right == 0:
            return self.finish(OP_PARAMETER if op == OP_PARAMETER else OP_CONSTANT, parameter, k)
        if op_has_terms(op):
            if op == OP_SUM:
                self.restore_choices(Span(left, right), 0)
                self.add_terms(Span(left, right), 0)
            else:
                for number in self.tape.term_node[left:left + right]:
                    self.add(self.number[number], 1)
            return self.finish(op, parameter, k)
        if op == OP_GATE or op == OP_MULTIPLY and self.is_condition(left):
            return self.choose(left, self.number[right], self.tape.n, k)
        if op == OP_MULTIPLY and self.is_condition(right):
            return self.choose(right, self.number[left], self.tape.n, k)
        if op in (OP_CUBE, OP_INTEGER_POWER, OP_REAL_POWER, OP_EXPONENTIAL):
            number = self.finish(OP_CONSTANT, 3 if op == OP_CUBE else parameter, -1)
            self.add(number if op == OP_EXPONENTIAL else self.number[left], 1)
            self.add(self.number[left] if op == OP_EXPONENTIAL else number, 1)
            return self.finish(OP_POWER, 0, k)
        self.add(self.number[left], 1)
        if not op_is_unary(op):
            self.add(self.number[right], 1)
        return self.finish(OP_SIN if op == OP_TWIN_SIN else OP_COS if op == OP_TWIN_COS else op, 0, k)

    cdef bint is_condition(self, int k) noexcept:
        return self.tape_op[k] in (OP_LESS, OP_LESS_EQUAL, OP_NOT)

    cdef int choose(self, int condition, int yes, int no, int source) noexcept:
        while self.tape_op[condition] == OP_NOT:
            condition, yes, no = self.tape.left[condition], no, yes
        self.add(self.number[condition], 1)
        self.add(yes, 1)
        self.add(no, 1)
        return self.finish(OP_WHERE, 0, source)

    cdef bint starts_choice(self, int t, int end) noexcept:
        """The builder writes a choice as two neighbouring terms: a gate, and one with the opposite condition."""
        if t + 1 == end or self.tape.term_weight[t] != self.tape.term_weight[t + 1]:
            return False
        cdef int yes = self.tape.term_node[t], no = self.tape.term_node[t + 1]
        cdef const int* left = self.tape.left
        return (self.tape_op[yes] == self.tape_op[no] == OP_GATE
                and self.tape_op[left[no]] == OP_NOT and left[left[no]] == left[yes])

    cdef int restore_choices(self, Span terms, int used) noexcept:
        """Make the choices among these terms, and list them in `choices` after the `used` ones."""
        cdef int t = terms.start, end = terms.start + terms.count, yes, no
        while t < end:
            if self.starts_choice(t, end):
                yes, no = self.tape.term_node[t], self.tape.term_node[t + 1]
                self.choices[used] = self.choose(
                    self.tape.left[yes], self.number[self.tape.right[yes]], self.number[self.tape.right[no]], -1)
                used, t = used + 1, t + 1
            t += 1
        return used

    cdef int add_terms(self, Span terms, int used) noexcept:
        cdef int t = terms.start, end = terms.start + terms.count
        while t < end:
            if self.starts_choice(t, end):
                self.add(self.choices[used], self.tape.term_weight[t])
                used, t = used + 1, t + 1
            else:
                self.add(self.number[self.tape.term_node[t]], self.tape.term_weight[t])
            t += 1
        return used

    cdef inline void add(self, int argument, double weight) noexcept:
        self.argument[self.places], self.weight[self.places] = argument, weight
        self.places += 1

    cdef inline int finish(self, Op op, double constant, int source) noexcept:
        """Make a node of the arguments that were added since the last one."""
        self.op[self.count], self.constant[self.count], self.source[self.count] = op, constant, source
        self.count += 1
        self.start[self.count] = self.places
        return self.count - 1
