/* The Clifford frame C, kept as an inverse tableau (Gidney 2021).
 *
 * Row 2q is C† X_q C and row 2q + 1 is C† Z_q C: a physical Pauli in terms of the virtual qubits.
 * A Pauli is i^k X^x Z^z, stored as `words` 64-bit words of x, then as many of z; k is in `phase`.
 * `words` is a multiple of LANES, so that the loops below become vector instructions with no tail.
 * Rows are reached through `slot`, which makes H and SWAP free. */
#include "native.h"

#define LANES 8
#if defined(__GNUC__)
#define HOT static inline __attribute__((always_inline))
#else
#define HOT static inline
#endif

typedef struct {
    PyObject_HEAD
    size_t n, words;
    void *memory;
    uint64_t *bits; /* 2n rows, then three rows of scratch */
    uint32_t *slot;
    uint8_t *phase; /* by slot */
} Frame;

HOT uint64_t *stored(const Frame *f, size_t slot) { return f->bits + slot * 2 * f->words; }
HOT uint64_t *row(const Frame *f, size_t r) { return stored(f, f->slot[r]); }
HOT uint64_t *scratch(const Frame *f, size_t which) { return stored(f, 2 * f->n + which); }

/* left *= right; returns the power of i that reordering Z past X costs. */
HOT unsigned multiply(uint64_t *restrict left, const uint64_t *restrict right, size_t words) {
    uint64_t crossed[LANES] = {0}, all = 0;
    for (size_t w = 0; w < words; w += LANES)
        for (size_t lane = 0; lane < LANES; lane++) {
            uint64_t z = left[words + w + lane], x = right[w + lane];
            crossed[lane] ^= z & x;
            left[w + lane] ^= x;
            left[words + w + lane] = z ^ right[words + w + lane];
        }
    for (size_t lane = 0; lane < LANES; lane++) all ^= crossed[lane];
    return 2u * (unsigned)parity(all);
}

HOT void times_row(Frame *f, size_t r, size_t by, unsigned turn) {
    uint32_t left = f->slot[r], right = f->slot[by];
    f->phase[left] += (uint8_t)(f->phase[right] + turn + multiply(stored(f, left), stored(f, right), f->words));
}

HOT void exchange(Frame *f, size_t r, size_t s) {
    uint32_t slot = f->slot[r];
    f->slot[r] = f->slot[s];
    f->slot[s] = slot;
}

HOT void apply(Frame *f, uint32_t op, size_t a, size_t b) {
    size_t xa = 2 * a, za = xa + 1, xb = 2 * b, zb = xb + 1;
    switch (op) {
    case OP_X: f->phase[f->slot[za]] += 2; break;
    case OP_Y: f->phase[f->slot[za]] += 2; f->phase[f->slot[xa]] += 2; break;
    case OP_Z: f->phase[f->slot[xa]] += 2; break;
    case OP_H: exchange(f, xa, za); break;
    case OP_S: times_row(f, xa, za, 3); break;
    case OP_SDG: times_row(f, xa, za, 1); break;
    case OP_SX: times_row(f, za, xa, 3); break;
    case OP_SXDG: times_row(f, za, xa, 1); break;
    case OP_CX: times_row(f, xa, xb, 0); times_row(f, zb, za, 0); break;
    case OP_CY:
        times_row(f, xa, xb, 1); times_row(f, xa, zb, 0);
        times_row(f, xb, za, 0); times_row(f, zb, za, 0);
        break;
    case OP_CZ: times_row(f, xa, zb, 0); times_row(f, xb, za, 0); break;
    case OP_SWAP: exchange(f, xa, xb); exchange(f, za, zb); break;
    default: break;
    }
}

/* Returns how many records were well formed and applied. */
HOT size_t run_records(Frame *f, const char *records, size_t count, const uint32_t *wires, size_t limit) {
    for (size_t i = 0; i < count; i++) {
        Record r;
        memcpy(&r, records + i * sizeof r, sizeof r);
        if (r.a >= limit || r.b >= limit || r.op >= OP_COUNT) return i;
        size_t a = wires ? wires[r.a] : r.a, b = wires ? wires[r.b] : r.b;
        if (r.op >= OP_CX && a == b) return i;
        apply(f, r.op, a, b);
    }
    return count;
}

