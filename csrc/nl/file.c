#define _POSIX_C_SOURCE 200809L
#include "file.h"

#include "../tape/memory.h"

void file_free(File *file) { pages_free(file->text, file->allocated); }

#ifdef _WIN32 /* where a path of bytes can't name every file */

bool file_load(const char *path, unsigned long long limit, File *file) {
    return (void)path, (void)limit, (void)file, false;
}
bool file_may_exist(const char *path) { return (void)path, true; }

#else

#include <fcntl.h>
#include <stdint.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static bool fill(int descriptor, File *file, size_t size) {
    enum { MAX_READ = 1 << 30 };
    while (file->size < size) {
        ssize_t count =
            read(descriptor, file->text + file->size, size - file->size < MAX_READ ? size - file->size : MAX_READ);
        if (count <= 0) return false;
        file->size += (size_t)count;
    }
    return true;
}

static bool begins_plainly(const File *file) {
    return (file->text[0] == 'g' || file->text[0] == 'b') && file->text[1] != 0 && memchr(file->text, '\n', file->size);
}

bool file_load(const char *path, unsigned long long limit, File *file) {
    enum { FIRST_READ = 1 << 16 };
    struct stat status;
    if (stat(path, &status) != 0 || !S_ISREG(status.st_mode)) return false;
    if ((unsigned long long)status.st_size > (limit < SIZE_MAX / 2 ? limit : SIZE_MAX / 2)) return false;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) return false;
    size_t size = (size_t)status.st_size;
    *file = (File){pages_new(size + 1), 0, size + 1};
    bool loaded = file->text && fill(descriptor, file, size < FIRST_READ ? size : FIRST_READ) && begins_plainly(file) &&
                  fill(descriptor, file, size);
    close(descriptor);
    if (!loaded) file_free(file);
    return loaded;
}

bool file_may_exist(const char *path) { return access(path, F_OK) == 0; }

#endif
