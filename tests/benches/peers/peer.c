/* Drives the matcher that a peer generated. Compiled with -DPEER_burg, -DPEER_iburg or -DPEER_lburg,
   -DGENERATED naming that matcher's file, and -DEXPORT naming the one symbol to export.
   -DLCC_OPERATORS says that the grammar has lcc's names and numbers, and so lcc's `range`. */
#include <assert.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

/* A bump allocator, reset for each tree. */
static _Alignas(16) char arena[1 << 24];
static char *next;

static inline void *bump(size_t size) {
    next += (size + 7) & ~(size_t)7;
    return next - ((size + 7) & ~(size_t)7);
}

typedef struct node *NODEPTR_TYPE;
#define OP_LABEL(p) ((p)->op)
#define LEFT_CHILD(p) ((p)->kids[0])
#define RIGHT_CHILD(p) ((p)->kids[1])
#define PANIC printf

#if defined PEER_lburg
struct node {
    int op;
    /* The register of the last instruction printed for this node. */
    uint32_t result;
    NODEPTR_TYPE kids[2];
    struct { void *state; } x;
    union {
        int64_t payload;
        /* Only so that a branch of lburg's output compiles, which `mayrecalc` keeps dead. */
        struct { struct { struct { NODEPTR_TYPE cse; } t; } u; } *syms[1];
    };
};
#define STATE_LABEL(p) ((p)->x.state)
#define LBURG_MAX 0x7fff
#define range(p, low, high) (in_range(p, low, high) ? 0 : LBURG_MAX)
#if defined LCC_OPERATORS
/* An operator's number without its size, which starts at bit 10. */
enum { CNSTI = 21, CNSTU = 22, CNSTP = 23, ADDRFP = 279, ADDRLP = 295, SIZELESS = 1023 };

static inline int in_range(NODEPTR_TYPE p, int low, int high) {
    int op = p->op & SIZELESS;
    if (op == CNSTU) return (uint64_t)p->payload >= (uint64_t)low && (uint64_t)p->payload <= (uint64_t)high;
    if (op == CNSTP && p->payload != 0) return 0;
    if (op != CNSTI && op != CNSTP && op != ADDRFP && op != ADDRLP) return 0;
    return p->payload >= low && p->payload <= high;
}
#else
static inline int in_range(NODEPTR_TYPE p, int64_t low, int64_t high) {
    return p->payload >= low && p->payload <= high;
}
#endif
#define allocate(size, lifetime) bump(size)
#define fatal(where, format, value) abort()
#define mayrecalc(p) 0
#define RX 0
#else
#if defined PEER_iburg
#define STATE_TYPE intptr_t
#define ALLOC(size) bump(size)
#else
#define STATE_TYPE int
#endif
struct node {
    int op;
    STATE_TYPE state;
    NODEPTR_TYPE kids[2];
};
#define STATE_LABEL(p) ((p)->state)
#endif

#include GENERATED

#if defined PEER_lburg
#define MATCHER(name) _##name
#elif defined PEER_iburg
#define MATCHER(name) iburg_##name
#else
#define MATCHER(name) burg_##name
#endif

struct flat_node {
    int64_t payload;
    uint32_t op, kids[2];
};

static NODEPTR_TYPE *roots;
static size_t root_count;

static void load(const struct flat_node *flat, size_t count) {
    NODEPTR_TYPE nodes = calloc(count, sizeof *nodes);
    roots = calloc(count, sizeof *roots);
    if (!nodes || !roots) abort();
    for (size_t i = 0; i < count; i++) {
        nodes[i].op = (int)flat[i].op;
#if defined PEER_lburg
        nodes[i].payload = flat[i].payload;
#endif
        for (int side = 0; side < 2; side++)
            if (flat[i].kids[side]) {
                nodes[i].kids[side] = &nodes[flat[i].kids[side] - 1];
                root_count--;
            }
        roots[root_count++] = &nodes[i];
    }
}

static uint64_t reduce(NODEPTR_TYPE p, int goal, uint64_t sum) {
    int rule = MATCHER(rule)(STATE_LABEL(p), goal);
    short *wanted = MATCHER(nts)[rule];
    NODEPTR_TYPE kids[16];
    MATCHER(kids)(p, rule, kids);
    for (int i = 0; wanted[i]; i++) sum = reduce(kids[i], wanted[i], sum);
    return (sum << 1 | sum >> 63) + (uint64_t)rule;
}

#if defined PEER_lburg
static int64_t cost_of(NODEPTR_TYPE p, int goal) {
    return ((struct _state *)STATE_LABEL(p))->cost[goal];
}
#else
static int64_t cost_of(NODEPTR_TYPE p, int goal) {
    int rule = MATCHER(rule)(STATE_LABEL(p), goal);
    int64_t total = MATCHER(cost)[rule][0];
    NODEPTR_TYPE kids[16];
    MATCHER(kids)(p, rule, kids);
    for (int i = 0; MATCHER(nts)[rule][i]; i++) total += cost_of(kids[i], MATCHER(nts)[rule][i]);
    return total;
}
#endif

/* The start nonterminal is number 1 in all three. */
static int64_t cost(size_t tree) {
    if (tree >= root_count) return -1;
    next = arena;
    MATCHER(label)(roots[tree]);
    return MATCHER(rule)(STATE_LABEL(roots[tree]), 1) ? cost_of(roots[tree], 1) : -1;
}

static uint64_t checksum(size_t tree) {
    return cost(tree) < 0 ? 0 : reduce(roots[tree], 1, 0);
}

static uint64_t label_all(void) {
    for (size_t i = 0; i < root_count; i++) {
        next = arena;
        MATCHER(label)(roots[i]);
    }
    return root_count;
}

static uint64_t select_all(void) {
    uint64_t sum = 0;
    for (size_t i = 0; i < root_count; i++) {
        next = arena;
        MATCHER(label)(roots[i]);
        sum = reduce(roots[i], 1, sum);
    }
    return sum;
}

#if defined PEER_lburg
#include "emit.c"
#else
#define emit NULL
#endif

const struct {
    void (*load)(const struct flat_node *, size_t);
    int64_t (*cost)(size_t);
    uint64_t (*checksum)(size_t);
    uint64_t (*label)(void), (*select)(void);
    const char *(*print)(size_t, size_t, const uint8_t *, size_t *);
} EXPORT = {load, cost, checksum, label_all, select_all, emit};
