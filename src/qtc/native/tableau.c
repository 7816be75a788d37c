/* The Clifford frame C, kept as an inverse tableau (Gidney 2021).
 *
 * Row 2q is C† X_q C and row 2q + 1 is C† Z_q C: a physical Pauli in terms of the virtual qubits.
 * A Pauli is i^k X^x Z^z. Its letters are stored in blocks of 512 qubits, so that the loops below become vector
 * instructions with no tail. A row knows which of its blocks can be other than zero, and until it spreads past one
 * block it stores only that one. So qubits that are idle, or touch only their neighbours, cost little. */
#include "tableau.h"

#if defined(__GNUC__)
#define HOT static inline __attribute__((always_inline))
#else
#define HOT static inline
#endif

PyTypeObject *FrameType;

static Block *aligned(void *memory) { return (Block *)((char *)memory + (64 - (uintptr_t)memory % 64) % 64); }

/* Lets the row hold the blocks from `low` to `high` as well. */
static int widen(Frame *f, Row *r, uint8_t low, uint8_t high) {
    if (!r->memory) {
        if (!(r->memory = calloc(f->width * sizeof(Block) + 64, 1))) return f->is_out_of_memory = 1, -1;
        aligned(r->memory)[r->low] = *r->blocks;
    }
    if (low < r->low) r->low = low;
    if (high > r->high) r->high = high;
    r->blocks = aligned(r->memory) + r->low;
    return 0;
}

/* left *= right; returns the power of i that reordering Z past X costs. */
HOT unsigned multiply_blocks(Block *restrict left, const Block *restrict right, size_t count) {
    uint64_t crossed[LANES] = {0}, all = 0;
    for (size_t b = 0; b < count; b++)
        for (size_t lane = 0; lane < LANES; lane++) {
            uint64_t z = left[b].z[lane], x = right[b].x[lane];
            crossed[lane] ^= z & x;
            left[b].x[lane] ^= x;
            left[b].z[lane] = z ^ right[b].z[lane];
        }
    for (size_t lane = 0; lane < LANES; lane++) all ^= crossed[lane];
    return 2u * (unsigned)parity(all);
}

/* left := i^turn left right. */
HOT void multiply(Frame *f, Row *left, const Row *right, unsigned turn) {
    size_t count = (size_t)(right->high - right->low);
    if (count && (right->low < left->low || right->high > left->high) && widen(f, left, right->low, right->high) < 0) return;
    if (count) turn += multiply_blocks(left->blocks + (right->low - left->low), right->blocks, count);
    left->phase += (uint8_t)(right->phase + turn);
    left->has_outline = 0;
}

HOT void times_row(Frame *f, size_t r, size_t by, unsigned turn) { multiply(f, &f->rows[r], &f->rows[by], turn); }

HOT void exchange(Frame *f, size_t r, size_t s) {
    Row row = f->rows[r];
    f->rows[r] = f->rows[s];
    f->rows[s] = row;
}

