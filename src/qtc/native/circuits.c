/* Pushes detectors and observables backward through the steps of ir/circuits.py, and notes what each fault flips.
 *
 * A *row* is one detector or observable. At each point it is a product of Paulis and of earlier results. The product
 * is stored by its factors: each qubit has the set of rows that hold X on it and the set that hold Z, and each result
 * has the set of rows that hold it. A fault flips the rows with which it anticommutes. Signs play no part. */
#include "circuits.h"

enum { TURN, MEASURE, RESET, FEEDBACK, DETECTOR, OBSERVABLE, CHANNEL, ERROR_STEP, OPS };
enum { RECORD, X_BIT, Z_BIT, HEADER = 4, CHANNEL_TERMS = 4 };
enum { WORK_A_STEP = 64, WORK_A_STORED_WORD = 16, POLL_EVERY = 4096 };

typedef struct {
    uint32_t *at;
    size_t size, room;
} List; /* A set of rows is a list in ascending order. */

enum { LIVE, CLASHES, STARTS, ROWS, EVENTS, PLACES, OUTCOMES, RESULTS };

typedef struct {
    size_t qubits, measurements, recorded; /* `recorded` of the measurements lie before this point */
    uint32_t rows, observables, detectors, next_row;
    List *sets;             /* X and Z for each qubit, and then one for each measurement */
    unsigned char *clashed; /* by row */
    List merged, flipped, sums[1 << CHANNEL_TERMS], out[RESULTS];
    uint64_t work;
    int wants_faults, has_no_memory;
} Walk;

/* After a failure the lists are wrong but stay in bounds, and the walk ends with the step. */
static int reserve(Walk *walk, List *list, size_t size) {
    if (size <= list->room) return 1;
    uint32_t *at = size < UINT32_MAX / 8 ? PyMem_Realloc(list->at, (2 * size + 4) * sizeof *at) : NULL;
    if (!at) {
        walk->has_no_memory = 1;
        return 0;
    }
    list->at = at;
    list->room = 2 * size + 4;
    return 1;
}

static void append(Walk *walk, List *list, size_t word) {
    if (reserve(walk, list, list->size + 1)) list->at[list->size++] = (uint32_t)word;
}

/* into := a + b over GF(2), without the rows that have clashed. `into` is neither of the two. */
static void sum(Walk *walk, List *into, const List *a, const List *b) {
    size_t i = 0, j = 0;
    into->size = 0;
    if (!reserve(walk, into, a->size + b->size)) return;
    walk->work += 1 + a->size + b->size;
    while (i < a->size || j < b->size) {
        uint32_t row;
        if (j == b->size || (i < a->size && a->at[i] < b->at[j])) {
            row = a->at[i++];
        } else if (i == a->size || b->at[j] < a->at[i]) {
            row = b->at[j++];
        } else {
            i++, j++;
            continue;
        }
        if (!walk->clashed[row]) into->at[into->size++] = row;
    }
}

static void toggle(Walk *walk, List *set, const List *rows) {
    if (!rows->size) return;
    sum(walk, &walk->merged, set, rows);
    List old = *set;
    *set = walk->merged;
    walk->merged = old;
}

static List *result_set(Walk *walk, uint32_t lookback) {
    return &walk->sets[2 * walk->qubits + walk->recorded - lookback];
}

static void note_live(Walk *walk, const List *rows, size_t letter, size_t number) {
    for (size_t i = 0; i < rows->size; i++) {
        append(walk, &walk->out[LIVE], rows->at[i]);
        append(walk, &walk->out[LIVE], letter);
        append(walk, &walk->out[LIVE], number);
    }
    walk->work += WORK_A_STEP * rows->size; /* for the caller, which reads them */
}

/* Multiplies each of the rows by the terms. */
static void multiply(Walk *walk, const List *rows, const uint32_t *terms, size_t count) {
    for (; count--; terms += 2) {
        uint32_t letter = terms[0], number = terms[1];
        if (letter & X_BIT) toggle(walk, &walk->sets[2 * (size_t)number], rows);
        if (letter & Z_BIT) toggle(walk, &walk->sets[2 * (size_t)number + 1], rows);
        if (letter == RECORD && number <= walk->recorded) toggle(walk, result_set(walk, number), rows);
        if (letter == RECORD && number > walk->recorded) note_live(walk, rows, RECORD, number - walk->recorded);
    }
}

/* into := the rows that are flipped when these Paulis are applied and these results are inverted. */
static List *find_flipped(Walk *walk, List *into, const uint32_t *terms, size_t count) {
    into->size = 0;
    for (; count--; terms += 2) {
        uint32_t letter = terms[0], number = terms[1];
        if (letter & X_BIT) toggle(walk, into, &walk->sets[2 * (size_t)number + 1]);
        if (letter & Z_BIT) toggle(walk, into, &walk->sets[2 * (size_t)number]);
        if (letter == RECORD && number <= walk->recorded) toggle(walk, into, result_set(walk, number));
    }
    return into;
}

