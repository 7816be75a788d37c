/* Turns a run of scanned statements into packed gates, by the template of each statement's variant.
 *
 * A template (see ir/lower/fastpaths/templates.py) is 32-bit words: the number of operands and of gates; for each operand the
 * first wire of its register, the register's size, and the number of its hole or NO_HOLE; for each gate its opcode and
 * two operand numbers. */
#include "native.h"

#define NO_HOLE UINT32_MAX
#define MAX_OPERANDS 8

static inline uint32_t word_at(const void *words, size_t index) {
    uint32_t word;
    memcpy(&word, (const char *)words + 4 * index, 4);
    return word;
}

/* Finds the wires of one statement. Anything wrong with it is left for the general path to report. */
static int find_wires(const char *template, size_t operands, const Py_buffer *holes, size_t first_hole, size_t limit,
                      uint32_t *wires) {
    for (size_t i = 0; i < operands; i++) {
        uint32_t size = word_at(template, 3 + 3 * i), hole = word_at(template, 4 + 3 * i), index = 0;
        if (hole != NO_HOLE) {
            if (first_hole + hole >= (size_t)holes->len / 4) return 0;
            index = word_at(holes->buf, first_hole + hole);
        }
        wires[i] = word_at(template, 2 + 3 * i) + index;
        if (index >= size || wires[i] >= limit) return 0;
        for (size_t j = 0; j < i; j++)
            if (wires[j] == wires[i]) return 0;
    }
    return 1;
}

PyObject *qtc_pack(PyObject *self, PyObject *args) {
    Py_buffer pieces, holes, used;
    Py_ssize_t at, stop, base;
    PyObject *templates;
    if (!PyArg_ParseTuple(args, "y*y*nnnO!w*", &pieces, &holes, &at, &stop, &base, &PyList_Type, &templates, &used))
        return NULL;
    Growing out = {0};
    size_t limit = used.len < 65536 ? (size_t)used.len : 65536;
    for (; at >= 0 && at < stop && at < pieces.len / 16; at++) {
        size_t variant = word_at(pieces.buf, 4 * (size_t)at + 2);
        if (variant >= (size_t)PyList_GET_SIZE(templates)) break;
        PyObject *entry = PyList_GET_ITEM(templates, variant);
        if (!PyBytes_Check(entry) || PyBytes_GET_SIZE(entry) < 8) break;
        const char *template = PyBytes_AS_STRING(entry);
        size_t operands = word_at(template, 0), gates = word_at(template, 1);
        uint32_t wires[MAX_OPERANDS] = {0};
        if (operands > MAX_OPERANDS || (size_t)PyBytes_GET_SIZE(entry) != 8 + 12 * (operands + gates)) break;
        if (!find_wires(template, operands, &holes, word_at(pieces.buf, 4 * (size_t)at + 3), limit, wires)) break;
        char *place = gates ? grow(&out, gates * sizeof(Record)) : NULL;
        if (gates && !place) break;
        for (size_t i = 0; i < operands; i++) ((char *)used.buf)[wires[i]] = 1;
        for (size_t g = 0, word = 2 + 3 * operands; g < gates; g++, word += 3) {
            Record r = {(uint32_t)base + word_at(pieces.buf, 4 * (size_t)at),
                        (uint16_t)wires[word_at(template, word + 1) % MAX_OPERANDS],
                        (uint16_t)wires[word_at(template, word + 2) % MAX_OPERANDS], word_at(template, word)};
            memcpy(place + g * sizeof r, &r, sizeof r);
        }
    }
    PyBuffer_Release(&pieces);
    PyBuffer_Release(&holes);
    PyBuffer_Release(&used);
    PyObject *result = PyErr_Occurred() ? NULL : Py_BuildValue("nN", at, finish(&out));
    Py_XDECREF(out.bytes);
    return result;
}