typedef struct {
    const uint64_t *bits;
    unsigned phase;
    size_t low, high; /* the words outside [low, high) are zero */
} Axis;

HOT int anticommutes(const uint64_t *p, const Axis *q, size_t words) {
    uint64_t crossed = 0;
    for (size_t w = q->low; w < q->high; w++) crossed ^= (p[w] & q->bits[words + w]) ^ (p[words + w] & q->bits[w]);
    return parity(crossed);
}

/* C := C W, where W is (1 + iP)/√2 without `q`, and otherwise Q controlled by P. */
HOT void change_basis(Frame *f, const Axis *p, const Axis *q) {
    for (size_t slot = 0; slot < 2 * f->n; slot++) {
        uint64_t *bits = stored(f, slot);
        int against_p = anticommutes(bits, p, f->words), against_q = q && anticommutes(bits, q, f->words);
        unsigned turn = 0;
        if (against_p && !q) turn += 1 + p->phase + multiply(bits, p->bits, f->words);
        if (against_p && q) turn += q->phase + multiply(bits, q->bits, f->words);
        if (against_q) turn += 2u * (unsigned)against_p + p->phase + multiply(bits, p->bits, f->words);
        f->phase[slot] += (uint8_t)turn;
    }
}

/* The same loops, compiled once for each set of vector instructions. */
typedef struct {
    const char *name;
    size_t (*run)(Frame *, const char *, size_t, const uint32_t *, size_t);
    void (*change)(Frame *, const Axis *, const Axis *);
} Kernel;

#define KERNEL(name, target)                                                                             \
    target static size_t run_##name(Frame *f, const char *r, size_t n, const uint32_t *w, size_t limit) { \
        return run_records(f, r, n, w, limit);                                                           \
    }                                                                                                    \
    target static void change_##name(Frame *f, const Axis *p, const Axis *q) { change_basis(f, p, q); }  \
    static const Kernel name = {#name, run_##name, change_##name};

KERNEL(portable, )
#if defined(__GNUC__) && defined(__x86_64__)
#define HAS_X86_KERNELS
KERNEL(avx2, __attribute__((target("avx2,popcnt"))))
KERNEL(avx512, __attribute__((target("avx512f,popcnt"))))
#endif

static const Kernel *chosen;

/* The kernel of that name, or the fastest; NULL if this processor cannot run it. */
static const Kernel *find_kernel(const char *name) {
#ifdef HAS_X86_KERNELS
    if (__builtin_cpu_supports("avx512f") && (!name || !strcmp(name, avx512.name))) return &avx512;
    if (__builtin_cpu_supports("avx2") && (!name || !strcmp(name, avx2.name))) return &avx2;
#endif
    return !name || !strcmp(name, portable.name) ? &portable : NULL;
}

static const Kernel *kernel(void) { return chosen ? chosen : (chosen = find_kernel(NULL)); }

PyObject *qtc_instructions(PyObject *self, PyObject *args) {
    const char *name = NULL;
    if (!PyArg_ParseTuple(args, "|z", &name)) return NULL;
    if (name && find_kernel(name)) chosen = find_kernel(name);
    return PyUnicode_FromString(kernel()->name);
}

static PyObject *pauli(const Frame *f, const uint64_t *bits, unsigned phase) {
    return Py_BuildValue("NNI", number(bits, f->words), number(bits + f->words, f->words), phase & 3);
}

static int load_axis(Frame *f, PyObject *from, size_t which, Axis *axis) {
    PyObject *x, *z;
    uint64_t *bits = scratch(f, which);
    if (!PyTuple_Check(from)) return PyErr_SetString(PyExc_TypeError, "a Pauli is a tuple"), -1;
    if (!PyArg_ParseTuple(from, "OOI", &x, &z, &axis->phase)) return -1;
    if (load(x, bits, f->words, f->n) < 0 || load(z, bits + f->words, f->words, f->n) < 0) return -1;
    axis->bits = bits;
    axis->low = 0;
    axis->high = f->words;
    while (axis->high && !(bits[axis->high - 1] | bits[f->words + axis->high - 1])) axis->high--;
    while (axis->low < axis->high && !(bits[axis->low] | bits[f->words + axis->low])) axis->low++;
    return 0;
}

/* The methods of Frame. */

static Frame *allocate(size_t n) {
    Frame *f = (Frame *)FrameType.tp_alloc(&FrameType, 0);
    if (!f) return NULL;
    f->n = n;
    f->words = n ? (n + 64 * LANES - 1) / (64 * LANES) * LANES : LANES;
    f->memory = calloc((2 * n + 3) * 2 * f->words * 8 + 64, 1);
    f->slot = malloc((2 * n + 1) * sizeof *f->slot);
    f->phase = calloc(2 * n + 1, 1);
    if (!f->memory || !f->slot || !f->phase) {
        Py_DECREF(f);
        return (Frame *)PyErr_NoMemory();
    }
    f->bits = (uint64_t *)((char *)f->memory + (64 - (uintptr_t)f->memory % 64) % 64);
    return f;
}

static PyObject *frame_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    Py_ssize_t n;
    if (!PyArg_ParseTuple(args, "n", &n)) return NULL;
    if (n < 0 || n > 65536) return PyErr_Format(PyExc_ValueError, "a frame has at most 65536 qubits");
    Frame *f = allocate((size_t)n);
    if (!f) return NULL;
    for (size_t r = 0; r < 2 * f->n; r++) {
        f->slot[r] = (uint32_t)r;
        row(f, r)[r % 2 * f->words + r / 2 / 64] = 1ull << r / 2 % 64;
    }
    return (PyObject *)f;
}

