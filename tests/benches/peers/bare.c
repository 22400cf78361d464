/* The barest table loop: no bounds checks, no payloads, and no record of the rules chosen. */
#include <stddef.h>
#include <stdint.h>

enum { STATES = 256 };

struct node {
    uint32_t op, kids[2];
};

void bare_label(const struct node *nodes, size_t count, const uint16_t (*maps)[STATES],
                const uint8_t *transitions, uint8_t *restrict states) {
    for (size_t i = 0; i < count; i++) {
        const struct node *n = &nodes[i];
        states[i + 1] = transitions[maps[n->op][states[n->kids[1]]] + states[n->kids[0]]];
    }
}
