"""The scaled problem as the inner loops see it: a model with its limits, evaluated at `Point`s."""

cimport numpy as cnp
from libc.math cimport INFINITY, copysign, fabs, isfinite, isinf, isnan

from algencan.core.vectors cimport all_finite, copy, fill
from algencan.linalg.arrays cimport doubles, integers
from algencan.linalg.watch cimport now

cnp.import_array()

cdef double STEEPEST = 1e30  # stands for an infinite slope that holds a variable on its bound
cdef double NO_LIMIT = 1e20  # modelling tools write this for infinity


cdef inline double finite_size(double limit) noexcept nogil:
    return fabs(limit) if fabs(limit) < NO_LIMIT else 0


cdef class Program:
    """A fixed variable keeps its place: it has no entry in any Newton matrix, and never moves."""

    def __init__(self, Model model, Watch watch):
        cdef int n = model.n, m = model.m
        self.model, self.watch, self.n, self.m = model, watch, n, m
        model.watch = watch
        self.row_start, self.column = integers(model.jacobian_start), integers(model.jacobian_column)
        self.hessian_start, self.hessian_row = integers(model.hessian_start), integers(model.hessian_row)
        self.jacobian_size, self.hessian_size = self.row_start[m], self.hessian_start[n]
        cdef Workspace memory = Workspace()
        self.memory = memory
        self.lower, self.upper, self.unit = memory.doubles(n), memory.doubles(n), memory.doubles(n)
        self.user_x, self.user_product, self.user_y = memory.doubles(n), memory.doubles(n), memory.doubles(m)
        self.row_lower, self.row_upper = memory.doubles(m), memory.doubles(m)
        self.user_row_lower, self.user_row_upper = memory.doubles(m), memory.doubles(m)
        self.row_scale, self.hessian = memory.doubles(m), memory.doubles(self.hessian_size)

    cdef prepare(self, lower, upper, row_lower, row_upper, units):
        """Take the limits for a new solve, unscaled. `units` are powers of two, so that bounds map exactly."""
        cdef int i
        if not (len(lower) == len(upper) == self.n and len(row_lower) == len(row_upper) == self.m):
            raise ValueError("the limits don't have the sizes of the model")
        self.has_units = units is not None
        self.least_unit = units.min(initial=1) if self.has_units else 1
        if self.has_units:
            copy(self.n, doubles(units), self.unit)
            lower, upper = lower / units, upper / units
        else:
            fill(self.n, 1, self.unit)
        copy(self.n, doubles(lower), self.lower)
        copy(self.n, doubles(upper), self.upper)
        copy(self.m, doubles(row_lower), self.user_row_lower)
        copy(self.m, doubles(row_upper), self.user_row_upper)
        self.bound_count = self.fixed_count = self.inequality_count = 0
        for i in range(self.n):
            if self.lower[i] == self.upper[i]:
                self.fixed_count += 1
            elif self.lower[i] > -INFINITY or self.upper[i] < INFINITY:
                self.bound_count += 1
        for i in range(self.m):
            self.inequality_count += self.user_row_lower[i] < self.user_row_upper[i]
        self.value_count = self.derivative_count = self.hessian_count = 0
        self.seconds = self.hessian_weight = 0
        self.set_scales(1, NULL)

    cdef double largest_limit(self) noexcept nogil:
        """The size of the largest finite bound or limit."""
        cdef double size = 0
        cdef int i
        for i in range(self.n):
            size = max(size, max(finite_size(self.lower[i]), finite_size(self.upper[i])))
        for i in range(self.m):
            size = max(size, max(finite_size(self.user_row_lower[i]), finite_size(self.user_row_upper[i])))
        return size

    cdef int allocate(self, Point* point, bint with_derivatives) except -1:
        point.x, point.c = self.memory.doubles(self.n), self.memory.doubles(self.m)
        if with_derivatives:
            point.gradient, point.jacobian = self.memory.doubles(self.n), self.memory.doubles(self.jacobian_size)
        return 0

    cdef void copy_point(self, const Point* source, Point* target) noexcept nogil:
        target.objective, target.f = source.objective, source.f
        target.violation, target.squares = source.violation, source.squares
        copy(self.n, source.x, target.x)
        copy(self.m, source.c, target.c)
        copy(self.n, source.gradient, target.gradient)
        copy(self.jacobian_size, source.jacobian, target.jacobian)

    cdef void set_scales(self, double objective_scale, const double* row_scale) noexcept nogil:
        """An objective scale of 0 leaves the feasibility problem. NULL leaves the rows unscaled."""
        cdef int i
        self.objective_scale, self.rows_scaled = objective_scale, False
        for i in range(self.m):
            self.row_scale[i] = 1 if row_scale == NULL else row_scale[i]
            self.rows_scaled |= self.row_scale[i] != 1
            self.row_lower[i] = self.row_scale[i] * self.user_row_lower[i]
            self.row_upper[i] = self.row_scale[i] * self.user_row_upper[i]

    cdef const double* in_user_units(self, const double* x) noexcept nogil:
        cdef int j
        if not self.has_units:
            return x
        for j in range(self.n):
            self.user_x[j] = self.unit[j] * x[j]
        return self.user_x

    cdef bint is_in_box(self, const double* x) noexcept nogil:
        cdef int j
        for j in range(self.n):
            if not self.lower[j] <= x[j] <= self.upper[j]:
                return False
        return True

    cdef int evaluate(self, Point* point) except -1 nogil:
        """Compute f and c at point.x. Returns whether all of it is finite."""
        cdef double started = now(), excess, violation = 0, squares = 0
        cdef int i
        self.watch.check()
        if not all_finite(self.n, point.x):
            return False
        assert self.is_in_box(point.x), "a point outside the bounds was about to be evaluated"
        self.value_count += 1
        self.model.values(self.in_user_units(point.x), &point.objective, point.c)
        for i in range(self.m):
            excess = max(max(self.user_row_lower[i] - point.c[i], point.c[i] - self.user_row_upper[i]), 0.0)
            violation = max(violation, excess)
            squares += excess * excess
            point.c[i] *= self.row_scale[i]
        point.violation, point.squares, point.f = violation, squares, self.objective_scale * point.objective
        self.seconds += now() - started
        return isfinite(point.f) and all_finite(self.m, point.c)

    cdef int differentiate(self, Point* point) except -1 nogil:
        """Compute the gradient and the Jacobian at point.x. Returns whether they can be used."""
        cdef double started = now()
        cdef int i, j, k
        self.derivative_count += 1
        self.model.derivatives(self.in_user_units(point.x), point.gradient, point.jacobian)
        cdef bint usable = (all_finite(self.n, point.gradient) and all_finite(self.jacobian_size, point.jacobian)
                            or self.mend_derivatives(point))
        for j in range(self.n):
            point.gradient[j] *= self.objective_scale * self.unit[j]
        if self.rows_scaled:
            for i in range(self.m):
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    point.jacobian[k] *= self.row_scale[i]
        if self.has_units:
            for k in range(self.jacobian_size):
                point.jacobian[k] *= self.unit[self.column[k]]
        self.seconds += now() - started
        return usable

    cdef int mend_derivatives(self, Point* point) noexcept nogil:
        """Replace what is not finite but harmless: slopes along fixed variables, or against a bound as in √x at 0."""
        cdef int j, k
        cdef double slope
        for j in range(self.n):
            slope = point.gradient[j]
            if not isfinite(slope) and self.lower[j] == self.upper[j]:
                point.gradient[j] = 0
            elif isinf(slope) and point.x[j] == (self.lower[j] if slope > 0 else self.upper[j]):
                point.gradient[j] = copysign(STEEPEST, slope)
            elif isnan(slope) or isinf(slope):
                return False
        for k in range(self.jacobian_size):
            if not isfinite(point.jacobian[k]):
                if self.lower[self.column[k]] != self.upper[self.column[k]]:
                    return False
                point.jacobian[k] = 0
        return True

    cdef int evaluate_hessian(self, const Point* point, const double* y) except -1 nogil:
        """Fill `hessian` for the Lagrangian. An entry that is not finite becomes 0: the line search guards the step."""
        cdef double started = now()
        cdef int i, j, k
        for i in range(self.m):
            self.user_y[i] = self.row_scale[i] * y[i]
        self.hessian_count += 1
        self.hessian_dropped, self.hessian_weight = False, self.objective_scale
        self.model.hessian(self.in_user_units(point.x), self.objective_scale, self.user_y, self.hessian)
        if not all_finite(self.hessian_size, self.hessian):
            for k in range(self.hessian_size):
                if not isfinite(self.hessian[k]):
                    self.hessian[k] = 0
        if self.has_units:
            for j in range(self.n):
                for k in range(self.hessian_start[j], self.hessian_start[j + 1]):
                    self.hessian[k] *= self.unit[j] * self.unit[self.hessian_row[k]]
        self.seconds += now() - started
        return 0

    cdef void drop_hessian(self) noexcept nogil:
        """Take the Hessian to be 0 until it is evaluated again."""
        fill(self.hessian_size, 0, self.hessian)
        self.hessian_dropped = True

    cdef int hessian_product(self, const double* vector, double* product) except -1 nogil:
        cdef int i, j, k
        cdef double total, entry
        fill(self.n, 0, product)
        for j in range(self.n):
            total, entry = 0, vector[j]
            for k in range(self.hessian_start[j], self.hessian_start[j + 1]):
                i = self.hessian_row[k]
                total += self.hessian[k] * vector[i]
                if i != j:
                    product[i] += self.hessian[k] * entry
            product[j] += total
        if self.model.has_hessian_operator and not self.hessian_dropped:
            fill(self.n, 0, self.user_product)
            self.model.add_hessian_product(self.in_user_units(vector), self.user_product)
            for j in range(self.n):
                if isfinite(self.user_product[j]):
                    product[j] += self.unit[j] * self.user_product[j]
        return 0

    cdef double row_terms(self, const Point* point, int i, const double* sizes) noexcept nogil:
        """Σ |∂c/∂x · size|: with x for the sizes, how large the terms are that row i adds up."""
        cdef double terms = 0
        cdef int k
        for k in range(self.row_start[i], self.row_start[i + 1]):
            terms += fabs(point.jacobian[k] * sizes[self.column[k]])
        return terms

    cdef void add_product(self, const double* jacobian, const double* vector, double* product) noexcept nogil:
        cdef int i, k
        cdef double total
        for i in range(self.m):
            total = 0
            for k in range(self.row_start[i], self.row_start[i + 1]):
                total += jacobian[k] * vector[self.column[k]]
            product[i] += total

    cdef void add_transposed_product(self, const double* jacobian, const double* y, double* product) noexcept nogil:
        cdef int i, k
        cdef double weight
        for i in range(self.m):
            weight = y[i]
            if weight != 0:
                for k in range(self.row_start[i], self.row_start[i + 1]):
                    product[self.column[k]] += weight * jacobian[k]


cdef class Part:
    """The base of all that works on a program, with its sizes, limits and Jacobian pattern at hand."""

    def __init__(self, Program program):
        self.program, self.model, self.n, self.m = program, program.model, program.n, program.m
        self.row_start, self.column = program.row_start, program.column
        self.lower, self.upper = program.lower, program.upper
        self.row_lower, self.row_upper = program.row_lower, program.row_upper
