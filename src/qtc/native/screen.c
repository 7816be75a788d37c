/* Finds the gates that may be needless, for -O. It only chooses what Python looks at, so it proves nothing. */
#include "screen.h"
#include "steps.h"

/* The axes of each kernel gate, as in ir/gates.py. No Pauli eigenstate is one of H. */
static const uint8_t AXES[OP_COUNT][2] = {
    [OP_X] = {X_ON_A}, [OP_Y] = {X_ON_A | Z_ON_A}, [OP_Z] = {Z_ON_A},
    [OP_S] = {Z_ON_A}, [OP_SDG] = {Z_ON_A}, [OP_SX] = {X_ON_A}, [OP_SXDG] = {X_ON_A},
    [OP_CX] = {Z_ON_A, X_ON_B}, [OP_CY] = {Z_ON_A, X_ON_B | Z_ON_B}, [OP_CZ] = {Z_ON_A, Z_ON_B},
    [OP_SWAP] = {X_ON_A | X_ON_B, Z_ON_A | Z_ON_B},
};

int qtc_is_axis_decided(const Frame *f, const uint64_t *pinned, unsigned axis, size_t a, size_t b) {
    const Row *rows[] = {&f->rows[2 * a], &f->rows[2 * a + 1], &f->rows[2 * b], &f->rows[2 * b + 1]}, *factors[4];
    size_t count = 0, low = f->width, high = 0, words = (f->n + 63) / 64;
    for (size_t i = 0; i < 4; i++) {
        if (!(axis >> i & 1)) continue;
        factors[count++] = rows[i];
        if (rows[i]->low < low) low = rows[i]->low;
        if (rows[i]->high > high) high = rows[i]->high;
    }
    for (size_t w = low * LANES; w < high * LANES && w < words; w++) {
        uint64_t x = 0, z = 0;
        for (size_t i = 0; i < count; i++) {
            if (w / LANES < factors[i]->low || w / LANES >= factors[i]->high) continue;
            const Block *block = &factors[i]->blocks[w / LANES - factors[i]->low];
            x ^= block->x[w % LANES];
            z ^= block->z[w % LANES];
        }
        if (x | (z & ~pinned[w])) return 0;
    }
    return 1;
}

int qtc_may_be_needless(const Frame *f, const uint64_t *pinned, uint32_t op, size_t a, size_t b) {
    for (size_t i = 0; i < 2 && AXES[op][i]; i++)
        if (qtc_is_axis_decided(f, pinned, AXES[op][i], a, b)) return 1;
    return op == OP_ID;
}

int qtc_note_site(PyObject *sites, uint32_t site) {
    PyObject *item = PyLong_FromUnsignedLong(site);
    int status = item ? PySet_Add(sites, item) : -1;
    Py_XDECREF(item);
    return status;
}

static uint32_t inverse(uint32_t op) {
    if (op == OP_S || op == OP_SX) return op + 1;
    return op == OP_SDG || op == OP_SXDG ? op - 1 : op;
}

static Record record_at(const char *records, size_t index) {
    Record r;
    memcpy(&r, records + index * sizeof r, sizeof r);
    return r;
}

/* Applies the gates one by one, and then undoes them: that is cheaper than a copy of a wide frame. */
static void screen_records(Frame *f, const uint64_t *pinned, const char *records, size_t count, PyObject *sites) {
    size_t done = 0;
    for (; done < count; done++) {
        Record r = record_at(records, done);
        if (r.a >= f->n || r.b >= f->n || r.op >= OP_COUNT || (r.op >= OP_CX && r.a == r.b)) {
            PyErr_SetString(PyExc_ValueError, "malformed gate record");
            break;
        }
        if (done % 65536 == 0 && PyErr_CheckSignals() < 0) break;
        if (qtc_may_be_needless(f, pinned, r.op, r.a, r.b) && qtc_note_site(sites, r.site) < 0) break;
        qtc_frame_gate(f, r.op, r.a, r.b);
    }
    while (done--) {
        Record r = record_at(records, done);
        qtc_frame_gate(f, inverse(r.op), r.a, r.b);
    }
}

PyObject *qtc_screen(PyObject *self, PyObject *args) {
    Frame *f;
    PyObject *mask, *sites;
    Py_buffer records;
    if (!PyArg_ParseTuple(args, "O!Oy*O!", FrameType, &f, &mask, &records, &PySet_Type, &sites)) return NULL;
    uint64_t *pinned = calloc(f->width * LANES, sizeof *pinned);
    if (!pinned) PyErr_NoMemory();
    else if (load(mask, pinned, f->n ? (f->n + 63) / 64 : 1, f->n) == 0)
        screen_records(f, pinned, records.buf, (size_t)records.len / sizeof(Record), sites);
    free(pinned);
    PyBuffer_Release(&records);
    if (f->is_out_of_memory) PyErr_NoMemory();
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}
