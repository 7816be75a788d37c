/* The loops over a core's amplitudes: a C-contiguous complex128 matrix, one row for each case, 2^k columns.
 *
 * Rounding must not make an impossible outcome look possible, and a tiny amplitude must not be taken for rounding.
 * So nothing is zero for being small: only a sum whose terms cancel is, see `cancels`. */
#include "native.h"
#include "amplitudes.h"
#include <math.h>

#define CANCELLED 1e-13 /* As in tolerances.py. */

typedef struct {
    Py_buffer view;
    Amplitude *data;
    size_t rows, size;
} Matrix;

static const Amplitude POWERS_OF_I[4] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};

static inline Amplitude signed_by(Amplitude a, int negative) { return negative ? (Amplitude){-a.re, -a.im} : a; }
static inline double extent(Amplitude a) { return fabs(a.re) + fabs(a.im); }

/* Whether `sum` is only rounding, given the extent of its terms and the absolute `noise` that they carry. */
static inline int cancels(double sum, double terms, double noise) {
    return sum <= CANCELLED * terms || (sum <= noise && sum <= 1e-3 * terms);
}

static inline Amplitude plus(Amplitude a, Amplitude b, double noise) {
    Amplitude sum = {a.re + b.re, a.im + b.im};
    return cancels(extent(sum), extent(a) + extent(b), noise) ? (Amplitude){0, 0} : sum;
}

/* As `plus`, and lowers `*kept` to the share of its terms that a sum other than zero has kept. */
static inline Amplitude watched_plus(Amplitude a, Amplitude b, double noise, double *kept) {
    Amplitude sum = plus(a, b, noise);
    double terms = extent(a) + extent(b);
    if (extent(sum) < *kept * terms && extent(sum) > 0) *kept = extent(sum) / terms;
    return sum;
}

static inline int close_to(Amplitude a, Amplitude b, double noise) { return !extent(plus(a, signed_by(b, 1), noise)); }

static int open_matrix(PyObject *from, Matrix *m, int flags) {
    if (PyObject_GetBuffer(from, &m->view, PyBUF_C_CONTIGUOUS | flags) < 0) return -1;
    if (m->view.ndim == 2 && m->view.itemsize == sizeof(Amplitude) && m->view.shape[0] && m->view.shape[1]) {
        m->data = m->view.buf;
        m->rows = (size_t)m->view.shape[0];
        m->size = (size_t)m->view.shape[1];
        if (!(m->size & (m->size - 1))) return 0;
    }
    PyBuffer_Release(&m->view);
    return PyErr_SetString(PyExc_ValueError, "not a matrix of amplitudes"), -1;
}

static PyObject *close_matrix(Matrix *m, PyObject *result) {
    PyBuffer_Release(&m->view);
    return result;
}

static int coefficient(PyObject *from, size_t row, Amplitude *out) {
    PyObject *item = PyList_Check(from) ? PyList_GetItem(from, (Py_ssize_t)row) : from;
    if (!item) return -1;
    *out = (Amplitude){PyComplex_RealAsDouble(item), 0};
    if (PyComplex_Check(item)) out->im = PyComplex_ImagAsDouble(item);
    return PyErr_Occurred() ? -1 : 0;
}

double qtc_combine_row(Amplitude *v, size_t size, Letters p, Amplitude alpha, Amplitude beta, double noise) {
    size_t x = p.x, z = p.z, pivot = x & (~x + 1);
    double kept = 1;
    beta = times(beta, POWERS_OF_I[p.phase & 3]);
    Amplitude by_sign[2] = {beta, signed_by(beta, 1)};
    if (!x) {
        Amplitude scale[2] = {plus(alpha, by_sign[0], 0), plus(alpha, by_sign[1], 0)};
        for (size_t i = 0; i < size; i++) v[i] = times(v[i], scale[parity(i & z)]);
        return kept;
    }
    for (size_t i = 0; i < size; i = ((i | pivot) + 1) & ~pivot) {
        Amplitude here = v[i], there = v[i ^ x];
        v[i] = watched_plus(times(alpha, here), times(by_sign[parity((i ^ x) & z)], there), noise, &kept);
        v[i ^ x] = watched_plus(times(alpha, there), times(by_sign[parity(i & z)], here), noise, &kept);
    }
    return kept;
}

