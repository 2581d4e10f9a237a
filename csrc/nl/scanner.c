#include "scanner.h"

#include <limits.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void scan_refuse(const Scanner *scanner, const char *format, ...) {
    char cause[sizeof scanner->job->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(cause, sizeof cause, format, arguments);
    va_end(arguments);
    if (scanner->binary) job_refuse(scanner->job, "byte %lld: %s", (long long)(scanner->next - scanner->start), cause);
    long long line = 1;
    for (const char *next = scanner->start; next < scanner->next && next + 1 < scanner->end; next++)
        line += *next == '\n';
    job_refuse(scanner->job, "line %lld: %s", line, cause);
}

static bool is_blank(char letter) { return letter == ' ' || letter == '\t' || letter == '\r'; }

void scan_expected(const Scanner *scanner, const char *what) {
    const char *next = scanner->next;
    if (next == scanner->end) scan_refuse(scanner, "the file is cut short: expected %s", what);
    if (scanner->binary) scan_refuse(scanner, "expected %s", what);
    if (*next == '\n' || *next == '#') scan_refuse(scanner, "expected %s, but the line ends", what);
    char found[24] = {0};
    for (size_t i = 0; i + 1 < sizeof found && next < scanner->end && *next != '\n' && !is_blank(*next); i++, next++)
        found[i] = *next > ' ' && *next < 127 ? *next : '?';
    scan_refuse(scanner, "expected %s, but found \"%s\"", what, found);
}

bool scan_more_on_line(Scanner *scanner) {
    while (is_blank(*scanner->next)) scanner->next++;
    return scanner->next < scanner->end && *scanner->next != '\n' && *scanner->next != '#';
}

void scan_line_end_slowly(Scanner *scanner) {
    if (scan_more_on_line(scanner)) scan_expected(scanner, "the end of the line");
    const char *next = scanner->next;
    if (*next != '\n') next = memchr(next, '\n', (size_t)(scanner->end - next));
    scanner->next = next ? next + 1 : scanner->end;
}

bool scan_more(Scanner *scanner) {
    while (!scanner->binary && scanner->next < scanner->end && !scan_more_on_line(scanner))
        scan_line_end_slowly(scanner);
    return scanner->next < scanner->end;
}

int scan_key_slowly(Scanner *scanner, const char *what) {
    if (!scan_more(scanner)) scan_expected(scanner, what);
    return *scanner->next++;
}

static inline void take_bytes(Scanner *scanner, void *target, int size) {
    if (scanner->end - scanner->next < size) scan_refuse(scanner, "the file is cut short");
    if (!scanner->swapped) memcpy(target, scanner->next, (size_t)size);
    else
        for (int i = 0; i < size; i++) ((char *)target)[i] = scanner->next[size - 1 - i];
    scanner->next += size;
}

int scan_binary_integer(Scanner *scanner, int size) {
    int16_t small;
    int32_t large;
    if (size == 2) take_bytes(scanner, &small, 2);
    else take_bytes(scanner, &large, 4);
    return size == 2 ? small : large;
}

static bool ends_field(const char *next) { return !*next || *next == '\n' || *next == '#' || is_blank(*next); }

int scan_count_slowly(Scanner *scanner, const char *what) {
    if (scanner->binary) {
        int count = scan_binary_integer(scanner, 4);
        if (count < 0) scan_refuse(scanner, "expected %s, but found %d", what, count);
        return count;
    }
    if (scanner->next[-1] == '\n') scan_more(scanner);
    scan_more_on_line(scanner);
    const char *next = scanner->next;
    int64_t count = 0;
    for (; *next >= '0' && *next <= '9'; next++)
        if ((count = 10 * count + (*next - '0')) > INT_MAX) scan_expected(scanner, "a whole number below 2^31");
    if (next == scanner->next || !ends_field(next)) scan_expected(scanner, what);
    scanner->next = next;
    return (int)count;
}

double scan_number_slowly(Scanner *scanner) {
    double number;
    if (scanner->binary) {
        take_bytes(scanner, &number, 8);
        if (isnan(number)) scan_refuse(scanner, "expected a number, but found NaN");
        return number;
    }
    scan_more_on_line(scanner);
    const char *next = parse_number(scanner->next, scanner->end, &number);
    if (!next || !ends_field(next)) scan_expected(scanner, "a number");
    scanner->next = next;
    return number;
}

void scan_name(Scanner *scanner, char *name, size_t size) {
    size_t length = 0;
    if (scanner->binary) {
        length = (size_t)scan_count(scanner, "the length of a name");
        if (length > (size_t)(scanner->end - scanner->next)) scan_refuse(scanner, "the file is cut short");
    } else {
        if (!scan_more_on_line(scanner)) scan_expected(scanner, "a name");
        while (!ends_field(scanner->next + length)) length++;
    }
    memset(name, 0, size);
    for (size_t i = 0; i < length && i + 1 < size; i++)
        name[i] = scanner->next[i] >= ' ' && scanner->next[i] < 127 ? scanner->next[i] : '?';
    scanner->next += length;
}
