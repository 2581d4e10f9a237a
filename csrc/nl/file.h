/* The quick way in, for a plain .nl file. Whatever is unusual is left to the caller, errors included. */
#ifndef ALGENCAN_NL_FILE_H
#define ALGENCAN_NL_FILE_H

#include <stdbool.h>
#include <stddef.h>

typedef struct {
    char *text; /* text[size] is 0 */
    size_t size, allocated;
} File;

/* Returns false unless this is a regular file of at most `limit` bytes that begins as a .nl file does. */
bool file_load(const char *path, unsigned long long limit, File *file);
void file_free(File *file);

/* False only if there is certainly no file of this name. */
bool file_may_exist(const char *path);

#endif