PyObject *qtc_combine(PyObject *self, PyObject *args) {
    PyObject *from, *alphas, *betas;
    unsigned long long x, z;
    unsigned phase;
    double noise;
    Matrix m;
    if (!PyArg_ParseTuple(args, "O(KKI)OOd", &from, &x, &z, &phase, &alphas, &betas, &noise)) return NULL;
    if (open_matrix(from, &m, PyBUF_WRITABLE) < 0) return NULL;
    if (x >= m.size) return close_matrix(&m, PyErr_Format(PyExc_IndexError, "the Pauli reaches past the core"));
    double kept = 1;
    for (size_t r = 0; r < m.rows; r++) {
        Amplitude alpha, beta, *v = m.data + r * m.size;
        if (coefficient(alphas, r, &alpha) < 0 || coefficient(betas, r, &beta) < 0) return close_matrix(&m, NULL);
        kept = fmin(kept, qtc_combine_row(v, m.size, (Letters){x, z, phase}, alpha, beta, noise));
    }
    return close_matrix(&m, PyFloat_FromDouble(kept));
}

void qtc_weigh_row(const Amplitude *v, size_t size, Letters p, double noise, double lengths[2]) {
    double sums[2] = {0, 0};
    int present[2] = {0, 0};
    for (size_t i = 0; i < size; i++) {
        Amplitude image = signed_by(times(POWERS_OF_I[p.phase & 3], v[i ^ p.x]), parity((i ^ p.x) & p.z));
        for (int side = 0; side < 2; side++) {
            Amplitude part = plus(v[i], signed_by(image, side), noise);
            sums[side] += square(part);
            present[side] |= extent(part) > 0;
        }
    }
    /* A square that underflows still stands for a possible outcome. */
    for (int side = 0; side < 2; side++) lengths[side] = present[side] ? fmax(sqrt(sums[side]) / 2, 1e-300) : 0;
}

PyObject *qtc_weights(PyObject *self, PyObject *args) {
    PyObject *from;
    unsigned long long x, z;
    unsigned phase;
    double noise;
    Matrix m;
    if (!PyArg_ParseTuple(args, "O(KKI)d", &from, &x, &z, &phase, &noise) || open_matrix(from, &m, 0) < 0) return NULL;
    if (x >= m.size) return close_matrix(&m, PyErr_Format(PyExc_IndexError, "the Pauli reaches past the core"));
    PyObject *result = PyList_New((Py_ssize_t)m.rows);
    for (size_t r = 0; result && r < m.rows; r++) {
        double lengths[2];
        qtc_weigh_row(m.data + r * m.size, m.size, (Letters){x, z, phase}, noise, lengths);
        PyObject *pair = Py_BuildValue("dd", lengths[0], lengths[1]);
        if (pair) PyList_SetItem(result, (Py_ssize_t)r, pair);
        else Py_CLEAR(result);
    }
    return close_matrix(&m, result);
}

size_t qtc_largest(const Amplitude *v, size_t size) {
    size_t best = 0;
    double most = square(v[0]);
    for (size_t i = 1; i < size; i++)
        if (square(v[i]) > most) most = square(v[i]), best = i;
    return best;
}

static Amplitude ratio(Amplitude a, Amplitude b) {
    Amplitude scaled = times(a, (Amplitude){b.re, -b.im});
    return (Amplitude){scaled.re / square(b), scaled.im / square(b)};
}

