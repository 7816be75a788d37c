/* Reads a sparse matrix of faults, projects it on to some of its rows, and finds which rows belong together. */
#include "search.h"

static int malformed(void) {
    PyErr_SetString(PyExc_ValueError, "the matrix of faults is malformed");
    return -1;
}

static uint32_t *read_numbers(PyObject *object, uint32_t *count) {
    Py_buffer view;
    if (PyObject_GetBuffer(object, &view, PyBUF_SIMPLE) < 0) return NULL;
    uint32_t *numbers = NULL;
    size_t length = (size_t)view.len / sizeof *numbers;
    if ((size_t)view.len % sizeof *numbers || length >= INT32_MAX) malformed();
    else numbers = zeroed(length, sizeof *numbers);
    if (numbers && length) memcpy(numbers, view.buf, (size_t)view.len);
    *count = (uint32_t)length;
    PyBuffer_Release(&view);
    return numbers;
}

int matrix_read(PyObject *tuple, Matrix *matrix) {
    int detectors, observables;
    PyObject *starts, *rows;
    uint32_t start_count, entries;
    if (!PyArg_ParseTuple(tuple, "iiOO", &detectors, &observables, &starts, &rows)) return -1;
    if (detectors < 0 || observables < 0 || observables >= INT32_MAX - detectors) return malformed();
    if (!(matrix->starts = read_numbers(starts, &start_count))) return -1;
    if (!(matrix->rows = read_numbers(rows, &entries))) return -1;
    if (!start_count || matrix->starts[0]) return malformed();
    matrix->detectors = (uint32_t)detectors;
    matrix->height = (uint32_t)(detectors + observables);
    matrix->columns = start_count - 1;
    if (!(matrix->ends = zeroed(matrix->columns, sizeof(uint32_t)))) return -1;
    for (uint32_t column = 0; column < matrix->columns; column++) {
        uint32_t start = matrix->starts[column], end = matrix->starts[column + 1], width = 0;
        if (end < start || end > entries) return malformed();
        for (uint32_t at = start; at < end; at++) {
            uint32_t row = matrix->rows[at];
            if (row >= matrix->height || (at > start && row <= matrix->rows[at - 1])) return malformed();
            if (row < matrix->detectors) width++;
        }
        matrix->ends[column] = start + width;
        if (width > matrix->widest) matrix->widest = width;
    }
    return 0;
}

void matrix_free(Matrix *matrix) {
    free(matrix->starts);
    free(matrix->rows);
    free(matrix->ends);
}

int matrix_transpose(const Matrix *matrix, Transpose *result) {
    uint32_t entries = matrix->starts[matrix->columns];
    if (!(result->starts = zeroed(matrix->height + 1, sizeof(uint32_t)))) return -1;
    if (!(result->columns = zeroed(entries, sizeof(uint32_t)))) return -1;
    for (uint32_t at = 0; at < entries; at++) result->starts[matrix->rows[at]]++;
    for (uint32_t row = 0; row < matrix->height; row++) result->starts[row + 1] += result->starts[row];
    /* Each row fills from its end, which leaves its start behind. */
    for (uint32_t column = matrix->columns; column--;)
        for (uint32_t at = matrix->starts[column]; at < matrix->starts[column + 1]; at++)
            result->columns[--result->starts[matrix->rows[at]]] = column;
    return 0;
}

void transpose_free(Transpose *transposed) {
    free(transposed->starts);
    free(transposed->columns);
}

int index_columns(const Matrix *matrix, ColumnIndex *index) {
    index->mask = power_of_two_above(4 * (size_t)matrix->columns) - 1;
    if (!(index->hashes = zeroed(matrix->columns, sizeof(uint64_t)))) return -1;
    if (!(index->slots = zeroed(index->mask + 1, sizeof(uint32_t)))) return -1;
    for (uint32_t column = 0; column < matrix->columns; column++) {
        uint64_t hash = index->hashes[column] = hash_of_column(matrix, column);
        size_t slot = hash & index->mask;
        while (index->slots[slot] && index->hashes[index->slots[slot] - 1] != hash) slot = (slot + 1) & index->mask;
        if (!index->slots[slot]) index->slots[slot] = column + 1;
    }
    return 0;
}

