/* The functions of an .nl file, computed by the AMPL Solver Library, with the signatures that Ipopt's C interface
   calls. The last argument of each is the handle from nl_read. A maximised objective is negated. */
#include <stdbool.h>

#include "asl_pfgh.h"

typedef struct {
    int n, m, jacobian_size, hessian_size; /* Python reads these four */
    ASL *library;
    double sign, *objective_weights, *scratch;
    bool knows_objective, knows_constraints; /* at the current point */
    Jmp_buf on_error;
} File;

/* The library's macros all go through a variable named asl. */
#define asl (file->library)

/* The arrays of limits hold (lower, upper) pairs. The handle lives as long as the process. */
File *nl_read(char *path) {
    File *file = calloc(1, sizeof *file);
    asl = ASL_alloc(ASL_read_pfgh);
    want_xpi0 = 1;
    pfgh_read(jac0dim(path, (ftnlen)strlen(path)), ASL_findgroups);
    file->n = n_var;
    file->m = n_con;
    file->jacobian_size = nzc;
    file->hessian_size = (int)sphsetup(-1, n_obj > 0, n_con > 0, 1);
    file->sign = n_obj > 0 && objtype[0] ? -1 : 1;
    file->objective_weights = calloc(n_obj + 1, sizeof(double));
    file->scratch = calloc(n_con + 1, sizeof(double));
    return file;
}

void nl_numbers(File *file, double *start, double *bounds, double *limits) {
    if (X0) memcpy(start, X0, n_var * sizeof(double));
    memcpy(bounds, LUv, 2 * n_var * sizeof(double));
    if (n_con) memcpy(limits, LUrhs, 2 * n_con * sizeof(double));
}

static void visit(File *file, bool is_new) {
    if (is_new) file->knows_objective = file->knows_constraints = false;
    err_jmp1 = &file->on_error; /* without it, a derivative that doesn't exist ends the process */
}

bool nl_objective(int n, double *x, bool is_new, double *value, File *file) {
    fint failed = 0;
    visit(file, is_new);
    if (setjmp(file->on_error.jb)) return false;
    *value = n_obj ? file->sign * objval(0, x, &failed) : 0;
    return file->knows_objective = !failed;
}

bool nl_constraints(int n, double *x, bool is_new, int m, double *values, File *file) {
    fint failed = 0;
    visit(file, is_new);
    if (setjmp(file->on_error.jb)) return false;
    if (m) conval(x, values, &failed);
    return file->knows_constraints = !failed;
}

bool nl_gradient(int n, double *x, bool is_new, double *gradient, File *file) {
    fint failed = 0;
    visit(file, is_new);
    if (setjmp(file->on_error.jb)) return false;
    if (n_obj) objgrd(0, x, gradient, &failed);
    for (int j = 0; j < n; j++) gradient[j] = n_obj ? file->sign * gradient[j] : 0;
    return !failed;
}

bool nl_jacobian(int n, double *x, bool is_new, int m, int size, int *rows, int *columns, double *entries, File *file) {
    fint failed = 0;
    if (!entries) {
        for (int row = 0; row < m; row++)
            for (cgrad *term = Cgrad[row]; term; term = term->next) {
                rows[term->goff] = row;
                columns[term->goff] = term->varno;
            }
        return true;
    }
    visit(file, is_new);
    if (setjmp(file->on_error.jb)) return false;
    if (m) jacval(x, entries, &failed);
    return !failed;
}

bool nl_hessian(int n, double *x, bool is_new, double weight, int m, double *multipliers, bool are_new, int size,
                int *rows, int *columns, double *entries, File *file) {
    double objective;
    if (!entries) { /* the library's upper triangle by columns is the lower one by rows */
        for (int row = 0; row < n; row++)
            for (fint k = sputinfo->hcolstarts[row]; k < sputinfo->hcolstarts[row + 1]; k++) {
                rows[k] = row;
                columns[k] = (int)sputinfo->hrownos[k];
            }
        return true;
    }
    visit(file, is_new);
    /* The library takes the Hessian at the point where it last computed the values. */
    if (!file->knows_objective && !nl_objective(n, x, false, &objective, file)) return false;
    if (!file->knows_constraints && !nl_constraints(n, x, false, m, file->scratch, file)) return false;
    if (setjmp(file->on_error.jb)) return false;
    file->objective_weights[0] = file->sign * weight;
    sphes(entries, -1, n_obj ? file->objective_weights : NULL, m ? multipliers : NULL);
    return true;
}
