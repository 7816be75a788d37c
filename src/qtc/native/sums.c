/* The machine's Boolean functions, and the signs that it keeps as such. */
#include "machine.h"

void qtc_fail_for_memory(Machine *m) {
    if (!m->has_failed) PyErr_NoMemory();
    m->has_failed = 1;
}

static int reserve(Machine *m, Sum *s, size_t count) {
    if (count <= s->room) return 1;
    uint32_t *atoms = realloc(s->atoms, (2 * count + 4) * sizeof *atoms);
    if (!atoms) return qtc_fail_for_memory(m), 0;
    s->atoms = atoms;
    s->room = 2 * count + 4;
    return 1;
}

void qtc_append(Machine *m, Sum *to, const uint32_t *atoms, size_t count) {
    if (!count || !reserve(m, to, to->count + count)) return;
    memcpy(to->atoms + to->count, atoms, count * sizeof *atoms);
    to->count += count;
}

/* to ^= atoms */
void qtc_add(Machine *m, Sum *to, const uint32_t *atoms, size_t count) {
    if (!count) return;
    m->work += count;
    /* A new outcome comes after all the others, and so costs the same however long the sum is. */
    if (!to->count || to->atoms[to->count - 1] < atoms[0]) {
        qtc_append(m, to, atoms, count);
        return;
    }
    if (!reserve(m, &m->merged, to->count + count)) return;
    m->work += to->count;
    uint32_t *out = m->merged.atoms;
    size_t i = 0, j = 0;
    while (i < to->count && j < count) {
        if (to->atoms[i] < atoms[j]) *out++ = to->atoms[i++];
        else if (atoms[j] < to->atoms[i]) *out++ = atoms[j++];
        else i++, j++;
    }
    while (i < to->count) *out++ = to->atoms[i++];
    while (j < count) *out++ = atoms[j++];
    to->count = 0;
    qtc_append(m, to, m->merged.atoms, (size_t)(out - m->merged.atoms));
}

void qtc_add_constant(Machine *m, Sum *to, int value) {
    static const uint32_t one = 0;
    if (value) qtc_add(m, to, &one, 1);
}

/* Adds a new variable: the outcome of this step. */
void qtc_add_fresh(Machine *m, Sum *to, size_t step) {
    uint32_t atom = m->next_atom++, origin = (uint32_t)step;
    qtc_append(m, &m->origins, &origin, 1);
    qtc_add(m, to, &atom, 1);
}

static int by_number(const void *a, const void *b) {
    uint32_t first = *(const uint32_t *)a, second = *(const uint32_t *)b;
    return (first > second) - (first < second);
}

void qtc_read_sum(Machine *m, PyObject *atoms, Sum *to) {
    PyObject *iterator = atoms ? PyObject_GetIter(atoms) : NULL, *item;
    to->count = 0;
    while (iterator && !PyErr_Occurred() && (item = PyIter_Next(iterator))) {
        uint32_t atom = (uint32_t)PyLong_AsUnsignedLong(item);
        Py_DECREF(item);
        qtc_append(m, to, &atom, 1);
    }
    Py_XDECREF(iterator);
    if (PyErr_Occurred()) m->has_failed = 1;
    if (to->count > 1) qsort(to->atoms, to->count, sizeof *to->atoms, by_number);
}

PyObject *qtc_frozen(const uint32_t *atoms, size_t count) {
    PyObject *set = PyFrozenSet_New(NULL);
    for (size_t i = 0; set && i < count; i++) {
        PyObject *atom = PyLong_FromUnsignedLong(atoms[i]);
        if (!atom || PySet_Add(set, atom) < 0) Py_CLEAR(set);
        Py_XDECREF(atom);
    }
    return set;
}

Sum *qtc_sign_of(Machine *m, size_t qubit, int half) {
    uint32_t number = (uint32_t)(2 * qubit) + (uint32_t)half;
    Sign *sign = &m->signs[number];
    if (sign->is_borrowed || m->has_failed) return &sign->sum;
    sign->is_borrowed = 1;
    sign->sum.count = 0;
    qtc_append(m, &m->borrowed_signs, &number, 1);
    if (!m->has_failed && m->has_sign[half][qubit / 64] & bit_of(qubit)) {
        PyObject *key = PyLong_FromSize_t(qubit), *atoms = key ? PyObject_GetItem(m->sign_tables[half], key) : NULL;
        qtc_read_sum(m, atoms, &sign->sum);
        Py_XDECREF(key);
        Py_XDECREF(atoms);
    }
    return &sign->sum;
}

void qtc_toggle_sign(Machine *m, size_t qubit, int half, const Sum *when) {
    Sum *sign = qtc_sign_of(m, qubit, half);
    qtc_add(m, sign, when->atoms, when->count);
    if (sign->count) m->has_sign[half][qubit / 64] |= bit_of(qubit);
    else m->has_sign[half][qubit / 64] &= ~bit_of(qubit);
}

void qtc_clear_sign(Machine *m, size_t qubit, int half) {
    qtc_sign_of(m, qubit, half)->count = 0;
    m->has_sign[half][qubit / 64] &= ~bit_of(qubit);
}

/* The condition under which F anticommutes with the virtual Pauli. */
void qtc_sign_under(Machine *m, const Row *p, Sum *out) {
    out->count = 0;
    for (size_t w = first_word(p); w < end_word(m, p); w++)
        for (int half = ON_X; half <= ON_Z; half++)
            for (uint64_t left = *word_of(p, w, !half) & m->has_sign[half][w]; left; left &= left - 1) {
                const Sum *sign = qtc_sign_of(m, 64 * w + (size_t)lowest_bit(left), half);
                qtc_add(m, out, sign->atoms, sign->count);
            }
}

/* Applies the virtual Pauli where `when` holds. */
void qtc_flip(Machine *m, const Row *p, const Sum *when) {
    for (size_t w = first_word(p); when->count && w < end_word(m, p); w++)
        for (int half = ON_X; half <= ON_Z; half++) {
            uint64_t signed_qubits = half == ON_X ? m->pinned[w] | m->cored[w] : m->cored[w];
            for (uint64_t left = *word_of(p, w, half) & signed_qubits; left; left &= left - 1)
                qtc_toggle_sign(m, 64 * w + (size_t)lowest_bit(left), half, when);
        }
}

static int return_sign(PyObject *table, size_t qubit, const Sum *sum) {
    PyObject *key = PyLong_FromSize_t(qubit), *atoms = key && sum->count ? qtc_frozen(sum->atoms, sum->count) : NULL;
    if (atoms) PyDict_SetItem(table, key, atoms);
    else if (!PyErr_Occurred() && PyDict_Contains(table, key) > 0) PyDict_DelItem(table, key);
    Py_XDECREF(key);
    Py_XDECREF(atoms);
    return !PyErr_Occurred();
}

void qtc_return_signs(Machine *m) {
    for (size_t i = 0; i < m->borrowed_signs.count; i++) {
        uint32_t number = m->borrowed_signs.atoms[i];
        m->signs[number].is_borrowed = 0;
        if (!m->has_failed && !return_sign(m->sign_tables[number % 2], number / 2, &m->signs[number].sum)) m->has_failed = 1;
    }
    m->borrowed_signs.count = 0;
}