static void frame_free(Frame *f) {
    free(f->memory);
    free(f->slot);
    free(f->phase);
    Py_TYPE(f)->tp_free(f);
}

static PyObject *frame_copy(Frame *f, PyObject *unused) {
    Frame *copy = allocate(f->n);
    if (!copy) return NULL;
    memcpy(copy->bits, f->bits, 2 * f->n * 2 * f->words * 8);
    memcpy(copy->slot, f->slot, 2 * f->n * sizeof *f->slot);
    memcpy(copy->phase, f->phase, 2 * f->n);
    return (PyObject *)copy;
}

static int qubit_at(const Frame *f, PyObject *wires, size_t index, size_t *qubit) {
    if (wires != Py_None) {
        PyObject *item = PyTuple_GetItem(wires, (Py_ssize_t)index);
        if (!item || ((index = PyLong_AsSize_t(item)) == (size_t)-1 && PyErr_Occurred())) return -1;
    }
    if (index >= f->n) return PyErr_SetString(PyExc_IndexError, "no such qubit"), -1;
    *qubit = index;
    return 0;
}

static PyObject *frame_run(Frame *f, PyObject *args) {
    Py_buffer records;
    PyObject *wires = Py_None;
    if (!PyArg_ParseTuple(args, "y*|O", &records, &wires)) return NULL;
    size_t count = (size_t)records.len / sizeof(Record), limit = f->n, qubit = 0;
    uint32_t *map = NULL;
    if (wires != Py_None && PyTuple_Size(wires) >= 0) {
        limit = (size_t)PyTuple_GET_SIZE(wires);
        if (!(map = malloc((limit + 1) * sizeof *map))) PyErr_NoMemory();
        for (size_t i = 0; map && i < limit && qubit_at(f, wires, i, &qubit) == 0; i++) map[i] = (uint32_t)qubit;
    }
    if (!PyErr_Occurred() && kernel()->run(f, records.buf, count, map, limit) < count)
        PyErr_SetString(PyExc_ValueError, "malformed gate record");
    free(map);
    PyBuffer_Release(&records);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *frame_row(Frame *f, PyObject *argument) {
    size_t r = PyLong_AsSize_t(argument);
    if (r >= 2 * f->n) return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_IndexError, "no such row");
    return pauli(f, row(f, r), f->phase[f->slot[r]]);
}