void index_free(ColumnIndex *index) {
    free(index->hashes);
    free(index->slots);
}

/* Lists 0 to count - 1 by ascending key, and equal ones in their own order. Every key is at most `largest`. */
static uint32_t *order_by(const uint32_t *keys, uint32_t count, uint32_t largest) {
    uint32_t *next = zeroed((size_t)largest + 2, sizeof *next);
    uint32_t *order = next ? zeroed(count, sizeof *order) : NULL;
    if (order) {
        for (uint32_t item = 0; item < count; item++) next[keys[item] + 1]++;
        for (uint32_t key = 0; key < largest; key++) next[key + 1] += next[key];
        for (uint32_t item = 0; item < count; item++) order[next[keys[item]]++] = item;
    }
    free(next);
    return order;
}

/* Projection. */

/* A detector that only one event can flip stays flipped, so no failing set has a fault that flips it. */
static int ban_sure_catches(const Matrix *matrix, const uint32_t *events, char *is_banned) {
    enum { UNTOUCHED, OF_ONE_EVENT, SHARED };
    struct { uint32_t event, state; } *owners = zeroed(matrix->detectors, sizeof *owners);
    if (!owners) return -1;
    for (uint32_t column = 0; column < matrix->columns; column++) {
        if (is_banned[column]) continue;
        for (uint32_t at = matrix->starts[column]; at < matrix->ends[column]; at++) {
            uint32_t row = matrix->rows[at];
            if (owners[row].state == UNTOUCHED) {
                owners[row].state = OF_ONE_EVENT;
                owners[row].event = events[column];
            } else if (owners[row].event != events[column]) {
                owners[row].state = SHARED;
            }
        }
    }
    for (uint32_t column = 0; column < matrix->columns; column++)
        for (uint32_t at = matrix->starts[column]; at < matrix->ends[column]; at++)
            if (owners[matrix->rows[at]].state == OF_ONE_EVENT) is_banned[column] = 1;
    free(owners);
    return 0;
}

/* Distinct columns, each with the column of the whole matrix that it stands for. */
typedef struct {
    uint32_t count, *starts, *rows, *origins;
} Distinct;

static uint32_t detectors_in(const Matrix *matrix, uint32_t column) {
    return matrix->ends[column] - matrix->starts[column];
}

/* `places` has the new number of each row plus one, and zero for a row that is dropped. */
static int merge_columns(const Matrix *matrix, const uint32_t *places, const char *is_banned, Distinct *distinct) {
    size_t mask = power_of_two_above(2 * (size_t)matrix->columns) - 1;
    if (!(distinct->starts = zeroed(matrix->columns + 1, sizeof(uint32_t)))) return -1;
    if (!(distinct->rows = zeroed(matrix->starts[matrix->columns], sizeof(uint32_t)))) return -1;
    if (!(distinct->origins = zeroed(matrix->columns, sizeof(uint32_t)))) return -1;
    uint32_t *slots = zeroed(mask + 1, sizeof *slots), *starts = distinct->starts;
    if (!slots) return -1;
    for (uint32_t column = 0; column < matrix->columns; column++) {
        uint32_t *rows = distinct->rows + starts[distinct->count], length = 0;
        for (uint32_t at = matrix->starts[column]; at < matrix->starts[column + 1]; at++)
            if (places[matrix->rows[at]]) rows[length++] = places[matrix->rows[at]] - 1;
        if (!length || is_banned[column]) continue;
        size_t slot = hash_of_rows(rows, rows + length) & mask;
        for (; slots[slot]; slot = (slot + 1) & mask) {
            uint32_t start = starts[slots[slot] - 1], end = starts[slots[slot]];
            if (end - start == length && !memcmp(distinct->rows + start, rows, length * sizeof *rows)) break;
        }
        if (slots[slot]) {
            /* The fault with the fewest detectors is the least likely to be caught by one that was dropped. */
            uint32_t *origin = &distinct->origins[slots[slot] - 1];
            if (detectors_in(matrix, column) < detectors_in(matrix, *origin)) *origin = column;
        } else {
            distinct->origins[distinct->count] = column;
            starts[distinct->count + 1] = starts[distinct->count] + length;
            slots[slot] = ++distinct->count;
        }
    }
    free(slots);
    return 0;
}

