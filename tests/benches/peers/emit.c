/* Prints lburg's covers. Part of peer.c. Like lcc, it walks a template a character at a time, and
   expands an operand where the template names it. Registers are virtual, and named as cgg names them. */

static char text[1 << 24];
/* For each rule, whether it takes a new register. */
static const uint8_t *defines;
static uint32_t register_count;

static inline char *put_digits(char *out, uint64_t value) {
    char digits[20], *first = digits + sizeof digits;
    do *--first = (char)('0' + value % 10);
    while (value /= 10);
    while (first < digits + sizeof digits) *out++ = *first++;
    return out;
}

static inline char *put_register(char *out, uint32_t number) {
    *out++ = 'v';
    *out++ = 'r';
    return put_digits(out, number);
}

static inline char *put_integer(char *out, int64_t value) {
    if (value >= 0) return put_digits(out, (uint64_t)value);
    *out++ = '-';
    return put_digits(out, -(uint64_t)value);
}

static char *put_operand(char *out, NODEPTR_TYPE p, int goal);

static inline char *expand(char *out, NODEPTR_TYPE p, int rule, NODEPTR_TYPE *kids, uint32_t result) {
    const char *template = _templates[rule];
    /* A move between virtual registers is never idle. */
    if (*template == '?') template++;
    for (char letter; (letter = *template++);) {
        if (letter != '%') {
            *out++ = letter;
            continue;
        }
        letter = *template++;
        if (letter >= '0' && letter <= '9') {
            out = put_operand(out, kids[letter - '0'], _nts[rule][letter - '0']);
        } else if (letter == 'c' && defines[rule]) {
            out = put_register(out, result);
        } else if (letter == 'a') {
            out = put_integer(out, p->payload);
        } else {
            *out++ = '%';
            if (letter != '%') *out++ = letter;
        }
    }
    return out;
}

static char *put_operand(char *out, NODEPTR_TYPE p, int goal) {
    int rule = _rule(STATE_LABEL(p), goal);
    if (_isinstruction[rule]) return defines[rule] ? put_register(out, p->result) : out;
    NODEPTR_TYPE kids[16];
    _kids(p, rule, kids);
    return expand(out, p, rule, kids, 0);
}

static char *put_instructions(char *out, NODEPTR_TYPE p, int goal) {
    int rule = _rule(STATE_LABEL(p), goal);
    short *wanted = _nts[rule];
    NODEPTR_TYPE kids[16];
    _kids(p, rule, kids);
    for (int i = 0; wanted[i]; i++) out = put_instructions(out, kids[i], wanted[i]);
    uint32_t result = register_count;
    register_count += defines[rule];
    if (_isinstruction[rule]) {
        out = expand(out, p, rule, kids, result);
        /* Only now, since a chain rule's operand is the same node. */
        p->result = result;
    }
    return out;
}

/* Labels and prints `count` trees, with registers from 0. The text lasts until the next call. */
static const char *emit(size_t first, size_t count, const uint8_t *rule_defines, size_t *length) {
    char *out = text;
    if (first + count > root_count) abort();
    defines = rule_defines;
    register_count = 0;
    for (size_t i = first; i < first + count; i++) {
        next = arena;
        _label(roots[i]);
        out = put_instructions(out, roots[i], 1);
    }
    *length = (size_t)(out - text);
    return text;
}
