/* The quick test of whether a gate may be needless. The callers have checked the opcode and the qubits. */
#ifndef QTC_SCREEN_H
#define QTC_SCREEN_H

#include "tableau.h"

/* Whether the pinned qubits decide the value of an axis, which is written as in steps.h. */
int qtc_is_axis_decided(const Frame *f, const uint64_t *pinned, unsigned axis, size_t a, size_t b);
/* Whether they decide some axis of a kernel gate. */
int qtc_may_be_needless(const Frame *f, const uint64_t *pinned, uint32_t op, size_t a, size_t b);
int qtc_note_site(PyObject *sites, uint32_t site);
PyObject *qtc_screen(PyObject *, PyObject *);

#endif