/* Gives up the rows that fail to commute with the product of a step. */
static void require_commuting(Walk *walk, const uint32_t *step, size_t offset) {
    const List *rows = find_flipped(walk, &walk->flipped, step + HEADER, step[3]);
    for (size_t i = 0; i < rows->size; i++) {
        walk->clashed[rows->at[i]] = 1;
        append(walk, &walk->out[CLASHES], rows->at[i]);
        append(walk, &walk->out[CLASHES], offset);
    }
}

/* The matrix wants the observables after the detectors, and here they come first. */
static void add_column(Walk *walk, const List *rows, size_t event, size_t offset, size_t outcome) {
    List *all = &walk->out[ROWS];
    if (!rows->size || !reserve(walk, all, all->size + rows->size)) return;
    size_t observables = 0;
    while (observables < rows->size && rows->at[observables] < walk->observables) observables++;
    for (size_t i = observables; i < rows->size; i++) all->at[all->size++] = rows->at[i] - walk->observables;
    for (size_t i = 0; i < observables; i++) all->at[all->size++] = rows->at[i] + walk->detectors;
    append(walk, &walk->out[STARTS], all->size);
    append(walk, &walk->out[EVENTS], event);
    append(walk, &walk->out[PLACES], offset);
    append(walk, &walk->out[OUTCOMES], outcome);
    walk->work += WORK_A_STORED_WORD * (rows->size + 4);
}

static void add_channel(Walk *walk, const uint32_t *step, size_t offset) {
    for (size_t outcome = 1; outcome < (size_t)1 << step[3] && step[1] >> outcome; outcome++) {
        size_t term = (size_t)lowest_bit(outcome), first = (size_t)1 << term;
        if (outcome == first) find_flipped(walk, &walk->sums[outcome], step + HEADER + 2 * term, 1);
        else sum(walk, &walk->sums[outcome], &walk->sums[first], &walk->sums[outcome - first]);
        if (step[1] >> outcome & 1) add_column(walk, &walk->sums[outcome], offset, offset, outcome);
    }
}

static void multiply_row(Walk *walk, uint32_t row, const uint32_t *terms, size_t count) {
    List one = {&row, 1, 1};
    multiply(walk, &one, terms, count);
}

/* `event` is that of the ERROR after this step, if the two belong together, and otherwise SIZE_MAX. */
static void step_back(Walk *walk, const uint32_t *step, size_t offset, size_t *event) {
    const uint32_t argument = step[1], count = step[3], *terms = step + HEADER;
    switch (step[0]) {
    case TURN:
        if (argument % 2) require_commuting(walk, step, offset);
        if (argument % 4 == 2) multiply(walk, find_flipped(walk, &walk->flipped, terms, count), terms, count);
        break;
    case MEASURE: {
        List *holders = result_set(walk, 1);
        require_commuting(walk, step, offset);
        multiply(walk, holders, terms, count);
        PyMem_Free(holders->at);
        *holders = (List){NULL, 0, 0};
        walk->recorded--;
        break;
    }
    case RESET:
        require_commuting(walk, step, offset);
        walk->sets[2 * (size_t)terms[1]].size = walk->sets[2 * (size_t)terms[1] + 1].size = 0;
        break;
    case FEEDBACK: multiply(walk, find_flipped(walk, &walk->flipped, terms, 1), terms + 2, 1); break;
    case DETECTOR:
        if (argument && argument <= walk->next_row - walk->observables)
            multiply_row(walk, walk->next_row - argument, terms, count);
        multiply_row(walk, walk->next_row++, terms, count);
        break;
    case OBSERVABLE: multiply_row(walk, argument, terms, count); break;
    case CHANNEL:
        if (walk->wants_faults) add_channel(walk, step, offset);
        break;
    case ERROR_STEP:
        if (*event == SIZE_MAX) *event = offset;
        if (walk->wants_faults) add_column(walk, find_flipped(walk, &walk->flipped, terms, count), *event, offset, 0);
        if (!argument) *event = SIZE_MAX;
        break;
    }
}

static int is_term(const Walk *walk, const uint32_t *term) {
    return term[0] == RECORD ? term[1] > 0 : term[0] <= (X_BIT | Z_BIT) && term[1] < walk->qubits;
}

static int is_step(const Walk *walk, const uint32_t *step, size_t words) {
    if (words < HEADER || step[0] >= OPS || step[3] > (words - HEADER) / 2) return 0;
    for (size_t i = 0; i < step[3]; i++) {
        const uint32_t *term = step + HEADER + 2 * i;
        if (!is_term(walk, term) || (term[0] == RECORD && step[0] <= RESET)) return 0;
    }
    if (step[0] == RESET) return step[3] == 1;
    if (step[0] == FEEDBACK) return step[3] == 2;
    if (step[0] == OBSERVABLE) return step[1] < walk->observables;
    return step[0] != CHANNEL || step[3] <= CHANNEL_TERMS;
}