/* The search for X^x Z^z that maps each row of `from` to a multiple of the same row of `to`. */
typedef struct {
    const Amplitude *from, *to;
    size_t rows, size, *peak, suspect[2], work;
    double noise;
    int rank; /* of the differences between a row's peak and its other non-zero columns */
    struct { size_t row, column, reduced, made_of, pivot; } probe[64];
} Search;

static void choose_probes(Search *s) {
    for (size_t r = 0; r < s->rows; r++) s->peak[r] = qtc_largest(s->from + r * s->size, s->size);
    for (size_t r = 0; r < s->rows; r++)
        for (size_t i = 0; i < s->size && (size_t)1 << s->rank < s->size; i++) {
            if (!extent(s->from[r * s->size + i])) continue;
            size_t reduced = i ^ s->peak[r], made_of = (size_t)1 << s->rank;
            for (int p = 0; p < s->rank; p++)
                if (reduced & s->probe[p].pivot) reduced ^= s->probe[p].reduced, made_of ^= s->probe[p].made_of;
            if (!reduced) continue;
            size_t pivot = reduced & (~reduced + 1);
            for (int p = 0; p < s->rank; p++)
                if (s->probe[p].reduced & pivot) s->probe[p].reduced ^= reduced, s->probe[p].made_of ^= made_of;
            s->probe[s->rank].row = r, s->probe[s->rank].column = i, s->probe[s->rank].pivot = pivot;
            s->probe[s->rank].reduced = reduced, s->probe[s->rank++].made_of = made_of;
        }
}

static inline Amplitude scale_of(const Search *s, size_t r, size_t x) {
    return ratio(s->to[r * s->size + (s->peak[r] ^ x)], s->from[r * s->size + s->peak[r]]);
}

static inline int maps(const Search *s, size_t r, size_t i, size_t x, Amplitude scale, int negative) {
    return close_to(s->to[r * s->size + (i ^ x)], signed_by(times(scale, s->from[r * s->size + i]), negative), s->noise);
}

static int try_shift(Search *s, size_t x, size_t *z) {
    size_t signs = 0;
    for (int p = 0; p < s->rank; p++) {
        size_t r = s->probe[p].row;
        Amplitude scale = scale_of(s, r, x);
        if (maps(s, r, s->probe[p].column, x, scale, 0)) continue;
        if (!maps(s, r, s->probe[p].column, x, scale, 1)) return 0;
        signs |= (size_t)1 << p;
    }
    *z = 0;
    for (int p = 0; p < s->rank; p++)
        if (parity(signs & s->probe[p].made_of)) *z |= s->probe[p].pivot;
    /* In a state that is nearly symmetric, the column that broke the last candidate breaks most. */
    for (int k = 0; k < 2; k++) {
        size_t r = s->suspect[k] / s->size, i = s->suspect[k] % s->size;
        if (!maps(s, r, i, x, scale_of(s, r, x), parity((i ^ s->peak[r]) & *z))) return 0;
    }
    for (size_t r = 0; r < s->rows; r++) {
        Amplitude scale = scale_of(s, r, x);
        for (size_t i = 0; i < s->size; i++, s->work++)
            if (!maps(s, r, i, x, scale, parity((i ^ s->peak[r]) & *z))) {
                s->suspect[0] = r * s->size + i, s->suspect[1] = r * s->size + (i ^ x);
                return 0;
            }
    }
    return 1;
}

/* Giving up is always safe: the core merely stays larger than it need be. */
static int search(Search *s, int skip_identity, Letters *found) {
    double peak = square(s->from[s->peak[0]]);
    for (size_t i = 0; i < s->size && s->work < 32 * s->rows * s->size; i++) {
        size_t x = found->x = i ^ s->peak[0];
        if ((x || !skip_identity) && fabs(square(s->to[i]) - peak) < 1e-9 * peak && try_shift(s, x, &found->z)) return 1;
    }
    return 0;
}

