/* The Clifford frame, for the parts that work on its rows. tableau.c explains the layout. */
#ifndef QTC_TABLEAU_H
#define QTC_TABLEAU_H

#include "native.h"

#define LANES 8

typedef struct { uint64_t x[LANES], z[LANES]; } Block;

typedef struct {
    Block *blocks;     /* Block `low` of the row. */
    void *memory;      /* Room for every block, once the row has spread; NULL until then. */
    uint8_t low, high; /* The blocks outside [low, high) are zero. */
    uint8_t phase;
    uint8_t has_outline;           /* The outline is up to date. */
    uint64_t x_outline, z_outline; /* Bit k is set if a word whose number is k modulo 64 has such a letter. */
} Row;

typedef struct {
    PyObject_HEAD
    size_t n, width; /* In qubits, and in blocks. */
    Row *rows;
    void *memory;   /* One block for each row, then the scratch. */
    Block *scratch; /* Three whole Paulis. */
    uint64_t *words; /* Room for one mask. */
    int is_out_of_memory;
} Frame;

extern PyTypeObject *FrameType;

/* C := G C. The caller has checked the opcode and the qubits. */
void qtc_frame_gate(Frame *f, uint32_t op, size_t a, size_t b);
/* C := C W, where W is (1 + iP)/√2 without `q`, and otherwise Q controlled by P. */
void qtc_frame_change(Frame *f, const Row *p, const Row *q);
/* left := i^turn left right, where `left` has all the blocks. */
void qtc_frame_multiply(Frame *f, Row *left, const Row *right, unsigned turn);

#endif
