/* What the parts of qtc._native share. _native.pyi documents the Python side. */
#ifndef QTC_NATIVE_H
#define QTC_NATIVE_H

#define PY_SSIZE_T_CLEAN
/* With the stable ABI of Python 3.11, one wheel serves every later version. setup.py names the same one. */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

/* The order of KERNEL in ir/gates.py. */
enum { OP_ID, OP_X, OP_Y, OP_Z, OP_H, OP_S, OP_SDG, OP_SX, OP_SXDG, OP_CX, OP_CY, OP_CZ, OP_SWAP, OP_COUNT };

/* One packed gate, as ir/packed.py writes it. A one-qubit gate has b == a. */
typedef struct {
    uint32_t site;
    uint16_t a, b;
    uint32_t op;
} Record;

static inline int parity(uint64_t word) {
#if defined(__GNUC__)
    return __builtin_parityll(word);
#else
    for (int shift = 32; shift; shift >>= 1) word ^= word >> shift;
    return (int)(word & 1);
#endif
}

static inline int lowest_bit(uint64_t word) {
#if defined(__GNUC__)
    return __builtin_ctzll(word);
#else
    int bit = 0;
    while (!(word >> bit & 1)) bit++;
    return bit;
#endif
}

/* A bytearray that grows by doubling; `used` bytes of it hold data. */
typedef struct {
    PyObject *bytes;
    char *data;
    size_t used, size;
} Growing;

static inline char *grow(Growing *g, size_t more) {
    if (g->used + more > g->size) {
        size_t size = 2 * (g->used + more) + 64;
        if (!g->bytes && !(g->bytes = PyByteArray_FromStringAndSize(NULL, 0))) return NULL;
        if (PyByteArray_Resize(g->bytes, (Py_ssize_t)size) < 0) return NULL;
        g->data = PyByteArray_AsString(g->bytes);
        g->size = size;
    }
    g->used += more;
    return g->data + g->used - more;
}

/* Hands the bytearray over, cut to its data. */
static inline PyObject *finish(Growing *g) {
    PyObject *bytes = g->bytes ? g->bytes : PyByteArray_FromStringAndSize(NULL, 0);
    g->bytes = NULL;
    if (bytes && PyByteArray_Resize(bytes, (Py_ssize_t)g->used) < 0) Py_CLEAR(bytes);
    return bytes;
}

static inline uint32_t word_at(const void *words, size_t index) {
    uint32_t word;
    memcpy(&word, (const char *)words + 4 * index, 4);
    return word;
}

/* Python integers to words and back. */

PyObject *qtc_to_bytes(PyObject *number, size_t size);
PyObject *qtc_from_bytes(const void *bytes, size_t size);

static inline int load(PyObject *number, uint64_t *out, size_t words, size_t qubits) {
    if (!PyLong_Check(number)) return PyErr_SetString(PyExc_TypeError, "a Pauli mask is an int"), -1;
    if (words == 1) {
        out[0] = PyLong_AsUnsignedLongLong(number);
        if (out[0] == UINT64_MAX && PyErr_Occurred()) return -1;
    } else {
        PyObject *bytes = qtc_to_bytes(number, 8 * words);
        if (!bytes) return -1;
        memcpy(out, PyBytes_AsString(bytes), 8 * words);
        Py_DECREF(bytes);
    }
    for (size_t w = qubits / 64; w < words; w++)
        if (w == qubits / 64 ? out[w] >> qubits % 64 : out[w])
            return PyErr_SetString(PyExc_IndexError, "a Pauli reaches past the last qubit"), -1;
    return 0;
}

#if !PY_LITTLE_ENDIAN
#error "qtc reads Python integers as little-endian words"
#endif

static inline PyObject *number(const uint64_t *bits, size_t words) {
    while (words > 1 && !bits[words - 1]) words--;
    return words == 1 ? PyLong_FromUnsignedLongLong(bits[0]) : qtc_from_bytes(bits, 8 * words);
}

int qtc_add_frame(PyObject *module);
int qtc_add_machine(PyObject *module);
PyObject *qtc_instructions(PyObject *, PyObject *);
PyObject *qtc_scan(PyObject *, PyObject *);
PyObject *qtc_pack(PyObject *, PyObject *);
PyObject *qtc_plain_end(PyObject *, PyObject *);
PyObject *qtc_pack_steps(PyObject *, PyObject *);
PyObject *qtc_commit_steps(PyObject *, PyObject *);
PyObject *qtc_sign(PyObject *, PyObject *);
PyObject *qtc_toggle(PyObject *, PyObject *);
PyObject *qtc_combine(PyObject *, PyObject *);
PyObject *qtc_weights(PyObject *, PyObject *);
PyObject *qtc_stabilizer(PyObject *, PyObject *);
PyObject *qtc_relate(PyObject *, PyObject *);
PyObject *qtc_factor(PyObject *, PyObject *);
PyObject *qtc_classes(PyObject *, PyObject *);

#endif
