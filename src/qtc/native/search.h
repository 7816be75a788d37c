/* What the parts of the search for failing sets of faults share. typing/faults/search drives them. */
#ifndef QTC_SEARCH_H
#define QTC_SEARCH_H

#include "native.h"

#define NO_INDEX UINT32_MAX

/* The search counts work in units of a few nanoseconds, and reports it in the meter's steps. */
enum { WORK_A_STEP = 256, WORK_A_POLL = 1 << 22 };

/* Column c holds rows[starts[c]] up to rows[starts[c + 1]], ascending. The detectors are the first rows. */
typedef struct {
    uint32_t detectors, height, columns;
    uint32_t *starts, *rows;
    uint32_t *ends;  /* where the detectors of each column end, and its observables begin */
    uint32_t widest; /* the most detectors in one column */
} Matrix;

/* Row r is held by columns[starts[r]] up to columns[starts[r + 1]], ascending. */
typedef struct {
    uint32_t *starts, *columns;
} Transpose;

/* Copies and checks the tuple (detectors, observables, starts, rows). Call `matrix_free` even if this fails. */
int matrix_read(PyObject *tuple, Matrix *matrix);
void matrix_free(Matrix *matrix);
int matrix_transpose(const Matrix *matrix, Transpose *result);
void transpose_free(Transpose *transposed);

/* Returns zeroed memory with one item to spare, or NULL with an exception set. */
static inline void *zeroed(size_t count, size_t size) {
    void *memory = calloc(count + 1, size);
    if (!memory) PyErr_NoMemory();
    return memory;
}

static inline PyObject *bytes_of_numbers(const uint32_t *numbers, size_t count) {
    return PyBytes_FromStringAndSize((const char *)numbers, (Py_ssize_t)(count * sizeof *numbers));
}

static inline uint32_t degree(const Transpose *transposed, uint32_t row) {
    return transposed->starts[row + 1] - transposed->starts[row];
}

static inline int flips_observable(const Matrix *matrix, uint32_t column) {
    return matrix->ends[column] < matrix->starts[column + 1];
}

/* The hash of a set of rows is the XOR of theirs, so the hash of a sum of columns is the XOR of the columns'. */
static inline uint64_t hash_of_rows(const uint32_t *row, const uint32_t *end) {
    uint64_t hash = 0;
    for (; row < end; row++) {
        uint64_t mixed = (*row + UINT64_C(1)) * UINT64_C(0x9E3779B97F4A7C15);
        mixed = (mixed ^ (mixed >> 30)) * UINT64_C(0xBF58476D1CE4E5B9);
        mixed = (mixed ^ (mixed >> 27)) * UINT64_C(0x94D049BB133111EB);
        hash ^= mixed ^ (mixed >> 31);
    }
    return hash;
}

static inline uint64_t hash_of_column(const Matrix *matrix, uint32_t column) {
    return hash_of_rows(matrix->rows + matrix->starts[column], matrix->rows + matrix->starts[column + 1]);
}

/* Writes the rows that are in just one of two ascending lists, and returns how many there are. */
static inline uint32_t add_rows(const uint32_t *a, const uint32_t *a_end, const uint32_t *b, const uint32_t *b_end,
                                uint32_t *sum) {
    uint32_t count = 0;
    while (a < a_end && b < b_end) {
        /* This has no branches, since they could not be predicted. */
        uint32_t from_a = *a, from_b = *b;
        sum[count] = from_a < from_b ? from_a : from_b;
        count += from_a != from_b;
        a += from_a <= from_b;
        b += from_b <= from_a;
    }
    while (a < a_end) sum[count++] = *a++;
    while (b < b_end) sum[count++] = *b++;
    return count;
}

static inline size_t power_of_two_above(size_t count) {
    size_t power = 2;
    while (power <= count) power *= 2;
    return power;
}

/* Finds a column by its hash. Two columns may share a hash, so whoever proves with it compares the rows too. */
typedef struct {
    uint64_t *hashes; /* of each column */
    uint32_t *slots;  /* a column plus one, or zero */
    size_t mask;
} ColumnIndex;

int index_columns(const Matrix *matrix, ColumnIndex *index);
void index_free(ColumnIndex *index);

static inline uint32_t column_with_hash(const ColumnIndex *index, uint64_t hash) {
    for (size_t slot = hash & index->mask; index->slots[slot]; slot = (slot + 1) & index->mask)
        if (index->hashes[index->slots[slot] - 1] == hash) return index->slots[slot] - 1;
    return NO_INDEX;
}

/* Some of the members of a set of columns: those in one word of its bit mask. */
typedef struct {
    uint64_t mask;
    uint32_t word;
} Piece;

/* Set s is made of pieces[starts[s]] up to pieces[starts[s + 1]]. */
typedef struct {
    uint32_t *starts;
    Piece *pieces;
    uint32_t longest; /* the most pieces in one set */
} ColumnSets;

/* A Bloom filter: it may hold a hash that was never added, but it holds all that were. */
typedef struct {
    uint64_t *words;
    size_t mask;
} Filter;

static inline uint64_t filter_bits(uint64_t hash) {
    return UINT64_C(1) << (hash >> 58) | UINT64_C(1) << (hash >> 52 & 63) | UINT64_C(1) << (hash >> 46 & 63);
}

static inline int filter_holds(const Filter *filter, uint64_t hash) {
    return !(filter_bits(hash) & ~filter->words[hash & filter->mask]);
}

enum { DEEPEST_FILTER = 5 };

/* All that the exhaustive search looks up. Nothing changes it once it is made, so threads can share it. */
typedef struct {
    Matrix matrix;
    uint64_t *hashes;                   /* of the detectors of each column */
    ColumnSets flipping;                /* for each detector, the columns that flip it */
    ColumnSets excluded;                /* for each column, those that need not be tried together with it */
    Filter sums[DEEPEST_FILTER + 1];    /* sums[k] holds the detectors of every sum of at most k columns */
    uint32_t filters;                   /* the largest such k */
} Tables;

#define TABLES_CAPSULE "qtc.search_tables"

PyObject *qtc_project_faults(PyObject *, PyObject *);
PyObject *qtc_group_rows(PyObject *, PyObject *);
PyObject *qtc_shortest_cycle(PyObject *, PyObject *);
PyObject *qtc_search_tables(PyObject *, PyObject *);
PyObject *qtc_search_exhaustively(PyObject *, PyObject *);
PyObject *qtc_search_beam(PyObject *, PyObject *);

#endif