/* Sorts the columns by their first row, so that those of one row lie in few words of a bit mask. */
static PyObject *sorted_columns(const Distinct *distinct, uint32_t height) {
    PyObject *result = NULL;
    uint32_t count = distinct->count, entries = distinct->starts[count], *order = NULL;
    uint32_t *first_rows = zeroed(count, sizeof(uint32_t)), *starts = zeroed(count + 1, sizeof(uint32_t));
    uint32_t *rows = zeroed(entries, sizeof(uint32_t)), *origins = zeroed(count, sizeof(uint32_t));
    if (!first_rows || !starts || !rows || !origins) goto done;
    for (uint32_t column = 0; column < count; column++) first_rows[column] = distinct->rows[distinct->starts[column]];
    if (!(order = order_by(first_rows, count, height))) goto done;
    for (uint32_t place = 0; place < count; place++) {
        uint32_t start = distinct->starts[order[place]], length = distinct->starts[order[place] + 1] - start;
        memcpy(rows + starts[place], distinct->rows + start, length * sizeof *rows);
        starts[place + 1] = starts[place] + length;
        origins[place] = distinct->origins[order[place]];
    }
    result = Py_BuildValue("NNN", bytes_of_numbers(starts, count + 1), bytes_of_numbers(rows, entries),
                           bytes_of_numbers(origins, count));
done:
    free(first_rows);
    free(starts);
    free(rows);
    free(origins);
    free(order);
    return result;
}

static int ascends_below(const uint32_t *numbers, uint32_t count, uint32_t bound) {
    for (uint32_t at = 0; at < count; at++)
        if (numbers[at] >= bound || (at && numbers[at] <= numbers[at - 1])) return 0;
    return 1;
}

PyObject *qtc_project_faults(PyObject *self, PyObject *args) {
    PyObject *tuple, *event_list, *kept_list, *banned_list, *result = NULL;
    if (!PyArg_ParseTuple(args, "O!OOO", &PyTuple_Type, &tuple, &event_list, &kept_list, &banned_list)) return NULL;
    Matrix matrix = {0};
    Distinct distinct = {0};
    uint32_t *events = NULL, *kept = NULL, *banned = NULL, *places = NULL, event_count, kept_count, banned_count;
    char *is_banned = NULL;
    if (matrix_read(tuple, &matrix) < 0 || !(events = read_numbers(event_list, &event_count))) goto done;
    if (!(kept = read_numbers(kept_list, &kept_count))) goto done;
    if (!(banned = read_numbers(banned_list, &banned_count))) goto done;
    if (event_count != matrix.columns || !ascends_below(kept, kept_count, matrix.height) ||
        !ascends_below(banned, banned_count, matrix.columns)) {
        malformed();
        goto done;
    }
    if (!(places = zeroed(matrix.height, sizeof *places)) || !(is_banned = zeroed(matrix.columns, 1))) goto done;
    for (uint32_t at = 0; at < kept_count; at++) places[kept[at]] = at + 1;
    for (uint32_t at = 0; at < banned_count; at++) is_banned[banned[at]] = 1;
    if (ban_sure_catches(&matrix, events, is_banned) < 0) goto done;
    if (merge_columns(&matrix, places, is_banned, &distinct) < 0 || PyErr_CheckSignals() < 0) goto done;
    result = sorted_columns(&distinct, kept_count);
done:
    matrix_free(&matrix);
    free(distinct.starts);
    free(distinct.rows);
    free(distinct.origins);
    free(events);
    free(kept);
    free(banned);
    free(places);
    free(is_banned);
    return result;
}

