/* Looks for a small failing set, with no promise to find one.

Sets grow by a column at a time, as in the exhaustive search, but of each size only those that light the fewest
detectors are kept. A set is dropped if an earlier one flipped the same rows, which drives the search outwards. */
#include "search.h"

enum { MOST_LIT = 48, MOST_STATES = 1 << 23 };

typedef struct {
    uint64_t hash; /* of all the rows that the set flips */
    uint32_t parent, column;
} State;

typedef struct {
    uint32_t count, rows[MOST_LIT];
} Lit;

typedef struct {
    Matrix matrix;
    Transpose transposed;
    uint64_t *hashes; /* of each column */
    uint32_t width;
    uint32_t reach; /* Only columns whose detectors all come before this one are used. */
    State *states; /* State 0 is the empty set. */
    uint32_t state_count, layer_start;
    Lit *lit, *next_lit; /* of the states of the last layer, and of the one being made */
    /* The candidates for the next layer: `width` places for each number of lit detectors. */
    State *candidates;
    uint32_t filled[MOST_LIT + 1];
    uint32_t most_lit; /* There are enough candidates with at most this many. */
    uint64_t *seen;    /* hashes, in a table that forgets on a collision */
    size_t seen_mask;
    char *is_lit;
    uint64_t work;
} Beam;

static int is_in_reach(const Beam *beam, uint32_t column) {
    const Matrix *matrix = &beam->matrix;
    return matrix->ends[column] == matrix->starts[column] || matrix->rows[matrix->ends[column] - 1] < beam->reach;
}

static void offer(Beam *beam, uint32_t parent, uint32_t column, uint32_t count) {
    if (count > beam->most_lit || beam->filled[count] == beam->width || !is_in_reach(beam, column)) return;
    uint64_t hash = beam->states[parent].hash ^ beam->hashes[column];
    beam->work += 8;
    if (!hash || beam->seen[hash & beam->seen_mask] == hash) return;
    beam->seen[hash & beam->seen_mask] = hash;
    beam->candidates[(size_t)count * beam->width + beam->filled[count]++] = (State){hash, parent, column};
    if (beam->filled[count] == beam->width) beam->most_lit = count;
}

static void offer_children(Beam *beam, uint32_t parent, const Lit *lit) {
    const Matrix *matrix = &beam->matrix;
    const Transpose *transposed = &beam->transposed;
    uint32_t detector = lit->rows[0];
    for (uint32_t at = 0; at < lit->count; at++) {
        beam->is_lit[lit->rows[at]] = 1;
        if (degree(transposed, lit->rows[at]) < degree(transposed, detector)) detector = lit->rows[at];
    }
    for (uint32_t at = transposed->starts[detector]; at < transposed->starts[detector + 1]; at++) {
        uint32_t column = transposed->columns[at], width = matrix->ends[column] - matrix->starts[column], shared = 0;
        for (uint32_t entry = matrix->starts[column]; entry < matrix->ends[column]; entry++)
            shared += (uint32_t)beam->is_lit[matrix->rows[entry]];
        beam->work += 2 + width;
        offer(beam, parent, column, lit->count + width - 2 * shared);
    }
    for (uint32_t at = 0; at < lit->count; at++) beam->is_lit[lit->rows[at]] = 0;
}

/* Makes the best candidates the last layer, those with the fewest lit detectors first. */
static void admit(Beam *beam) {
    const Matrix *matrix = &beam->matrix;
    uint32_t admitted = 0;
    for (uint32_t count = 0; count <= MOST_LIT; count++) {
        for (uint32_t at = 0; at < beam->filled[count] && admitted < beam->width; at++) {
            State state = beam->candidates[(size_t)count * beam->width + at];
            const Lit *before = &beam->lit[state.parent - beam->layer_start];
            uint32_t sum[MOST_LIT + 1];
            add_rows(before->rows, before->rows + before->count, matrix->rows + matrix->starts[state.column],
                     matrix->rows + matrix->ends[state.column], sum);
            beam->next_lit[admitted].count = count;
            memcpy(beam->next_lit[admitted].rows, sum, count * sizeof *sum);
            beam->states[beam->state_count + admitted++] = state;
        }
        beam->filled[count] = 0;
    }
    Lit *spare = beam->lit;
    beam->lit = beam->next_lit;
    beam->next_lit = spare;
    beam->layer_start = beam->state_count;
    beam->state_count += admitted;
    beam->most_lit = MOST_LIT;
    beam->work += 32 * (uint64_t)admitted;
}