HOT void apply(Frame *f, uint32_t op, size_t a, size_t b) {
    size_t xa = 2 * a, za = xa + 1, xb = 2 * b, zb = xb + 1;
    switch (op) {
    case OP_X: f->rows[za].phase += 2; break;
    case OP_Y: f->rows[za].phase += 2; f->rows[xa].phase += 2; break;
    case OP_Z: f->rows[xa].phase += 2; break;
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

HOT int anticommutes(const Row *p, const Row *q) {
    size_t low = p->low > q->low ? p->low : q->low, high = p->high < q->high ? p->high : q->high;
    uint64_t crossed = 0;
    for (size_t b = low; b < high; b++) {
        const Block *left = p->blocks + (b - p->low), *right = q->blocks + (b - q->low);
        for (size_t lane = 0; lane < LANES; lane++)
            crossed ^= (left->x[lane] & right->z[lane]) ^ (left->z[lane] & right->x[lane]);
    }
    return parity(crossed);
}

HOT void outline(Row *r) {
    uint64_t x = 0, z = 0;
    for (size_t b = r->low; b < r->high; b++) {
        const Block *block = r->blocks + (b - r->low);
        uint64_t x_lanes = 0, z_lanes = 0;
        for (size_t lane = 0; lane < LANES; lane++) {
            x_lanes |= (uint64_t)(block->x[lane] != 0) << lane;
            z_lanes |= (uint64_t)(block->z[lane] != 0) << lane;
        }
        x |= x_lanes << b * LANES % 64;
        z |= z_lanes << b * LANES % 64;
    }
    r->x_outline = x, r->z_outline = z, r->has_outline = 1;
}

/* As `anticommutes`. In a wide frame, the outlines spare most rows from being fetched at all. */
HOT int crosses(const Frame *f, Row *row, const Row *axis) {
    if (f->width > 1) {
        if (!row->has_outline) outline(row);
        if (!((row->x_outline & axis->z_outline) | (row->z_outline & axis->x_outline))) return 0;
    }
    return anticommutes(row, axis);
}

/* C := C W, where W is (1 + iP)/√2 without `q`, and otherwise Q controlled by P. */
HOT void change_basis(Frame *f, const Row *p, const Row *q) {
    Row first = *p, second = q ? *q : *p;
    outline(&first);
    outline(&second);
    for (Row *row = f->rows; row < f->rows + 2 * f->n; row++) {
        int against_p = crosses(f, row, &first), against_q = q && crosses(f, row, &second);
        if (against_p) multiply(f, row, &second, !q);
        if (against_q) multiply(f, row, &first, 2u * (unsigned)against_p);
    }
}

/* The same loops, compiled once for each set of vector instructions. */
typedef struct {
    const char *name;
    size_t (*run)(Frame *, const char *, size_t, const uint32_t *, size_t);
    void (*gate)(Frame *, uint32_t, size_t, size_t);
    void (*change)(Frame *, const Row *, const Row *);
} Kernel;

#define KERNEL(name, target)                                                                             \
    target static size_t run_##name(Frame *f, const char *r, size_t n, const uint32_t *w, size_t limit) { \
        return run_records(f, r, n, w, limit);                                                           \
    }                                                                                                    \
    target static void change_##name(Frame *f, const Row *p, const Row *q) { change_basis(f, p, q); }  \
    target static void gate_##name(Frame *f, uint32_t op, size_t a, size_t b) { apply(f, op, a, b); }    \
    static const Kernel name = {#name, run_##name, gate_##name, change_##name};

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

/* A Pauli over all the blocks, in the scratch. It is the identity. */
static Row scratch_row(Frame *f, size_t which) {
    Block *blocks = memset(f->scratch + which * f->width, 0, f->width * sizeof(Block));
    return (Row){.blocks = blocks, .low = 0, .high = (uint8_t)f->width};
}

static int is_zero(const Block *block) {
    uint64_t any = 0;
    for (size_t lane = 0; lane < LANES; lane++) any |= block->x[lane] | block->z[lane];
    return !any;
}

static Row trimmed(Row r) {
    while (r.high > r.low && is_zero(&r.blocks[r.high - 1 - r.low])) r.high--;
    while (r.low < r.high && is_zero(r.blocks)) r.low++, r.blocks++;
    return r;
}

void qtc_frame_gate(Frame *f, uint32_t op, size_t a, size_t b) { kernel()->gate(f, op, a, b); }

void qtc_frame_change(Frame *f, const Row *p, const Row *q) {
    Row first = trimmed(*p), second = q ? trimmed(*q) : first;
    kernel()->change(f, &first, q ? &second : NULL);
}

void qtc_frame_multiply(Frame *f, Row *left, const Row *right, unsigned turn) { multiply(f, left, right, turn); }

static PyObject *mask_of(const Frame *f, const Row *r, int of_z) {
    f->words[0] = 0;
    memset(f->words, 0, r->low * sizeof r->blocks->x);
    for (size_t b = r->low; b < r->high; b++) {
        const Block *block = &r->blocks[b - r->low];
        memcpy(f->words + b * LANES, of_z ? block->z : block->x, sizeof block->x);
    }
    return number(f->words, r->high ? r->high * (size_t)LANES : 1);
}

static PyObject *pauli(const Frame *f, const Row *r) {
    PyObject *x = mask_of(f, r, 0);
    return x ? Py_BuildValue("NNI", x, mask_of(f, r, 1), r->phase & 3u) : NULL;
}

static int load_axis(Frame *f, PyObject *from, size_t which, Row *axis) {
    PyObject *x, *z;
    unsigned phase;
    if (!PyTuple_Check(from)) return PyErr_SetString(PyExc_TypeError, "a Pauli is a tuple"), -1;
    if (!PyArg_ParseTuple(from, "OOI", &x, &z, &phase)) return -1;
    Block *blocks = f->scratch + which * f->width;
    size_t words = f->n ? (f->n + 63) / 64 : 1;
    memset(f->words + words, 0, (f->width * LANES - words) * sizeof *f->words);
    if (load(x, f->words, words, f->n) < 0) return -1;
    for (size_t b = 0; b < f->width; b++) memcpy(blocks[b].x, f->words + b * LANES, sizeof blocks->x);
    if (load(z, f->words, words, f->n) < 0) return -1;
    for (size_t b = 0; b < f->width; b++) memcpy(blocks[b].z, f->words + b * LANES, sizeof blocks->z);
    *axis = trimmed((Row){.blocks = blocks, .low = 0, .high = (uint8_t)f->width, .phase = (uint8_t)phase});
    return 0;
}

/* What a method that changes the frame returns. */
static PyObject *outcome(const Frame *f) { return f->is_out_of_memory ? PyErr_NoMemory() : Py_NewRef(Py_None); }

/* The methods of Frame. */

static Frame *allocate(size_t n) {
    Frame *f = (Frame *)PyType_GenericAlloc(FrameType, 0);
    if (!f) return NULL;
    f->width = n ? (n + 64 * LANES - 1) / (64 * LANES) : 1;
    f->memory = calloc((2 * n + 3 * f->width) * sizeof(Block) + 64, 1);
    f->rows = calloc(2 * n + 1, sizeof *f->rows);
    f->words = malloc(f->width * LANES * sizeof *f->words);
    if (!f->memory || !f->rows || !f->words) {
        Py_DECREF(f);
        return (Frame *)PyErr_NoMemory();
    }
    f->n = n;
    f->scratch = aligned(f->memory) + 2 * n;
    return f;
}

static PyObject *frame_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    Py_ssize_t n;
    if (!PyArg_ParseTuple(args, "n", &n)) return NULL;
    if (n < 0 || n > 65536) return PyErr_Format(PyExc_ValueError, "a frame has at most 65536 qubits");
    Frame *f = allocate((size_t)n);
    if (!f) return NULL;
    for (size_t r = 0; r < 2 * f->n; r++) {
        size_t word = r / 2 / 64;
        Block *block = aligned(f->memory) + r;
        (r % 2 ? block->z : block->x)[word % LANES] = 1ull << r / 2 % 64;
        f->rows[r] = (Row){.blocks = block, .low = (uint8_t)(word / LANES), .high = (uint8_t)(word / LANES + 1)};
    }
    return (PyObject *)f;
}

static void frame_free(Frame *f) {
    for (size_t r = 0; r < 2 * f->n; r++) free(f->rows[r].memory);
    free(f->memory);
    free(f->rows);
    free(f->words);
    PyObject_Free(f);
    Py_DECREF(FrameType);
}

static PyObject *frame_copy(Frame *f, PyObject *unused) {
    Frame *copy = allocate(f->n);
    for (size_t r = 0; copy && r < 2 * f->n; r++) {
        /* No row is the identity, so one block is left at least. */
        Row from = f->width > 1 ? trimmed(f->rows[r]) : f->rows[r], *to = &copy->rows[r];
        *to = (Row){.blocks = aligned(copy->memory) + r, .low = from.low, .high = from.low + 1, .phase = from.phase};
        if (from.high > to->high && widen(copy, to, from.low, from.high) < 0) {
            Py_DECREF(copy);
            return PyErr_NoMemory();
        }
        memcpy(to->blocks, from.blocks, (size_t)(from.high - from.low) * sizeof(Block));
    }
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
        limit = (size_t)PyTuple_Size(wires);
        if (!(map = malloc((limit + 1) * sizeof *map))) PyErr_NoMemory();
        for (size_t i = 0; map && i < limit && qubit_at(f, wires, i, &qubit) == 0; i++) map[i] = (uint32_t)qubit;
    }
    if (!PyErr_Occurred() && kernel()->run(f, records.buf, count, map, limit) < count)
        PyErr_SetString(PyExc_ValueError, "malformed gate record");
    free(map);
    PyBuffer_Release(&records);
    return PyErr_Occurred() ? NULL : outcome(f);
}