/* The probes are left unset, since clearing them would cost more than the search of a small core. */
static void start_search(Search *s, const Amplitude *from, const Amplitude *to, size_t rows, size_t size, double noise,
                         size_t *peaks) {
    s->from = from, s->to = to, s->rows = rows, s->size = size, s->noise = noise, s->peak = peaks;
    s->suspect[0] = s->suspect[1] = s->work = 0;
    s->rank = 0;
    choose_probes(s);
}

int qtc_find_stabilizer(const Amplitude *data, size_t rows, size_t size, double noise, size_t *peaks, Letters *found) {
    Search s;
    start_search(&s, data, data, rows, size, noise, peaks);
    size_t unpivoted = size - 1;
    for (int p = 0; p < s.rank; p++) unpivoted &= ~s.probe[p].pivot;
    if (!unpivoted) return search(&s, 1, found);
    size_t free_bit = unpivoted & (~unpivoted + 1);
    *found = (Letters){0, free_bit, 0};
    for (int p = 0; p < s.rank; p++)
        if (s.probe[p].reduced & free_bit) found->z |= s.probe[p].pivot;
    return 1;
}

int qtc_find_relation(const Amplitude *from, const Amplitude *to, size_t size, double noise, Letters *found) {
    Search s;
    size_t peak;
    start_search(&s, from, to, 1, size, noise, &peak);
    return search(&s, 0, found);
}

static PyObject *masks_or_none(int is_found, const Letters *p) {
    return is_found ? Py_BuildValue("KK", (unsigned long long)p->x, (unsigned long long)p->z) : Py_NewRef(Py_None);
}

PyObject *qtc_stabilizer(PyObject *self, PyObject *args) {
    PyObject *from;
    double noise;
    Matrix m;
    Letters found;
    if (!PyArg_ParseTuple(args, "Od", &from, &noise) || open_matrix(from, &m, 0) < 0) return NULL;
    size_t *peaks = malloc(m.rows * sizeof *peaks);
    if (!peaks) return close_matrix(&m, PyErr_NoMemory());
    int is_found = qtc_find_stabilizer(m.data, m.rows, m.size, noise, peaks, &found);
    free(peaks);
    return close_matrix(&m, masks_or_none(is_found, &found));
}

PyObject *qtc_relate(PyObject *self, PyObject *args) {
    PyObject *from;
    Py_ssize_t first, second;
    Letters found;
    double noise;
    Matrix m;
    if (!PyArg_ParseTuple(args, "Onnd", &from, &first, &second, &noise) || open_matrix(from, &m, 0) < 0) return NULL;
    if ((size_t)first >= m.rows || (size_t)second >= m.rows)
        return close_matrix(&m, PyErr_Format(PyExc_IndexError, "no such row"));
    const Amplitude *one = m.data + (size_t)first * m.size, *other = m.data + (size_t)second * m.size;
    return close_matrix(&m, masks_or_none(qtc_find_relation(one, other, m.size, noise, &found), &found));
}

/* Whether column i is the product of its parts inside and outside `part`, taken through the peak. */
static inline int splits(const Amplitude *v, size_t peak, size_t i, size_t part, double noise) {
    Amplitude inside = v[(i & part) | (peak & ~part)], outside = v[(peak & part) | (i & ~part)];
    return close_to(times(v[i], v[peak]), times(inside, outside), noise * extent(v[peak]));
}

/* Adds qubits to `part` until the row is a product of its parts inside and outside; at worst, it adds them all. */
static size_t grown_part(const Amplitude *v, size_t size, size_t part, double noise) {
    size_t all = size - 1, peak = qtc_largest(v, size), step = 0;
    while (step < size && part < all) {
        size_t i = step ^ peak;
        if (splits(v, peak, i, part, noise)) {
            step++;
            continue;
        }
        /* A failure as near the peak as can be differs from it only inside one factor. */
        for (size_t bit = 1; bit < size; bit <<= 1)
            if (((i ^ peak) & bit) && !splits(v, peak, i ^ bit, part, noise)) i ^= bit;
        size_t larger = part | (i ^ peak);
        part = larger == part ? all : larger;
        step = 1; /* Every column but the peak must be tried again with the larger part. */
    }
    return part;
}

