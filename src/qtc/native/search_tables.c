/* Makes the tables by which the exhaustive search prunes. Each is made only if the allowance covers it. */
#include "search.h"

enum {
    MOST_SUMS = 1 << 25, /* in one filter, which then takes 64 MiB */
    MOST_PAIRS = 1 << 24,
    WORK_A_SUM = 3,
};

static void free_tables(Tables *tables) {
    matrix_free(&tables->matrix);
    free(tables->hashes);
    free(tables->flipping.starts);
    free(tables->flipping.pieces);
    free(tables->excluded.starts);
    free(tables->excluded.pieces);
    for (int size = 0; size <= DEEPEST_FILTER; size++) free(tables->sums[size].words);
    free(tables);
}

static void free_capsule(PyObject *capsule) { free_tables(PyCapsule_GetPointer(capsule, TABLES_CAPSULE)); }

/* Turns `count` lists of columns into sets. List s is members[starts[s]] up to members[starts[s + 1]]. */
static int make_sets(const uint32_t *starts, const uint32_t *members, uint32_t count, uint32_t columns,
                     ColumnSets *sets) {
    if (!(sets->starts = zeroed(count + 1, sizeof(uint32_t)))) return -1;
    if (!(sets->pieces = zeroed(starts[count], sizeof(Piece)))) return -1;
    uint64_t *masks = zeroed(columns / 64 + 1, sizeof *masks);
    if (!masks) return -1;
    uint32_t used = 0;
    for (uint32_t set = 0; set < count; set++) {
        for (uint32_t at = starts[set]; at < starts[set + 1]; at++) {
            uint32_t word = members[at] / 64;
            if (!masks[word]) sets->pieces[used++].word = word;
            masks[word] |= UINT64_C(1) << members[at] % 64;
        }
        for (Piece *piece = sets->pieces + sets->starts[set]; piece < sets->pieces + used; piece++) {
            piece->mask = masks[piece->word];
            masks[piece->word] = 0;
        }
        sets->starts[set + 1] = used;
        if (used - sets->starts[set] > sets->longest) sets->longest = used - sets->starts[set];
    }
    free(masks);
    return 0;
}

/* Filters of sums. */

static void add_sums(const Tables *tables, Filter *filter, uint64_t hash, uint32_t first, uint32_t more) {
    for (uint32_t column = first; column < tables->matrix.columns; column++) {
        uint64_t sum = hash ^ tables->hashes[column];
        filter->words[sum & filter->mask] |= filter_bits(sum);
        if (more > 1) add_sums(tables, filter, sum, column + 1, more - 1);
    }
}

static int make_filters(Tables *tables, double allowance, uint64_t *work) {
    double of_this_size = 1, sums = 1, columns = tables->matrix.columns;
    for (uint32_t size = 1; size <= DEEPEST_FILTER && size <= columns; size++) {
        of_this_size *= (columns - size + 1) / size;
        sums += of_this_size;
        if (size > 1 && (sums > MOST_SUMS || WORK_A_SUM * sums > allowance)) break;
        Filter *filter = &tables->sums[size];
        filter->mask = power_of_two_above((size_t)sums / 4) - 1;
        if (PyErr_CheckSignals() < 0 || !(filter->words = zeroed(filter->mask + 1, sizeof(uint64_t)))) return -1;
        filter->words[0] = filter_bits(0);
        add_sums(tables, filter, 0, 0, size);
        tables->filters = size;
        *work += WORK_A_SUM * (uint64_t)sums;
    }
    return 0;
}

/* Excluded pairs.

Order the failing sets by size, and those of one size by which has the highest column that the other lacks. The search
only has to find the first. That set holds no two columns whose sum is a column, or is the sum of two others of which
one is higher than both: putting those in their place would give an earlier failing set. Any such order is sound. This
one prunes most under the low roots, which have the fewest bans and so the largest trees. */

