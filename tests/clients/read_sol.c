/* Prints the solve code, the duals and the primals that the AMPL Solver Library reads from stub.sol. */
#include "asl.h"

int main(int count, char **words) {
    ASL *asl = ASL_alloc(ASL_read_fg);
    real *x = 0, *y = 0;
    if (count != 2) return 2;
    fg_read(jac0dim(words[1], (fint)strlen(words[1])), 0);
    if (!read_soln(&x, &y)) return 1;
    printf("%d\n", solve_result_num);
    for (int i = 0; i < n_con; i++) printf("%.17g\n", y[i]);
    for (int j = 0; j < n_var; j++) printf("%.17g\n", x[j]);
    return 0;
}