/* Multiplies the rows that `physical` names into `out`; returns the phase, or -1. */
static int pull(Frame *f, const uint64_t *physical, PyObject *wires, uint64_t *out) {
    unsigned phase = 0;
    memset(out, 0, 2 * f->words * 8);
    for (size_t half = 0; half < 2; half++)
        for (size_t w = 0; w < f->words; w++)
            for (uint64_t word = physical[half * f->words + w]; word; word &= word - 1) {
                size_t qubit;
                if (qubit_at(f, wires, 64 * w + (size_t)lowest_bit(word), &qubit) < 0) return -1;
                phase += f->phase[f->slot[2 * qubit + half]] + multiply(out, row(f, 2 * qubit + half), f->words);
            }
    return (int)(phase & 3);
}

static PyObject *frame_pull(Frame *f, PyObject *args) {
    PyObject *from, *wires = Py_None;
    Axis p;
    if (!PyArg_ParseTuple(args, "O|O", &from, &wires) || load_axis(f, from, 0, &p) < 0) return NULL;
    int phase = pull(f, p.bits, wires, scratch(f, 1));
    return phase < 0 ? NULL : pauli(f, scratch(f, 1), p.phase + (unsigned)phase);
}

static PyObject *frame_push(Frame *f, PyObject *from) {
    Axis p;
    if (load_axis(f, from, 0, &p) < 0) return NULL;
    uint64_t *physical = scratch(f, 1);
    memset(physical, 0, 2 * f->words * 8);
    /* It has X on a qubit just where it anticommutes with Z there, and the other way round. */
    for (size_t r = 0; r < 2 * f->n; r++)
        physical[(1 - r % 2) * f->words + r / 2 / 64] |= (uint64_t)anticommutes(row(f, r), &p, f->words) << r / 2 % 64;
    int phase = pull(f, physical, Py_None, scratch(f, 2));
    return phase < 0 ? NULL : pauli(f, physical, p.phase + 4 - (unsigned)phase);
}

static PyObject *frame_turn(Frame *f, PyObject *from) {
    Axis p;
    if (load_axis(f, from, 0, &p) < 0) return NULL;
    kernel()->change(f, &p, NULL);
    Py_RETURN_NONE;
}

static PyObject *frame_control(Frame *f, PyObject *args) {
    PyObject *first, *second;
    Axis p, q;
    if (!PyArg_ParseTuple(args, "OO", &first, &second)) return NULL;
    if (load_axis(f, first, 0, &p) < 0 || load_axis(f, second, 1, &q) < 0) return NULL;
    kernel()->change(f, &p, &q);
    Py_RETURN_NONE;
}

static PyObject *frame_changed(Frame *f, PyObject *args) {
    Frame *other;
    if (!PyArg_ParseTuple(args, "O!", &FrameType, &other)) return NULL;
    if (other->n != f->n) return PyErr_Format(PyExc_ValueError, "the frames differ in size");
    uint64_t *mask = scratch(f, 0);
    memset(mask, 0, f->words * 8);
    for (size_t r = 0; r < 2 * f->n; r++) {
        int same_phase = !((f->phase[f->slot[r]] ^ other->phase[other->slot[r]]) & 3);
        if (same_phase && !memcmp(row(f, r), row(other, r), 2 * f->words * 8)) continue;
        /* Row r is a factor of exactly the virtual Paulis that anticommute with its partner. */
        for (size_t w = 0; w < f->words; w++) mask[w] |= row(f, r ^ 1)[w] | row(f, r ^ 1)[f->words + w];
    }
    return number(mask, f->words);
}

static PyMethodDef frame_methods[] = {
    {"copy", (PyCFunction)frame_copy, METH_NOARGS, NULL},
    {"run", (PyCFunction)frame_run, METH_VARARGS, NULL},
    {"row", (PyCFunction)frame_row, METH_O, NULL},
    {"pull", (PyCFunction)frame_pull, METH_VARARGS, NULL},
    {"push", (PyCFunction)frame_push, METH_O, NULL},
    {"turn", (PyCFunction)frame_turn, METH_O, NULL},
    {"control", (PyCFunction)frame_control, METH_VARARGS, NULL},
    {"changed", (PyCFunction)frame_changed, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

PyTypeObject FrameType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "qtc._native.Frame",
    .tp_basicsize = sizeof(Frame),
    .tp_flags = Py_TPFLAGS_DEFAULT,
    .tp_new = frame_new,
    .tp_dealloc = (destructor)frame_free,
    .tp_methods = frame_methods,
};
