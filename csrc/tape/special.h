/* The special functions that likelihoods need, and that C's library lacks. */
#ifndef ALGENCAN_TAPE_SPECIAL_H
#define ALGENCAN_TAPE_SPECIAL_H

#define ROOT_TWO_PI 2.50662827463100050242

/* The derivative of log |gamma| of order `order` + 1, for an `order` from 0 to 3. */
double polygamma(int order, double x);
/* Also sets its first and second derivatives. */
double log_normal_cdf(double x, double *first, double *second);
double normal_quantile(double probability);

#endif