static PyObject *row_of(Frame *f, PyObject *argument, size_t half) {
    size_t qubit = PyLong_AsSize_t(argument);
    if (qubit >= f->n) return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_IndexError, "no such qubit");
    return pauli(f, &f->rows[2 * qubit + half]);
}

static PyObject *frame_x_of(Frame *f, PyObject *qubit) { return row_of(f, qubit, 0); }
static PyObject *frame_z_of(Frame *f, PyObject *qubit) { return row_of(f, qubit, 1); }

/* Multiplies the rows that `physical` names into `out`, which has all the blocks. */
static int pull(Frame *f, const Row *physical, PyObject *wires, Row *out) {
    for (size_t half = 0; half < 2; half++)
        for (size_t w = physical->low * (size_t)LANES; w < physical->high * (size_t)LANES; w++) {
            const Block *block = &physical->blocks[w / LANES - physical->low];
            for (uint64_t word = (half ? block->z : block->x)[w % LANES]; word; word &= word - 1) {
                size_t qubit;
                if (qubit_at(f, wires, 64 * w + (size_t)lowest_bit(word), &qubit) < 0) return -1;
                multiply(f, out, &f->rows[2 * qubit + half], 0);
            }
        }
    return 0;
}

static PyObject *frame_pull(Frame *f, PyObject *args) {
    PyObject *from, *wires = Py_None;
    Row physical;
    if (!PyArg_ParseTuple(args, "O|O", &from, &wires) || load_axis(f, from, 0, &physical) < 0) return NULL;
    Row image = scratch_row(f, 1);
    image.phase = physical.phase;
    return pull(f, &physical, wires, &image) < 0 ? NULL : pauli(f, &image);
}

