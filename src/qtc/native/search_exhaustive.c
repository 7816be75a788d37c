/* Decides whether a failing set of at most a given size exists, by branch and bound.

A smallest failing set has a column that flips an observable, and the search starts from each such root in turn. Some
other column of the set must then flip each detector that is lit, so the search picks one and branches on its columns.
A column that has had its turn is banned in the later branches, since every set with it has been covered. No proper
part of a smallest set leaves all detectors dark, as that part or the rest would be a smaller one. */
#include "search.h"

enum { LARGEST_SIZE = 1000 }; /* which bounds the depth of recursion */

typedef enum { NOT_FOUND, FOUND, STOPPED } Outcome;

typedef struct {
    const Tables *tables;
    uint64_t *allowed;       /* a bit for each column that this branch may still take */
    uint64_t *claimed;       /* zero, except within `pick_detector` */
    uint32_t *apart;         /* room for the detectors that have claimed columns */
    Piece *trail, *trail_end; /* the words of `allowed` as they were before each change */
    uint32_t *chosen, size;
    char *parities; /* of each row; zero, except within `flips_any_observable` */
    uint64_t work, next_poll;
    double allowance;
    const char *is_cancelled; /* read only while this thread has the GIL */
    PyThreadState *thread;
} Search;

static inline uint32_t count_bits(uint64_t word) {
    word -= (word >> 1) & UINT64_C(0x5555555555555555);
    word = (word & UINT64_C(0x3333333333333333)) + ((word >> 2) & UINT64_C(0x3333333333333333));
    word = (word + (word >> 4)) & UINT64_C(0x0F0F0F0F0F0F0F0F);
    return (uint32_t)((word * UINT64_C(0x0101010101010101)) >> 56);
}

static int must_stop(Search *search) {
    if (search->work < search->next_poll) return 0;
    search->next_poll = search->work + WORK_A_POLL;
    PyEval_RestoreThread(search->thread);
    int is_interrupted = *search->is_cancelled || PyErr_CheckSignals() < 0;
    search->thread = PyEval_SaveThread();
    return is_interrupted || (double)(search->work / WORK_A_STEP) > search->allowance;
}

static inline void remember(Search *search, uint32_t word) {
    *search->trail_end++ = (Piece){search->allowed[word], word};
}

static inline void restore(Search *search, const Piece *mark) {
    while (search->trail_end > mark) {
        search->trail_end--;
        search->allowed[search->trail_end->word] = search->trail_end->mask;
    }
}

static int flips_any_observable(Search *search) {
    const Matrix *matrix = &search->tables->matrix;
    int flips = 0;
    for (const uint32_t *column = search->chosen; column < search->chosen + search->size; column++)
        for (uint32_t at = matrix->ends[*column]; at < matrix->starts[*column + 1]; at++)
            search->parities[matrix->rows[at]] ^= 1;
    for (const uint32_t *column = search->chosen; column < search->chosen + search->size; column++)
        for (uint32_t at = matrix->ends[*column]; at < matrix->starts[*column + 1]; at++) {
            flips |= search->parities[matrix->rows[at]];
            search->parities[matrix->rows[at]] = 0;
        }
    return flips;
}

/* Returns the lit detector with the fewest allowed columns, or NO_INDEX if `left` columns cannot darken them all.
That is so if one has no column, or if more than `left` of them share none, since each of those needs its own. */
static uint32_t pick_detector(Search *search, const uint32_t *lit, uint32_t count, uint32_t left) {
    const ColumnSets *flipping = &search->tables->flipping;
    uint32_t best = NO_INDEX, fewest = UINT32_MAX, *apart = search->apart, apart_count = 0;
    for (uint32_t at = 0; at < count; at++) {
        const Piece *first = flipping->pieces + flipping->starts[lit[at]];
        const Piece *end = flipping->pieces + flipping->starts[lit[at] + 1];
        uint32_t choices = 0;
        uint64_t shared = 0;
        for (const Piece *piece = first; piece < end; piece++) {
            uint64_t columns = piece->mask & search->allowed[piece->word];
            choices += count_bits(columns);
            shared |= columns & search->claimed[piece->word];
        }
        search->work += 2 + (uint64_t)(end - first);
        if (choices < fewest) {
            fewest = choices;
            best = lit[at];
        }
        if (shared) continue;
        if (!choices || apart_count == left) {
            best = NO_INDEX;
            break;
        }
        apart[apart_count++] = lit[at];
        for (const Piece *piece = first; piece < end; piece++) search->claimed[piece->word] |= piece->mask;
    }
    for (uint32_t at = 0; at < apart_count; at++)
        for (uint32_t piece = flipping->starts[apart[at]]; piece < flipping->starts[apart[at] + 1]; piece++)
            search->claimed[flipping->pieces[piece].word] = 0;
    return best;
}

static Outcome branch(Search *search, uint32_t *lit, uint32_t count, uint64_t hash, uint32_t left);

/* Adds a column to the set, and tries to complete it with at most `left` more. `hash` already counts the column.
The detectors that are then lit are written after those that were. */
static Outcome take(Search *search, uint32_t column, uint32_t *lit, uint32_t count, uint64_t hash, uint32_t left) {
    const Matrix *matrix = &search->tables->matrix;
    const ColumnSets *excluded = &search->tables->excluded;
    uint32_t *now_lit = lit + count;
    uint32_t now_count =
        add_rows(lit, lit + count, matrix->rows + matrix->starts[column], matrix->rows + matrix->ends[column], now_lit);
    search->work += 4 + count;
    if (now_count > (uint64_t)left * matrix->widest) return NOT_FOUND;
    search->chosen[search->size++] = column;
    Outcome outcome = NOT_FOUND;
    if (now_count) {
        const Piece *mark = search->trail_end;
        for (uint32_t at = excluded->starts[column]; at < excluded->starts[column + 1]; at++) {
            remember(search, excluded->pieces[at].word);
            search->allowed[excluded->pieces[at].word] &= ~excluded->pieces[at].mask;
        }
        search->work += (uint64_t)(search->trail_end - mark);
        outcome = branch(search, now_lit, now_count, hash, left);
        restore(search, mark);
    } else if (flips_any_observable(search)) {
        outcome = FOUND;
    }
    if (outcome != FOUND) search->size--;
    return outcome;
}

