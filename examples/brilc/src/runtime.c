/* What compiled Bril calls: printing, allocation, the command line and run-time errors. */

#define _GNU_SOURCE
#include <errno.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Bril programs often recurse where others would loop, so the stack is large. */
#define STACK_SIZE (1L << 30)
/* Larger than any frame, so that no frame can step over it. */
#define GUARD_SIZE (1L << 26)

void brilrt_entry(void);

static char **arguments;

static _Noreturn void fail(const char *format, ...) {
    va_list values;
    va_start(values, format);
    fflush(stdout);
    fputs("error: ", stderr);
    vfprintf(stderr, format, values);
    fputc('\n', stderr);
    _exit(2);
}

/* A function that only calls this may have left the stack unaligned. */
#ifdef __x86_64__
__attribute__((force_align_arg_pointer))
#endif
void brilrt_no_value(void) { fail("a function ended without returning its value"); }

void brilrt_print_line(void) { putchar('\n'); }
void brilrt_print_int(long value, int after) { printf("%ld%c", value, after); }
void brilrt_print_bool(long value, int after) { printf("%s%c", value ? "true" : "false", after); }
void brilrt_print_pointer(void *value, int after) { printf("%p%c", value, after); }

void brilrt_print_float(double value, int after) {
    double size = fabs(value);
    if (size != size)
        fputs("NaN", stdout);
    else if (size == INFINITY)
        fputs(value > 0 ? "Infinity" : "-Infinity", stdout);
    else
        printf(size == 0 || (1e-10 < size && size < 1e10) ? "%.17f" : "%.17e", value);
    putchar(after);
}

/* Writes the UTF-8 of a character, and gives the number of bytes. */
static int encode(long code, char bytes[4]) {
    int count = 1 + (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);
    for (int index = count - 1; index > 0; index--, code >>= 6)
        bytes[index] = 0x80 | (code & 0x3f);
    bytes[0] = count == 1 ? code : (0xff00 >> count) | code;
    return count;
}

void brilrt_print_char(long code, int after) {
    char bytes[4];
    fwrite(bytes, 1, encode(code, bytes), stdout);
    putchar(after);
}

long brilrt_to_char(long code) {
    if (code < 0 || code > 0x10ffff || (0xd800 <= code && code <= 0xdfff))
        fail("%ld is not the code of a character", code);
    return code;
}

void *brilrt_alloc(long count, long size) {
    void *memory = count < 0 ? NULL : calloc(count ? count : 1, size);
    if (!memory) fail("cannot allocate %ld values", count);
    return memory;
}

void brilrt_free(void *memory) { free(memory); }

void brilrt_expect_arguments(long wanted) {
    long given = 0;
    while (arguments[given]) given++;
    if (given != wanted) fail("@main takes %ld argument%s, not %ld", wanted, wanted == 1 ? "" : "s", given);
}

long brilrt_next_int(void) {
    char *text = *arguments++, *end;
    errno = 0;
    long value = strtol(text, &end, 10);
    if (errno || end == text || *end) fail("the argument `%s` is not an int", text);
    return value;
}

double brilrt_next_float(void) {
    char *text = *arguments++, *end;
    double value = strtod(text, &end);
    if (end == text || *end) fail("the argument `%s` is not a float", text);
    return value;
}

long brilrt_next_bool(void) {
    char *text = *arguments++;
    if (strcmp(text, "true") && strcmp(text, "false")) fail("the argument `%s` is not a bool", text);
    return *text == 't';
}

long brilrt_next_char(void) {
    char *text = *arguments++, again[4];
    size_t count = strlen(text);
    if (1 <= count && count <= 4) {
        long code = text[0] & (count == 1 ? 0x7f : 0x7f >> count);
        for (size_t index = 1; index < count; index++) code = code << 6 | (text[index] & 0x3f);
        if ((size_t)encode(code, again) == count && !memcmp(again, text, count)) return brilrt_to_char(code);
    }
    fail("the argument `%s` is not one character", text);
}

/* Division is the only thing that traps, and `free` the only one that aborts. */
static void on_signal(int number) {
    if (number == SIGABRT) fail("a bad `free`, or an access out of bounds before it");
    fail(number == SIGFPE || number == SIGTRAP ? "division by zero"
                                               : "bad memory access, or recursion too deep");
}

static void *run(void *unused) {
    static char signal_stack[1 << 17];
    static const int signals[] = {SIGFPE, SIGTRAP, SIGSEGV, SIGBUS, SIGABRT};
    sigaltstack(&(stack_t){.ss_sp = signal_stack, .ss_size = sizeof signal_stack}, NULL);
    for (size_t index = 0; index < sizeof signals / sizeof *signals; index++)
        sigaction(signals[index], &(struct sigaction){.sa_handler = on_signal, .sa_flags = SA_ONSTACK}, NULL);
    brilrt_entry();
    return unused;
}

int main(int count, char **words) {
    arguments = words + (count > 0);
    pthread_t thread;
    pthread_attr_t settings;
    pthread_attr_init(&settings);
    pthread_attr_setguardsize(&settings, GUARD_SIZE);
    pthread_attr_setstacksize(&settings, STACK_SIZE);
    /* Under a tight limit on memory, the ordinary stack has to do. */
    if (pthread_create(&thread, &settings, run, NULL))
        run(NULL);
    else
        pthread_join(thread, NULL);
    if (fflush(stdout) || ferror(stdout)) fail("cannot write the output");
    return 0;
}