static PyObject *frame_push(Frame *f, PyObject *from) {
    Row p;
    if (load_axis(f, from, 0, &p) < 0) return NULL;
    Row physical = scratch_row(f, 1), back = scratch_row(f, 2);
    /* It has X on a qubit just where it anticommutes with Z there, and the other way round. */
    for (size_t r = 0; r < 2 * f->n; r++) {
        Block *block = &physical.blocks[r / 2 / 64 / LANES];
        (r % 2 ? block->x : block->z)[r / 2 / 64 % LANES] |= (uint64_t)anticommutes(&f->rows[r], &p) << r / 2 % 64;
    }
    if (pull(f, &physical, Py_None, &back) < 0) return NULL;
    physical.phase = (uint8_t)(p.phase - back.phase);
    return pauli(f, &physical);
}

static PyObject *frame_turn(Frame *f, PyObject *from) {
    Row p;
    if (load_axis(f, from, 0, &p) < 0) return NULL;
    kernel()->change(f, &p, NULL);
    return outcome(f);
}

static PyObject *frame_control(Frame *f, PyObject *args) {
    PyObject *first, *second;
    Row p, q;
    if (!PyArg_ParseTuple(args, "OO", &first, &second)) return NULL;
    if (load_axis(f, first, 0, &p) < 0 || load_axis(f, second, 1, &q) < 0) return NULL;
    kernel()->change(f, &p, &q);
    return outcome(f);
}

static int same_row(Row a, Row b) {
    if (a.low != b.low || a.high != b.high) a = trimmed(a), b = trimmed(b);
    return !((a.phase ^ b.phase) & 3) && a.low == b.low && a.high == b.high &&
           !memcmp(a.blocks, b.blocks, (size_t)(a.high - a.low) * sizeof(Block));
}

static PyObject *frame_changed(Frame *f, PyObject *args) {
    Frame *other;
    if (!PyArg_ParseTuple(args, "O!", FrameType, &other)) return NULL;
    if (other->n != f->n) return PyErr_Format(PyExc_ValueError, "the frames differ in size");
    uint64_t *mask = memset(f->words, 0, f->width * LANES * sizeof *f->words);
    for (size_t r = 0; r < 2 * f->n; r++) {
        if (same_row(f->rows[r], other->rows[r])) continue;
        /* Row r is a factor of exactly the virtual Paulis that anticommute with its partner. */
        const Row *partner = &f->rows[r ^ 1];
        for (size_t w = partner->low * (size_t)LANES; w < partner->high * (size_t)LANES; w++) {
            const Block *block = &partner->blocks[w / LANES - partner->low];
            mask[w] |= block->x[w % LANES] | block->z[w % LANES];
        }
    }
    return number(mask, f->width * LANES);
}

static PyMethodDef frame_methods[] = {
    {"copy", (PyCFunction)frame_copy, METH_NOARGS, NULL},
    {"run", (PyCFunction)frame_run, METH_VARARGS, NULL},
    {"x_of", (PyCFunction)frame_x_of, METH_O, NULL},
    {"z_of", (PyCFunction)frame_z_of, METH_O, NULL},
    {"pull", (PyCFunction)frame_pull, METH_VARARGS, NULL},
    {"push", (PyCFunction)frame_push, METH_O, NULL},
    {"turn", (PyCFunction)frame_turn, METH_O, NULL},
    {"control", (PyCFunction)frame_control, METH_VARARGS, NULL},
    {"changed", (PyCFunction)frame_changed, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

int qtc_add_frame(PyObject *module) {
    static PyType_Slot slots[] = {
        {Py_tp_new, frame_new}, {Py_tp_dealloc, frame_free}, {Py_tp_methods, frame_methods}, {0, NULL},
    };
    static PyType_Spec spec = {"qtc._native.Frame", sizeof(Frame), 0, Py_TPFLAGS_DEFAULT, slots};
    FrameType = (PyTypeObject *)PyType_FromSpec(&spec);
    return FrameType ? PyModule_AddType(module, FrameType) : -1;
}