static int refuse(const char *message) {
    PyErr_SetString(PyExc_ValueError, message);
    return -1;
}

/* Checks the steps, counts them by kind, and lists where each starts. */
static int survey(Walk *walk, const uint32_t *words, size_t size, List *offsets) {
    for (size_t at = 0; at < size; at += HEADER + 2 * (size_t)words[at + 3]) {
        if (!is_step(walk, words + at, size - at)) return refuse("a malformed step");
        append(walk, offsets, at);
        walk->measurements += words[at] == MEASURE;
        walk->detectors += words[at] == DETECTOR;
    }
    walk->recorded = walk->measurements;
    walk->next_row = walk->rows;
    return 0;
}

/* Returns -1 with an exception set, and otherwise 0, even if the allowance has run out. */
static int walk_back(Walk *walk, const Py_buffer *steps, const Py_buffer *live, double allowance, List *offsets) {
    const uint32_t *words = steps->buf, *factors = live->buf;
    if (steps->len % 4 || live->len % 12 || (uint64_t)steps->len / 4 > INT32_MAX) return refuse("a malformed buffer");
    if ((steps->len && (uintptr_t)words % 4) || (live->len && (uintptr_t)factors % 4)) return refuse("an unaligned buffer");
    if (survey(walk, words, (size_t)steps->len / 4, offsets) < 0) return -1;
    walk->sets = PyMem_Calloc(2 * walk->qubits + walk->measurements + 1, sizeof(List));
    walk->clashed = PyMem_Calloc((size_t)walk->rows + walk->detectors + 1, 1);
    if (!walk->sets || !walk->clashed) return PyErr_NoMemory(), -1;
    for (size_t at = 0; at < (size_t)live->len / 4; at += 3) {
        if (factors[at] >= walk->rows || !is_term(walk, factors + at + 1)) return refuse("a malformed row");
        multiply_row(walk, factors[at], factors + at + 1, 1);
    }
    append(walk, &walk->out[STARTS], 0);
    walk->work += 2 * walk->qubits;
    size_t event = SIZE_MAX;
    for (size_t left = offsets->size; left-- && !walk->has_no_memory;) {
        if (left % POLL_EVERY == 0 && PyErr_CheckSignals() < 0) return -1;
        if ((double)(walk->work / WORK_A_STEP) > allowance) return 0;
        step_back(walk, words + offsets->at[left], offsets->at[left], &event);
        walk->work += HEADER;
    }
    for (size_t set = 0; set < 2 * walk->qubits; set++) note_live(walk, &walk->sets[set], set % 2 ? Z_BIT : X_BIT, set / 2);
    return walk->has_no_memory ? (PyErr_NoMemory(), -1) : 0;
}

/* The steps spent, and then each list as bytes. */
static PyObject *results(Walk *walk) {
    PyObject *all = PyTuple_New(1 + RESULTS);
    for (int i = 0; all && i <= RESULTS; i++) {
        PyObject *item;
        if (i == 0) {
            item = PyLong_FromUnsignedLongLong(walk->work / WORK_A_STEP);
        } else {
            List *list = &walk->out[i - 1];
            item = PyBytes_FromStringAndSize((const char *)list->at, (Py_ssize_t)(4 * list->size));
            PyMem_Free(list->at);
            list->at = NULL;
        }
        if (!item || PyTuple_SetItem(all, i, item) < 0) Py_CLEAR(all);
    }
    return all;
}

PyObject *qtc_push_back(PyObject *self, PyObject *args) {
    Py_buffer steps, live;
    int qubits, observables, rows, wants_faults;
    double allowance;
    if (!PyArg_ParseTuple(args, "y*y*iiipd", &steps, &live, &qubits, &observables, &rows, &wants_faults, &allowance))
        return NULL;
    Walk walk = {.qubits = (size_t)qubits, .rows = (uint32_t)rows, .observables = (uint32_t)observables};
    walk.wants_faults = wants_faults;
    List offsets = {NULL, 0, 0};
    PyObject *answer = NULL;
    if (qubits < 0 || qubits > UINT16_MAX || observables < 0 || rows < observables) refuse("a size out of range");
    else if (walk_back(&walk, &steps, &live, allowance, &offsets) == 0) answer = results(&walk);
    for (size_t i = 0; walk.sets && i < 2 * walk.qubits + walk.measurements; i++) PyMem_Free(walk.sets[i].at);
    for (size_t i = 0; i < 1 << CHANNEL_TERMS; i++) PyMem_Free(walk.sums[i].at);
    for (size_t i = 0; i < RESULTS; i++) PyMem_Free(walk.out[i].at);
    PyMem_Free(walk.sets);
    PyMem_Free(walk.clashed);
    PyMem_Free(walk.merged.at);
    PyMem_Free(walk.flipped.at);
    PyMem_Free(offsets.at);
    PyBuffer_Release(&steps);
    PyBuffer_Release(&live);
    return answer;
}