typedef struct {
    const Matrix *matrix;
    const Transpose *transposed;
    const Filter *singles;
    const uint64_t *detector_hashes;
    ColumnIndex index;
    uint32_t *sum, *other_sum; /* room for the rows of two columns */
    uint32_t (*pairs)[2];
    uint32_t pair_count, capacity;
    uint64_t work;
} Exchanges;

static uint32_t add_columns(const Matrix *matrix, uint32_t a, uint32_t b, uint32_t *sum) {
    const uint32_t *rows = matrix->rows, *starts = matrix->starts;
    return add_rows(rows + starts[a], rows + starts[a + 1], rows + starts[b], rows + starts[b + 1], sum);
}

static int are_equal(const uint32_t *a, uint32_t a_length, const uint32_t *b, uint32_t b_length) {
    return a_length == b_length && !memcmp(a, b, a_length * sizeof *a);
}

/* A pair for which there is no room is just not pruned. */
static void exclude(Exchanges *found, uint32_t a, uint32_t b) {
    if (found->pair_count == found->capacity) return;
    found->pairs[found->pair_count][0] = a;
    found->pairs[found->pair_count++][1] = b;
}

/* Looks for a better way to flip what columns a < b flip together. */
static void examine_pair(Exchanges *found, uint32_t a, uint32_t b) {
    const Matrix *matrix = found->matrix;
    const Transpose *transposed = found->transposed;
    uint32_t length = add_columns(matrix, a, b, found->sum);
    uint64_t hash = found->index.hashes[a] ^ found->index.hashes[b];
    uint32_t single = column_with_hash(&found->index, hash);
    found->work += 16;
    if (single != NO_INDEX) {
        uint32_t start = matrix->starts[single];
        if (are_equal(found->sum, length, matrix->rows + start, matrix->starts[single + 1] - start)) {
            exclude(found, a, b);
            return;
        }
    }
    if (!length) return;
    uint32_t row = found->sum[0];
    for (uint32_t at = 1; at < length; at++)
        if (degree(transposed, found->sum[at]) < degree(transposed, row)) row = found->sum[at];
    found->work += degree(transposed, row);
    uint64_t detector_hash = found->detector_hashes[a] ^ found->detector_hashes[b];
    for (uint32_t at = transposed->starts[row]; at < transposed->starts[row + 1]; at++) {
        uint32_t c = transposed->columns[at];
        if (!filter_holds(found->singles, detector_hash ^ found->detector_hashes[c]) || c == a || c == b) continue;
        uint32_t d = column_with_hash(&found->index, hash ^ found->index.hashes[c]);
        if (d == NO_INDEX || d == a || d == b) continue;
        if (!are_equal(found->sum, length, found->other_sum, add_columns(matrix, c, d, found->other_sum))) continue;
        if (c > b || d > b) {
            exclude(found, a, b);
            return;
        }
        exclude(found, c, d);
    }
}

/* Examines the pairs that share a detector, for as long as the allowance lasts. */
static int examine_neighbours(Exchanges *found, double allowance) {
    const Matrix *matrix = found->matrix;
    const Transpose *transposed = found->transposed;
    uint32_t *paired_with = zeroed(matrix->columns, sizeof *paired_with);
    if (!paired_with) return -1;
    int status = 0;
    for (uint32_t a = 0; a < matrix->columns && (double)found->work < allowance && !status; a++) {
        for (uint32_t entry = matrix->starts[a]; entry < matrix->ends[a]; entry++) {
            uint32_t row = matrix->rows[entry];
            for (uint32_t at = transposed->starts[row]; at < transposed->starts[row + 1]; at++) {
                uint32_t b = transposed->columns[at];
                if (b <= a || paired_with[b] == a + 1 || (double)found->work >= allowance) continue;
                paired_with[b] = a + 1;
                examine_pair(found, a, b);
            }
        }
        status = PyErr_CheckSignals();
    }
    free(paired_with);
    return status;
}