/* Writes the columns of a failing set, of which some may come twice, and returns how many; or -1 on a signal. */
static int sweep(Beam *beam, int most_layers, uint32_t *found) {
    const Matrix *matrix = &beam->matrix;
    for (uint32_t column = 0; column < matrix->columns; column++) {
        beam->hashes[column] = hash_of_column(matrix, column);
        if (flips_observable(matrix, column)) offer(beam, 0, column, matrix->ends[column] - matrix->starts[column]);
    }
    for (int size = 1;; size++) {
        admit(beam);
        if (beam->layer_start == beam->state_count) return 0;
        /* The hash of a state is not zero, so one that lights no detector flips an observable. */
        if (!beam->lit[0].count) {
            for (uint32_t state = beam->layer_start; state; state = beam->states[state].parent)
                *found++ = beam->states[state].column;
            return size;
        }
        if (size == most_layers) return 0;
        if (PyErr_CheckSignals() < 0) return -1;
        for (uint32_t state = beam->layer_start; state < beam->state_count; state++)
            offer_children(beam, state, &beam->lit[state - beam->layer_start]);
    }
}

PyObject *qtc_search_beam(PyObject *self, PyObject *args) {
    PyObject *tuple, *result = NULL;
    int size, width, reach;
    if (!PyArg_ParseTuple(args, "O!iii", &PyTuple_Type, &tuple, &size, &width, &reach)) return NULL;
    if (size < 1 || width < 1 || reach < 0 || width > MOST_STATES / size) {
        PyErr_SetString(PyExc_ValueError, "the size, the width or the reach of the beam is out of range");
        return NULL;
    }
    Beam beam = {.width = (uint32_t)width, .reach = (uint32_t)reach, .state_count = 1, .most_lit = MOST_LIT};
    size_t states = (size_t)size * beam.width;
    uint32_t *found = NULL;
    beam.seen_mask = power_of_two_above(4 * states) - 1;
    if (matrix_read(tuple, &beam.matrix) < 0 || matrix_transpose(&beam.matrix, &beam.transposed) < 0) goto done;
    if (!(beam.hashes = zeroed(beam.matrix.columns, sizeof(uint64_t)))) goto done;
    if (!(beam.states = zeroed(states + 1, sizeof(State)))) goto done;
    if (!(beam.lit = zeroed(beam.width, sizeof(Lit))) || !(beam.next_lit = zeroed(beam.width, sizeof(Lit)))) goto done;
    if (!(beam.candidates = zeroed((MOST_LIT + 1) * (size_t)beam.width, sizeof(State)))) goto done;
    if (!(beam.seen = zeroed(beam.seen_mask + 1, sizeof(uint64_t)))) goto done;
    if (!(beam.is_lit = zeroed(beam.matrix.detectors, 1)) || !(found = zeroed((size_t)size, sizeof *found))) goto done;
    beam.work = 8 * (uint64_t)beam.matrix.starts[beam.matrix.columns];
    int length = sweep(&beam, size, found);
    if (length < 0) goto done;
    result = Py_BuildValue("NK", bytes_of_numbers(found, (size_t)length),
                           (unsigned long long)(beam.work / WORK_A_STEP));
done:
    matrix_free(&beam.matrix);
    transpose_free(&beam.transposed);
    free(beam.hashes);
    free(beam.states);
    free(beam.lit);
    free(beam.next_lit);
    free(beam.candidates);
    free(beam.seen);
    free(beam.is_lit);
    free(found);
    return result;
}
