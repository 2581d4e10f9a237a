/* MUMPS and CHOLMOD behind the same three calls, for ctypes. */
#include <dmumps_c.h>
#include <stdlib.h>
#include <suitesparse/cholmod.h>

/* The peers find these before the system's BLAS, which may be the slow reference one. Pointed at SciPy's routines,
   they give all three solvers the same BLAS. No routine has more than 13 arguments. */
typedef void *P;
#define FORWARD(name)                                                                 \
    void (*scipy_##name##_pointer)(P, P, P, P, P, P, P, P, P, P, P, P, P);            \
    void name##_(P a, P b, P c, P d, P e, P f, P g, P h, P i, P j, P k, P l, P m) {   \
        scipy_##name##_pointer(a, b, c, d, e, f, g, h, i, j, k, l, m);                \
    }
FORWARD(daxpy) FORWARD(dcopy) FORWARD(dgemm) FORWARD(dgemv) FORWARD(dscal) FORWARD(dswap)
FORWARD(dsyrk) FORWARD(dtrsm) FORWARD(dtrsv) FORWARD(dpotrf)

#define ICNTL(i) icntl[(i) - 1]

/* Rows and columns count from 1. The settings are those that Ipopt documents as its defaults. */
DMUMPS_STRUC_C *peer_mumps_analyse(int size, int count, int *rows, int *columns, double *values) {
    DMUMPS_STRUC_C *mumps = calloc(1, sizeof *mumps);
    mumps->job = -1, mumps->par = 1, mumps->sym = 2, mumps->comm_fortran = -987654;
    dmumps_c(mumps);
    mumps->ICNTL(1) = mumps->ICNTL(2) = mumps->ICNTL(3) = mumps->ICNTL(4) = 0;
    mumps->ICNTL(6) = mumps->ICNTL(7) = 7, mumps->ICNTL(8) = 77, mumps->ICNTL(13) = 1, mumps->ICNTL(14) = 1000;
    mumps->cntl[0] = 1e-6;
    mumps->n = size, mumps->nnz = count, mumps->irn = rows, mumps->jcn = columns, mumps->a = values;
    mumps->job = 1;
    dmumps_c(mumps);
    return mumps;
}

/* Returns the number of negative pivots, or a negative error code. */
int peer_mumps_factorize(DMUMPS_STRUC_C *mumps) {
    mumps->job = 2;
    dmumps_c(mumps);
    return mumps->infog[0] < 0 ? mumps->infog[0] : mumps->infog[11];
}

void peer_mumps_free(DMUMPS_STRUC_C *mumps) {
    mumps->job = -2;
    dmumps_c(mumps);
    free(mumps);
}

typedef struct {
    cholmod_common common;
    cholmod_sparse matrix;
    cholmod_factor *factor;
} Cholmod;

/* This takes the upper triangle, which CHOLMOD permutes faster. Its settings are the defaults. */
Cholmod *peer_cholmod_analyse(int size, int count, int *column_start, int *rows, double *values) {
    Cholmod *peer = calloc(1, sizeof *peer);
    cholmod_start(&peer->common);
    peer->matrix = (cholmod_sparse) {.nrow = size, .ncol = size, .nzmax = count, .p = column_start, .i = rows,
                                     .x = values, .stype = 1, .itype = CHOLMOD_INT, .xtype = CHOLMOD_REAL,
                                     .dtype = CHOLMOD_DOUBLE, .sorted = 1, .packed = 1};
    peer->factor = cholmod_analyze(&peer->matrix, &peer->common);
    return peer;
}

int peer_cholmod_factorize(Cholmod *peer) {
    cholmod_factorize(&peer->matrix, peer->factor, &peer->common);
    return -abs(peer->common.status);
}

void peer_cholmod_free(Cholmod *peer) {
    cholmod_free_factor(&peer->factor, &peer->common);
    cholmod_finish(&peer->common);
    free(peer);
}
