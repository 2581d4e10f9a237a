#include "signatures.h"

#include <string.h>

/* A model has a few dozen signatures. Where one has more, a repeated one costs only some sharing. */
enum { SEARCHED = 256, MAX_NAME = 256 };

typedef struct Declaration {
    int name, name_size; /* its field in `names`; of size 0 until it is declared */
} Declaration;

static char *extend(Job *job, Text *text, int64_t more) {
    if (text->size + more > text->capacity) {
        text->capacity = job_capacity(job, text->size + more, "bytes in the calls of external functions");
        JOB_RESIZE(job, text->bytes, text->capacity);
    }
    text->size += (int)more;
    return text->bytes + text->size - more;
}

static void add_field(Job *job, Text *text, char key, const char *letters, int length) {
    char *field = extend(job, text, (int64_t)length + 2);
    field[0] = key, field[length + 1] = 0;
    memcpy(field + 1, letters, (size_t)length);
}

/* The kind and the number of arguments are checked later, against what the library says of the function. */
void read_declaration(Scanner *scanner, Signatures *signatures) {
    char name[MAX_NAME];
    int index = scan_index(scanner, signatures->function_count, "function");
    scan_count(scanner, "the kind of a function");
    if (scanner->binary) scan_binary_integer(scanner, 4);
    else scan_number(scanner);
    scan_name(scanner, name, sizeof name);
    if (!signatures->functions)
        signatures->functions = JOB_ZEROS(scanner->job, Declaration, signatures->function_count);
    if (signatures->functions[index].name_size) scan_refuse(scanner, "a second segment F%d", index);
    scan_line_end(scanner);
    signatures->functions[index] = (Declaration){signatures->names.size, (int)strlen(name) + 2};
    add_field(scanner->job, &signatures->names, 'f', name, (int)strlen(name));
}

int open_call(Scanner *scanner, Signatures *signatures) {
    int index = scan_index(scanner, signatures->function_count, "function");
    if (!signatures->functions || !signatures->functions[index].name_size)
        scan_refuse(scanner, "f%d is used here, but no segment F declares it first", index);
    Declaration function = signatures->functions[index];
    memcpy(extend(scanner->job, &signatures->open, function.name_size), signatures->names.bytes + function.name,
           (size_t)function.name_size);
    return scan_count(scanner, "the number of arguments");
}

/* In text, a colon follows the length, and the string itself may hold any letter and span lines. */
static int scan_string_length(Scanner *scanner) {
    if (scanner->binary) return scan_count(scanner, "the length of a string");
    const char *next = scanner->next;
    int64_t length = 0;
    for (; *next >= '0' && *next <= '9' && length < JOB_MAX_COUNT; next++) length = 10 * length + (*next - '0');
    if (next == scanner->next || *next != ':' || length >= JOB_MAX_COUNT)
        scan_expected(scanner, "the length of a string and a colon");
    scanner->next = next + 1;
    return (int)length;
}

void read_string_argument(Scanner *scanner, Signatures *signatures) {
    int length = scan_string_length(scanner);
    if (length > scanner->end - scanner->next) scan_refuse(scanner, "the file is cut short");
    if (memchr(scanner->next, 0, (size_t)length)) scan_refuse(scanner, "a string has a byte 0");
    add_field(scanner->job, &signatures->open, 'h', scanner->next, length);
    scanner->next += length;
}

void note_number_argument(Job *job, Signatures *signatures) { add_field(job, &signatures->open, 'n', "", 0); }

int close_call(Job *job, Signatures *signatures, int *numbers) {
    const char *open = signatures->open.bytes;
    int first = signatures->open.size;
    *numbers = 0;
    do { /* back over one field */
        for (first--; first > 0 && open[first - 1]; first--) {}
        *numbers += open[first] == 'n';
    } while (open[first] != 'f');
    int size = signatures->open.size - first;
    signatures->open.size = first;
    for (int i = signatures->count - 1, end = signatures->all.size; i >= 0 && i >= signatures->count - SEARCHED; i--) {
        int start = signatures->start[i];
        if (end - start == size && memcmp(signatures->all.bytes + start, open + first, (size_t)size) == 0) return i;
        end = start;
    }
    if (signatures->count == signatures->capacity) {
        signatures->capacity = job_capacity(job, signatures->count + 1, "calls of external functions");
        JOB_RESIZE(job, signatures->start, signatures->capacity);
    }
    signatures->start[signatures->count] = signatures->all.size;
    memcpy(extend(job, &signatures->all, size), open + first, (size_t)size);
    return signatures->count++;
}