size_t qtc_find_factor(const Amplitude *data, size_t rows, size_t size, double noise) {
    size_t part = 1, all = size - 1, agreeing = 0;
    /* Goes round the rows until all of them in turn have split along the same part. */
    for (size_t r = 0; agreeing < rows && part < all; r = (r + 1) % rows) {
        size_t grown = grown_part(data + r * size, size, part, noise);
        agreeing = grown == part ? agreeing + 1 : 1;
        part = grown;
    }
    return part;
}

PyObject *qtc_factor(PyObject *self, PyObject *args) {
    PyObject *from;
    double noise;
    Matrix m;
    if (!PyArg_ParseTuple(args, "Od", &from, &noise) || open_matrix(from, &m, 0) < 0) return NULL;
    return close_matrix(&m, PyLong_FromSize_t(qtc_find_factor(m.data, m.rows, m.size, noise)));
}

typedef struct { double print; size_t row; } Fingerprint;

static int by_print(const void *a, const void *b) {
    const Fingerprint *p = a, *q = b;
    return p->print != q->print ? (p->print < q->print ? -1 : 1) : (p->row > q->row) - (p->row < q->row);
}

int qtc_same_ray(const Amplitude *a, const Amplitude *b, size_t size, double noise) {
    size_t peak = qtc_largest(a, size);
    Amplitude scale = ratio(b[peak], a[peak]);
    for (size_t i = 0; i < size; i++)
        if (!close_to(b[i], times(scale, a[i]), noise)) return 0;
    return 1;
}

/* For each row, the number of one row that is equal to it up to a phase: the same for all such rows. */
PyObject *qtc_classes(PyObject *self, PyObject *args) {
    PyObject *from;
    double noise;
    Matrix m;
    if (!PyArg_ParseTuple(args, "Od", &from, &noise) || open_matrix(from, &m, 0) < 0) return NULL;
    Fingerprint *prints = malloc(m.rows * sizeof *prints);
    PyObject *result = prints ? PyList_New((Py_ssize_t)m.rows) : PyErr_NoMemory();
    for (size_t r = 0; result && r < m.rows; r++) {
        Amplitude overlap = {0, 0};
        uint64_t random = 1;
        for (size_t i = 0; i < m.size; i++) {
            random = random * 6364136223846793005ull + 1442695040888963407ull;
            Amplitude probe = {(double)(random >> 40) / (1 << 23) - 1, (double)(random >> 16 & 0xFFFFFF) / (1 << 23) - 1};
            Amplitude term = times(probe, m.data[r * m.size + i]);
            overlap.re += term.re, overlap.im += term.im;
        }
        prints[r] = (Fingerprint){isnan(square(overlap)) ? 0 : square(overlap), r};
    }
    if (result) qsort(prints, m.rows, sizeof *prints, by_print);
    /* The first `leaders` entries become one row of each class, still in order. */
    for (size_t i = 0, leaders = 0; result && i < m.rows; i++) {
        Fingerprint here = prints[i];
        size_t leader = here.row;
        for (size_t j = leaders; j-- && leaders - j <= 64 && here.print - prints[j].print < 1e-9;)
            if (qtc_same_ray(m.data + prints[j].row * m.size, m.data + here.row * m.size, m.size, noise)) {
                leader = prints[j].row;
                break;
            }
        if (leader == here.row) prints[leaders++] = here;
        PyObject *item = PyLong_FromSize_t(leader);
        if (item) PyList_SetItem(result, (Py_ssize_t)here.row, item);
        else Py_CLEAR(result);
    }
    free(prints);
    return close_matrix(&m, result);
}
