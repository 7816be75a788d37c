/* The machine that runs a stretch on one state. typing/state/representation.py says what the state means.
 *
 * It borrows the signs and the cores that it touches from Python, and gives them back when it stops. Each rule here
 * is the plainest case of the rule of the same name in typing/state. A rule that meets any other case *declines*: it
 * returns 0 and leaves the meaning of the state as it was, and Python takes that step. No rule here changes the drift.
 *
 * After an exception `has_failed` is set, and all that follows is only required to stay within its memory. */
#ifndef QTC_MACHINE_H
#define QTC_MACHINE_H

#include "amplitudes.h"
#include "steps.h"
#include "tableau.h"

#define MOST_CORE_QUBITS 9
#define SPARE_PAULIS 3

/* A Boolean function: the XOR of its atoms, which are in order. Atom 0 is the constant 1. */
typedef struct {
    uint32_t *atoms;
    size_t count, room;
} Sum;

typedef struct {
    Sum sum;
    int is_borrowed;
} Sign;

/* A core with at most one selector. Row r is for the runs on which the selector is r. */
typedef struct {
    size_t count, rows;
    uint32_t qubits[MOST_CORE_QUBITS];
    Sum selector;
    double noise, digits_kept;
    int is_settled;
    Amplitude *data; /* with room for two rows */
} Core;

/* The value of a slot, as a part of the pool. */
typedef struct {
    size_t start;
    uint32_t count, is_set;
} Slot;

typedef enum { NO_DRIFT, PAULI_DRIFT, ANY_DRIFT } Drift;
enum { ON_X, ON_Z };

typedef struct {
    PyObject_HEAD
    Py_buffer records;
    size_t step_count, slot_count, qubits;
    Slot *slots;
    Sum pool;
    PyObject *suspects; /* if not NULL, a set that gains the sites of the statements that may be needless */

    /* The state, while it runs. */
    Frame *frame;
    PyObject *sign_tables[2], *read_bit, *borrow_core;
    size_t words;
    uint64_t *pinned, *cored, *has_sign[2];
    const unsigned char *flags; /* of the atoms, if any is hidden */
    size_t flag_count, most_core_qubits;
    Drift drift;
    double allowance;
    uint32_t next_atom;

    /* What it has borrowed, and what it has done. */
    Sign *signs;  /* two for each qubit */
    Core **cores; /* by qubit */
    Sum borrowed_signs, core_qubits, origins; /* These three are plain lists. */
    size_t work, rotations;
    uint32_t just_measured; /* the wire, if the last step was a measurement */
    int has_weighed_outcomes, has_conditioned, has_failed, is_running;

    /* Room to work in. */
    Sum merged, outcome, condition, negative, eigenvalue, shifts[2];
    Block *spare;
} Machine;

static inline uint64_t *word_of(const Row *p, size_t w, int half) {
    Block *block = &p->blocks[w / LANES - p->low];
    return (half == ON_Z ? block->z : block->x) + w % LANES;
}

static inline size_t first_word(const Row *p) { return p->low * (size_t)LANES; }
static inline size_t end_word(const Machine *m, const Row *p) {
    return p->high * (size_t)LANES < m->words ? p->high * (size_t)LANES : m->words;
}

static inline uint64_t bit_of(size_t qubit) { return 1ull << qubit % 64; }
static inline int is_constant(const Sum *s) { return !s->count || (s->count == 1 && !s->atoms[0]); }
static inline int has_one(const Sum *s) { return s->count && !s->atoms[0]; }

/* sums.c */
void qtc_fail_for_memory(Machine *m);
void qtc_append(Machine *m, Sum *to, const uint32_t *atoms, size_t count);
void qtc_add(Machine *m, Sum *to, const uint32_t *atoms, size_t count);
void qtc_add_constant(Machine *m, Sum *to, int value);
void qtc_add_fresh(Machine *m, Sum *to, size_t step);
void qtc_read_sum(Machine *m, PyObject *atoms, Sum *to);
PyObject *qtc_frozen(const uint32_t *atoms, size_t count);
Sum *qtc_sign_of(Machine *m, size_t qubit, int half);
void qtc_toggle_sign(Machine *m, size_t qubit, int half, const Sum *when);
void qtc_clear_sign(Machine *m, size_t qubit, int half);
void qtc_sign_under(Machine *m, const Row *p, Sum *out);
void qtc_flip(Machine *m, const Row *p, const Sum *when);
void qtc_return_signs(Machine *m);

/* The identity, in one of the spare Paulis. */
static inline Row spare_pauli(Machine *m, size_t which) {
    size_t width = m->frame->width;
    return (Row){.blocks = memset(m->spare + which * width, 0, width * sizeof(Block)), .high = (uint8_t)width};
}

/* p := i^3 p Z, with Z on this qubit: the axis of the quarter turn that leads from one to the other. */
static inline void times_z(Row *p, size_t qubit) {
    *word_of(p, qubit / 64, ON_Z) ^= bit_of(qubit);
    p->phase += 3;
}

/* The first pinned qubit that the Pauli flips, or NOTHING. */
static inline uint32_t first_flipped(const Machine *m, const Row *p) {
    for (size_t w = first_word(p); w < end_word(m, p); w++)
        if (*word_of(p, w, ON_X) & m->pinned[w]) return (uint32_t)(64 * w + (size_t)lowest_bit(*word_of(p, w, ON_X) & m->pinned[w]));
    return NOTHING;
}

/* cores.c */
int qtc_is_on_known(const Machine *m, const Row *p);
void qtc_unpin_into_core(Machine *m, const Row *p, size_t qubit);
int qtc_rotate(Machine *m, const Row *p, double turns, const Sum *when);
int qtc_measure_core(Machine *m, const Row *p, size_t step);
PyObject *qtc_return_cores(Machine *m);

#endif
