#include "header.h"

enum { MAX_FIELDS = 6, LITTLE_ENDIAN_IEEE = 1, BIG_ENDIAN_IEEE = 2 };

typedef struct {
    int field[MAX_FIELDS];
    int64_t total;
} Line;

/* Writers differ in how many fields they give; those left out are 0. Stops before the end of the line. */
static Line next_line(Scanner *scanner, int required, const char *what) {
    Line line = {{0}, 0};
    scan_line_end(scanner);
    for (int i = 0; i < required || scan_more_on_line(scanner); i++) {
        int count = scan_count(scanner, what);
        if (i < MAX_FIELDS) line.field[i] = count, line.total += count;
    }
    return line;
}

static void read_options(Scanner *scanner, Header *header) {
    if (!scan_more(scanner)) scan_refuse(scanner, "the file is empty");
    if (*scanner->next != 'g' && *scanner->next != 'b')
        scan_expected(scanner, "\"g\" or \"b\", with which a .nl file begins");
    header->binary = *scanner->next++ == 'b';
    if (scan_more_on_line(scanner)) header->option_count = scan_count(scanner, "the number of options of a .nl file");
    if (header->option_count > MAX_OPTIONS) scan_refuse(scanner, "a .nl file has at most %d options", MAX_OPTIONS);
    for (int i = 0; i < header->option_count && scan_more_on_line(scanner); i++) {
        double option = scan_number(scanner);
        if (!(option >= INT32_MIN && option <= INT32_MAX)) scan_refuse(scanner, "an option is out of range");
        header->options[i] = (int)option;
    }
    if (header->options[1] == 3 && scan_more_on_line(scanner)) header->tolerance = scan_number(scanner);
    while (scan_more_on_line(scanner)) scanner->next++;
}

/* Each of the things counted takes at least one byte. */
static int checked_count(const Scanner *scanner, int64_t count, const char *what) {
    if (count > JOB_MAX_COUNT / 4)
        scan_refuse(scanner, "%lld %s are more than the limit of %d", (long long)count, what, JOB_MAX_COUNT / 4);
    if (count > scanner->end - scanner->next)
        scan_refuse(scanner, "the file is cut short, or its header is wrong: it can't hold %lld %s", (long long)count,
                    what);
    return (int)count;
}

Header read_header(Scanner *scanner) {
    Header header = {0};
    read_options(scanner, &header);
    Line sizes = next_line(scanner, 3, "the numbers of variables, constraints and objectives");
    header.n = checked_count(scanner, sizes.field[0], "variables");
    header.m = checked_count(scanner, sizes.field[1], "constraints");
    header.objectives = checked_count(scanner, sizes.field[2], "objectives");
    if (header.n == 0) scan_refuse(scanner, "the model has no variables");
    if (sizes.field[5] > 0) scan_refuse(scanner, "logical constraints are not supported");

    next_line(scanner, 2, "the numbers of nonlinear constraints and objectives");
    next_line(scanner, 2, "the numbers of network constraints");
    next_line(scanner, 2, "the numbers of nonlinear variables");
    Line extras = next_line(scanner, 2, "the numbers of network variables and functions");
    header.functions = checked_count(scanner, extras.field[1], "external functions");
    int arithmetic = extras.field[2];
    if (header.binary && arithmetic > BIG_ENDIAN_IEEE)
        scan_refuse(scanner, "the numbers are not in IEEE format: write the file as text");

    long long integers = next_line(scanner, 2, "the numbers of integer variables").total;
    if (integers > 0)
        scan_refuse(scanner, "integer and binary variables are not supported, and the model has %lld", integers);
    Line entries = next_line(scanner, 2, "the numbers of nonzeros");
    header.jacobian_entries = entries.field[0], header.gradient_entries = entries.field[1];
    next_line(scanner, 2, "the lengths of names");
    header.defined =
        checked_count(scanner, next_line(scanner, 3, "the numbers of defined variables").total, "defined variables");
    scan_line_end(scanner);

    int native = *(const char *)&(int){1} ? LITTLE_ENDIAN_IEEE : BIG_ENDIAN_IEEE;
    scanner->binary = header.binary;
    scanner->swapped = arithmetic != 0 && arithmetic != native;
    return header;
}