static int sets_of_partners(const Exchanges *found, ColumnSets *sets) {
    uint32_t columns = found->matrix->columns;
    uint32_t *starts = zeroed(columns + 1, sizeof *starts);
    uint32_t *partners = zeroed(2 * (size_t)found->pair_count, sizeof *partners);
    int status = -1;
    if (starts && partners) {
        for (uint32_t pair = 0; pair < found->pair_count; pair++)
            for (int side = 0; side < 2; side++) starts[found->pairs[pair][side]]++;
        for (uint32_t column = 0; column < columns; column++) starts[column + 1] += starts[column];
        for (uint32_t pair = 0; pair < found->pair_count; pair++)
            for (int side = 0; side < 2; side++)
                partners[--starts[found->pairs[pair][side]]] = found->pairs[pair][1 - side];
        status = make_sets(starts, partners, columns, columns, sets);
    }
    free(starts);
    free(partners);
    return status;
}

static int make_exclusions(Tables *tables, const Transpose *transposed, double allowance, uint64_t *work) {
    const Matrix *matrix = &tables->matrix;
    Exchanges found = {matrix, transposed, &tables->sums[1], tables->hashes};
    double all_pairs = (double)matrix->columns * matrix->columns;
    found.capacity = all_pairs < MOST_PAIRS ? (uint32_t)all_pairs : MOST_PAIRS;
    int status = -1;
    if (index_columns(matrix, &found.index) < 0) goto done;
    if (!(found.sum = zeroed(matrix->height, sizeof(uint32_t)))) goto done;
    if (!(found.other_sum = zeroed(matrix->height, sizeof(uint32_t)))) goto done;
    if (!(found.pairs = zeroed(found.capacity, sizeof *found.pairs))) goto done;
    if (examine_neighbours(&found, allowance) < 0) goto done;
    status = sets_of_partners(&found, &tables->excluded);
    *work += found.work;
done:
    index_free(&found.index);
    free(found.sum);
    free(found.other_sum);
    free(found.pairs);
    return status;
}

static int fill(Tables *tables, const Transpose *transposed, double allowance, uint64_t *work) {
    const Matrix *matrix = &tables->matrix;
    if (!(tables->hashes = zeroed(matrix->columns, sizeof(uint64_t)))) return -1;
    for (uint32_t column = 0; column < matrix->columns; column++) {
        const uint32_t *first = matrix->rows + matrix->starts[column], *end = matrix->rows + matrix->ends[column];
        tables->hashes[column] = hash_of_rows(first, end);
    }
    *work += 8 * (uint64_t)matrix->starts[matrix->columns];
    if (make_sets(transposed->starts, transposed->columns, matrix->detectors, matrix->columns, &tables->flipping) < 0)
        return -1;
    if (make_filters(tables, allowance, work) < 0) return -1;
    return make_exclusions(tables, transposed, allowance, work);
}

PyObject *qtc_search_tables(PyObject *self, PyObject *args) {
    PyObject *tuple, *capsule = NULL;
    double allowance;
    if (!PyArg_ParseTuple(args, "O!d", &PyTuple_Type, &tuple, &allowance)) return NULL;
    Tables *tables = zeroed(1, sizeof *tables);
    if (!tables) return NULL;
    Transpose transposed = {0};
    uint64_t work = 0;
    if (matrix_read(tuple, &tables->matrix) == 0 && matrix_transpose(&tables->matrix, &transposed) == 0 &&
        fill(tables, &transposed, allowance * WORK_A_STEP, &work) == 0)
        capsule = PyCapsule_New(tables, TABLES_CAPSULE, free_capsule);
    transpose_free(&transposed);
    if (!capsule) {
        free_tables(tables);
        return NULL;
    }
    return Py_BuildValue("NK", capsule, (unsigned long long)(work / WORK_A_STEP));
}
