/* The barest table loop: no bounds checks, no payloads, and no record of the rules chosen. */
#include <stddef.h>
#include <stdint.h>

enum { STATES = 256 };

struct node {
    uint32_t op, kids[2];
};

void bare_label(const struct node *nodes, size_t count, const uint16_t (*maps)[2][STATES],
                const uint16_t *transitions, uint16_t *restrict states) {
    for (size_t i = 0; i < count; i++) {
        const struct node *n = &nodes[i];
        states[i + 1] = transitions[maps[n->op][0][states[n->kids[0]]] + maps[n->op][1][states[n->kids[1]]]];
    }
}
