from algencan.core.model cimport Model
from algencan.core.workspace cimport Workspace
from algencan.linalg.watch cimport Watch


cdef struct Point:
    double objective    # in the user's units
    double violation    # the largest one, in the user's units
    double squares      # the sum of the squared violations, in the user's units
    double f            # this and all that follows is scaled
    double* x
    double* c
    double* gradient
    double* jacobian


cdef class Program:
    cdef readonly Model model
    cdef readonly Watch watch
    cdef readonly int n, m, jacobian_size, hessian_size
    cdef readonly int bound_count, inequality_count, fixed_count
    cdef readonly long long value_count, derivative_count, hessian_count
    cdef readonly double seconds, objective_scale
    cdef Workspace memory
    cdef const int* row_start
    cdef const int* column
    cdef const int* hessian_start
    cdef const int* hessian_row
    cdef double* lower
    cdef double* upper
    cdef double* row_lower
    cdef double* row_upper
    cdef double* user_row_lower
    cdef double* user_row_upper
    cdef double* row_scale
    cdef double* unit           # the user's x is unit * x
    cdef double least_unit      # at most 1
    cdef bint has_units, rows_scaled, hessian_dropped
    cdef double* hessian
    cdef double hessian_weight  # the objective's scale when `hessian` was filled
    cdef double* user_x
    cdef double* user_y
    cdef double* user_product

    cdef prepare(self, lower, upper, row_lower, row_upper, units)
    cdef double largest_limit(self) noexcept nogil
    cdef int allocate(self, Point* point, bint with_derivatives) except -1
    cdef void copy_point(self, const Point* source, Point* target) noexcept nogil
    cdef void set_scales(self, double objective_scale, const double* row_scale) noexcept nogil
    cdef const double* in_user_units(self, const double* x) noexcept nogil
    cdef bint is_in_box(self, const double* x) noexcept nogil
    cdef int evaluate(self, Point* point) except -1 nogil
    cdef int differentiate(self, Point* point) except -1 nogil
    cdef int mend_derivatives(self, Point* point) noexcept nogil
    cdef int evaluate_hessian(self, const Point* point, const double* y) except -1 nogil
    cdef void drop_hessian(self) noexcept nogil
    cdef int hessian_product(self, const double* vector, double* product) except -1 nogil
    cdef double row_terms(self, const Point* point, int i, const double* sizes) noexcept nogil
    cdef void add_product(self, const double* jacobian, const double* vector, double* product) noexcept nogil
    cdef void add_transposed_product(self, const double* jacobian, const double* y, double* product) noexcept nogil


cdef class Part:
    cdef readonly Program program
    cdef Model model
    cdef int n, m
    cdef const int* row_start
    cdef const int* column
    cdef const double* lower
    cdef const double* upper
    cdef const double* row_lower
    cdef const double* row_upper
