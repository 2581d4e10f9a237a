/* Sines and cosines of many angles at once, to within an ulp, several times faster than the C library's. */
#ifndef ALGENCAN_TAPE_SINE_H
#define ALGENCAN_TAPE_SINE_H

void sines_and_cosines(int count, const double *angles, double *sines, double *cosines);

#endif
