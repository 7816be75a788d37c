/* State vectors without rounding, for circuits of Clifford and T gates. An amplitude is a + bω + cω² + dω³, with whole
 * a, b, c and d and ω = exp(iπ/4). Vectors are not normalised: all that matters is which amplitudes are zero. */
#include "circuits.h"

typedef struct {
    int64_t of[4];
} Amplitude;

/* Multiplies the states on which i^quarters X^x Z^z is -1 by ω^eighths. */
typedef struct {
    uint32_t x, z, quarters, eighths;
} Turn;

enum { MOST_QUBITS = 30, MOST_BITS = 60 }; /* A turn adds two bits at most. */

static inline Amplitude rotated(Amplitude a, uint32_t eighths) {
    const int64_t circle[8] = {a.of[0], a.of[1], a.of[2], a.of[3], -a.of[0], -a.of[1], -a.of[2], -a.of[3]};
    Amplitude result;
    for (uint32_t i = 0; i < 4; i++) result.of[i] = circle[(i - eighths) & 7];
    return result;
}

/* Twice the turn is (1 + P) + ω^eighths (1 - P). `other` is the amplitude that P moves to the place of `own`. */
static inline Amplitude turned(Amplitude own, Amplitude other, size_t other_index, const Turn *turn) {
    Amplitude moved = rotated(other, 2 * turn->quarters + 4 * (uint32_t)parity(other_index & turn->z)), result;
    for (int i = 0; i < 4; i++) result.of[i] = own.of[i] - moved.of[i];
    result = rotated(result, turn->eighths);
    for (int i = 0; i < 4; i++) result.of[i] += own.of[i] + moved.of[i];
    return result;
}

static void apply(Amplitude *state, size_t size, const Turn *turn) {
    for (size_t i = 0; i < size; i++) {
        size_t j = i ^ turn->x;
        if (j < i) continue;
        Amplitude first = state[i], second = state[j];
        state[i] = turned(first, second, j, turn);
        state[j] = turned(second, first, i, turn);
    }
}

/* Divides by the largest power of two that divides all. Returns the OR of the magnitudes that are left. */
static uint64_t shrink(Amplitude *state, size_t size) {
    uint64_t all = 0;
    for (size_t i = 0; i < size; i++)
        for (int k = 0; k < 4; k++) all |= state[i].of[k] < 0 ? 0 - (uint64_t)state[i].of[k] : (uint64_t)state[i].of[k];
    int twos = all ? lowest_bit(all) : 0;
    for (size_t i = 0; twos && i < size; i++)
        for (int k = 0; k < 4; k++) {
            int64_t value = state[i].of[k];
            state[i].of[k] = value < 0 ? -(int64_t)((0 - (uint64_t)value) >> twos) : value >> twos;
        }
    return all >> twos;
}

/* Chooses among the eight multiples by powers of ω, so that equal states more often have equal bytes. */
static void fix_phase(Amplitude *state, size_t size) {
    const Amplitude zero = {{0}};
    size_t first = 0;
    while (!memcmp(&state[first], &zero, sizeof zero)) first++;
    Amplitude best = state[first];
    uint32_t chosen = 0;
    for (uint32_t eighths = 1; eighths < 8; eighths++) {
        Amplitude other = rotated(state[first], eighths);
        if (memcmp(&other, &best, sizeof best) < 0) best = other, chosen = eighths;
    }
    for (size_t i = first; chosen && i < size; i++) state[i] = rotated(state[i], chosen);
}

/* The state of the other qubits where one qubit has this outcome, or None if it cannot have it. */
static PyObject *part(const Amplitude *state, size_t size, int qubit, size_t outcome, Amplitude *kept) {
    size_t count = 0;
    for (size_t i = 0; i < size; i++)
        if ((i >> qubit & 1) == outcome) kept[count++] = state[i];
    if (!shrink(kept, count)) Py_RETURN_NONE;
    if (count == 1) kept[0] = (Amplitude){{1, 0, 0, 0}};
    fix_phase(kept, count);
    return PyBytes_FromStringAndSize((const char *)kept, (Py_ssize_t)(count * sizeof *kept));
}

/* `state` has room for `full` amplitudes, and is zero after the first `size`. Returns -1 with an exception set. */
static int apply_all(Amplitude *state, size_t size, size_t full, const char *turns, size_t count) {
    for (size_t at = 0;; at++) {
        if (shrink(state, size) >> MOST_BITS) return PyErr_SetString(PyExc_OverflowError, "an amplitude is too long"), -1;
        if (at == count) return 0;
        Turn turn;
        memcpy(&turn, turns + at * sizeof turn, sizeof turn);
        if ((turn.x | turn.z) >= full) return PyErr_SetString(PyExc_ValueError, "a turn reaches past the last qubit"), -1;
        if (PyErr_CheckSignals() < 0) return -1;
        while (turn.x >= size) size *= 2;
        apply(state, size, &turn);
    }
}

PyObject *qtc_turn_and_split(PyObject *self, PyObject *args) {
    const char *given, *turns;
    Py_ssize_t given_bytes, turn_bytes;
    int qubits, qubit;
    if (!PyArg_ParseTuple(args, "y#y#ii", &given, &given_bytes, &turns, &turn_bytes, &qubits, &qubit)) return NULL;
    size_t size = (size_t)given_bytes / sizeof(Amplitude);
    if (qubit < 0 || qubit >= qubits || qubits > MOST_QUBITS || !size || size & (size - 1) || size > (size_t)1 << qubits ||
        given_bytes % sizeof(Amplitude) || turn_bytes % sizeof(Turn))
        return PyErr_SetString(PyExc_ValueError, "a size out of range"), NULL;
    size_t full = (size_t)1 << qubits;
    Amplitude *state = PyMem_Calloc(full + full / 2, sizeof *state);
    if (!state) return PyErr_NoMemory();
    memcpy(state, given, (size_t)given_bytes);
    PyObject *zero = NULL, *one = NULL, *both = NULL;
    if (apply_all(state, size, full, turns, (size_t)turn_bytes / sizeof(Turn)) == 0 &&
        (zero = part(state, full, qubit, 0, state + full)) && (one = part(state, full, qubit, 1, state + full)))
        both = PyTuple_Pack(2, zero, one);
    Py_XDECREF(zero);
    Py_XDECREF(one);
    PyMem_Free(state);
    return both;
}
