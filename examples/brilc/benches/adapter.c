/* The functions that brilift's objects call, in terms of brilc's runtime. None of this is counted. */

#define main unused_main
#include "runtime.c"

/* brilc's runtime ends each value with a character; brilift asks for that separately. */
static void (*print_last)(long, int);
static long last;

static void print_bits(long bits, int after) {
    double value;
    memcpy(&value, &bits, sizeof value);
    brilrt_print_float(value, after);
}

static void finish(int after) {
    if (print_last) print_last(last, after); else putchar(after);
    print_last = NULL;
}

void brilrt_entry(void) {}
void _bril_print_int(long value) { print_last = brilrt_print_int, last = value; }
void _bril_print_bool(char value) { print_last = brilrt_print_bool, last = value; }
void _bril_print_float(double value) { print_last = print_bits, memcpy(&last, &value, sizeof last); }
void _bril_print_sep(void) { finish(' '); }
void _bril_print_end(void) { finish('\n'); }
long _bril_parse_int(char **words, long at) { return arguments = words + at, brilrt_next_int(); }
char _bril_parse_bool(char **words, long at) { return arguments = words + at, brilrt_next_bool(); }
double _bril_parse_float(char **words, long at) { return arguments = words + at, brilrt_next_float(); }
void *_bril_alloc(long count, long size) { return brilrt_alloc(count, size); }
void _bril_free(void *memory) { brilrt_free(memory); }