/* Tells whether the detectors with this hash might be a sum of at most `left` columns. */
static inline int might_darken(const Tables *tables, uint64_t hash, uint32_t left) {
    if (left > tables->filters) return 1;
    return left ? filter_holds(&tables->sums[left], hash) : !hash;
}

static Outcome branch(Search *search, uint32_t *lit, uint32_t count, uint64_t hash, uint32_t left) {
    const Tables *tables = search->tables;
    if (must_stop(search)) return STOPPED;
    uint32_t detector = pick_detector(search, lit, count, left);
    if (detector == NO_INDEX) return NOT_FOUND;
    const Piece *mark = search->trail_end;
    Outcome outcome = NOT_FOUND;
    for (uint32_t at = tables->flipping.starts[detector]; at < tables->flipping.starts[detector + 1]; at++) {
        uint32_t word = tables->flipping.pieces[at].word;
        uint64_t columns = tables->flipping.pieces[at].mask & search->allowed[word];
        remember(search, word);
        for (; columns && outcome == NOT_FOUND; columns &= columns - 1) {
            int bit = lowest_bit(columns);
            uint32_t column = 64 * word + (uint32_t)bit;
            uint64_t sum = hash ^ tables->hashes[column];
            search->allowed[word] &= ~(UINT64_C(1) << bit);
            search->work += 3;
            if (might_darken(tables, sum, left - 1)) outcome = take(search, column, lit, count, sum, left - 1);
        }
    }
    restore(search, mark);
    return outcome;
}

/* The roots are dealt into `shares` runs of equal length. This tries those of one run, with the earlier ones banned. */
static Outcome try_roots(Search *search, uint32_t *lit, uint32_t size, uint32_t share, uint32_t shares) {
    const Matrix *matrix = &search->tables->matrix;
    uint64_t roots = 0, seen = 0;
    for (uint32_t column = 0; column < matrix->columns; column++)
        if (flips_observable(matrix, column)) roots++;
    uint64_t first = roots * share / shares, end = roots * (share + 1) / shares;
    search->work += matrix->columns / 2;
    for (uint32_t column = 0; seen < end; column++) {
        if (!flips_observable(matrix, column)) continue;
        search->allowed[column / 64] &= ~(UINT64_C(1) << column % 64);
        if (seen++ < first) continue;
        Outcome outcome = take(search, column, lit, 0, search->tables->hashes[column], size - 1);
        if (outcome != NOT_FOUND) return outcome;
    }
    return NOT_FOUND;
}

PyObject *qtc_search_exhaustively(PyObject *self, PyObject *args) {
    PyObject *capsule, *result = NULL;
    int size, share, shares;
    Py_buffer cancelled;
    Search search = {.next_poll = WORK_A_POLL};
    uint32_t *lit = NULL;
    if (!PyArg_ParseTuple(args, "Oiiidy*", &capsule, &size, &share, &shares, &search.allowance, &cancelled))
        return NULL;
    const Tables *tables = search.tables = PyCapsule_GetPointer(capsule, TABLES_CAPSULE);
    if (!tables) goto done;
    if (size < 1 || size > LARGEST_SIZE || share < 0 || share >= shares || cancelled.len != 1) {
        PyErr_SetString(PyExc_ValueError, "the size or the share of the search is out of range");
        goto done;
    }
    const Matrix *matrix = &tables->matrix;
    size_t words = matrix->columns / 64 + 1, depth = (size_t)size;
    size_t most_lit = depth * matrix->widest < matrix->detectors ? depth * matrix->widest : matrix->detectors;
    size_t most_changes = (size_t)tables->flipping.longest + tables->excluded.longest;
    if (!(search.allowed = zeroed(words, sizeof(uint64_t)))) goto done;
    if (!(search.claimed = zeroed(words, sizeof(uint64_t)))) goto done;
    if (!(search.trail = search.trail_end = zeroed(depth * most_changes, sizeof(Piece)))) goto done;
    if (!(search.apart = zeroed(depth, sizeof(uint32_t)))) goto done;
    if (!(search.chosen = zeroed(depth, sizeof(uint32_t)))) goto done;
    if (!(search.parities = zeroed(matrix->height, 1))) goto done;
    if (!(lit = zeroed(depth * most_lit, sizeof *lit))) goto done;
    memset(search.allowed, 0xFF, words * sizeof(uint64_t));
    search.is_cancelled = cancelled.buf;
    search.thread = PyEval_SaveThread();
    Outcome outcome = try_roots(&search, lit, (uint32_t)size, (uint32_t)share, (uint32_t)shares);
    PyEval_RestoreThread(search.thread);
    if (PyErr_Occurred()) goto done;
    PyObject *found = outcome == STOPPED ? Py_NewRef(Py_None) : bytes_of_numbers(search.chosen, search.size);
    result = Py_BuildValue("NK", found, (unsigned long long)(search.work / WORK_A_STEP));
done:
    PyBuffer_Release(&cancelled);
    free(search.allowed);
    free(search.claimed);
    free(search.apart);
    free(search.trail);
    free(search.chosen);
    free(search.parities);
    free(lit);
    return result;
}
