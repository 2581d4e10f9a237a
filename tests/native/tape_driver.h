/* Takes a .nl file through all that the reader and the tape do, and aborts if a result is malformed. */
#ifndef TAPE_DRIVER_H
#define TAPE_DRIVER_H

#include "nl/reader.h"

#define REQUIRE(condition) ((condition) ? (void)0 : fail(#condition, __FILE__, __LINE__))
_Noreturn void fail(const char *condition, const char *file, int line);

/* Returns how the first step that did not finish ended. */
JobStatus exercise_file(const char *data, size_t size, Poll poll);
/* The parameters follow x. The second makes variables of them. */
JobStatus exercise_tape(const Tape *tape, const double *x, Poll poll);
JobStatus exercise_widened(const Tape *tape, const double *x, Poll poll);

#endif