/* Groups of rows. They only guide which rows are dropped, so no proof rests on them or on their hashes. */

enum { MOST_SHARES = 6 };

static uint32_t leader(uint32_t *parents, uint32_t row) {
    while (parents[row] != row) {
        parents[row] = parents[parents[row]];
        row = parents[row];
    }
    return row;
}

/* Tells whether a column splits into two columns that touch no group in common, as a Y splits into an X and a Z. */
static int splits(const Matrix *matrix, const ColumnIndex *index, uint32_t *parents, uint32_t column) {
    uint32_t groups[MOST_SHARES], count = 0;
    uint64_t shares[MOST_SHARES] = {0}; /* the hash of the column's rows in each group */
    for (uint32_t at = matrix->starts[column]; at < matrix->starts[column + 1]; at++) {
        uint32_t group = leader(parents, matrix->rows[at]), place = 0;
        while (place < count && groups[place] != group) place++;
        if (place == MOST_SHARES) return 0;
        if (place == count) groups[count++] = group;
        shares[place] ^= hash_of_rows(matrix->rows + at, matrix->rows + at + 1);
    }
    for (uint32_t subset = 1; 2 * subset < 1u << count; subset++) {
        uint64_t half = 0;
        for (uint32_t place = 0; place < count; place++)
            if (subset >> place & 1) half ^= shares[place];
        uint64_t rest = half ^ index->hashes[column];
        if (column_with_hash(index, half) != NO_INDEX && column_with_hash(index, rest) != NO_INDEX) return 1;
    }
    return 0;
}

/* Light columns come first, so that the halves of a column have made their groups before it is looked at. */
PyObject *qtc_group_rows(PyObject *self, PyObject *args) {
    PyObject *tuple, *result = NULL;
    unsigned int widest;
    if (!PyArg_ParseTuple(args, "O!I", &PyTuple_Type, &tuple, &widest)) return NULL;
    Matrix matrix = {0};
    ColumnIndex index = {0};
    uint32_t *parents = NULL, *weights = NULL, *order = NULL;
    if (matrix_read(tuple, &matrix) < 0 || index_columns(&matrix, &index) < 0) goto done;
    if (!(parents = zeroed(matrix.height, sizeof *parents))) goto done;
    if (!(weights = zeroed(matrix.columns, sizeof *weights))) goto done;
    for (uint32_t row = 0; row < matrix.height; row++) parents[row] = row;
    for (uint32_t column = 0; column < matrix.columns; column++)
        weights[column] = matrix.starts[column + 1] - matrix.starts[column];
    if (!(order = order_by(weights, matrix.columns, matrix.height)) || PyErr_CheckSignals() < 0) goto done;
    for (uint32_t place = 0; place < matrix.columns; place++) {
        uint32_t column = order[place];
        if (detectors_in(&matrix, column) > widest || splits(&matrix, &index, parents, column)) continue;
        for (uint32_t at = matrix.starts[column] + 1; at < matrix.starts[column + 1]; at++) {
            uint32_t joined = leader(parents, matrix.rows[at - 1]);
            parents[leader(parents, matrix.rows[at])] = joined;
        }
    }
    for (uint32_t row = 0; row < matrix.height; row++) parents[row] = leader(parents, row);
    result = bytes_of_numbers(parents, matrix.height);
done:
    matrix_free(&matrix);
    index_free(&index);
    free(parents);
    free(weights);
    free(order);
    return result;
}
