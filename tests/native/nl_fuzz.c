/* libFuzzer's entry: read, compile and evaluate. */
#include "tape_driver.h"

/* A small file may describe a lot of work. */
static int out_of_patience(void *polls) { return ++*(int *)polls > 8; }

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    int polls = 0;
    exercise_file((const char *)data, size, (Poll){out_of_patience, &polls, 0});
    return 0;
}
