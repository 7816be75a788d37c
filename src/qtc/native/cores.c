/* The machine's rules for small cores that depend on at most one selector: enough to rotate, and to inject a gate. */
#include "machine.h"
#include <math.h>

static inline size_t size_of(const Core *core) { return (size_t)1 << core->count; }
static inline Amplitude *row_of(const Core *core, size_t r) { return core->data + r * size_of(core); }

static unsigned count_bits(uint64_t word) {
    unsigned count = 0;
    for (; word; word &= word - 1) count++;
    return count;
}

static Core *new_core(Machine *m, size_t count) {
    Core *core = malloc(sizeof *core + ((size_t)2 << count) * sizeof(Amplitude));
    if (!core) return qtc_fail_for_memory(m), NULL;
    *core = (Core){.count = count, .rows = 1, .noise = NOISE, .digits_kept = 1, .data = (Amplitude *)(core + 1)};
    return core;
}

static void free_core(Core *core) {
    if (core) free(core->selector.atoms);
    free(core);
}

static void install(Machine *m, Core *core) {
    for (size_t i = 0; i < core->count; i++) m->cores[core->qubits[i]] = core;
}

static void copy_selector(Machine *m, Core *to, const Core *from) {
    to->rows = from->rows;
    qtc_append(m, &to->selector, from->selector.atoms, from->selector.count);
}

static void drop_selector(Core *core) {
    core->rows = 1;
    core->selector.count = 0;
}

/* Makes two rows of one, which are equal so far. */
static void add_selector(Machine *m, Core *core, const Sum *selector) {
    memcpy(row_of(core, 1), row_of(core, 0), size_of(core) * sizeof(Amplitude));
    core->rows = 2;
    qtc_append(m, &core->selector, selector->atoms, selector->count);
}

/* Borrowing and returning */

/* Makes a core of (qubits, rows, selector, noise, digits kept, settled). */
static Core *read_core(Machine *m, PyObject *parts) {
    PyObject *qubits, *selector;
    Py_buffer rows;
    double noise, digits_kept;
    int is_settled;
    if (!PyArg_Parse(parts, "(O!y*Oddp)", &PyList_Type, &qubits, &rows, &selector, &noise, &digits_kept, &is_settled))
        return NULL;
    size_t count = (size_t)PyList_Size(qubits);
    Core *core = count <= m->most_core_qubits ? new_core(m, count) : NULL;
    if (core) qtc_read_sum(m, selector, &core->selector);
    if (core && core->selector.count) core->rows = 2;
    int fits = core && !m->has_failed && (size_t)rows.len == core->rows * size_of(core) * sizeof(Amplitude);
    for (size_t i = 0; fits && i < count; i++) {
        size_t qubit = PyLong_AsSize_t(PyList_GetItem(qubits, (Py_ssize_t)i));
        fits = qubit < m->qubits && !m->cores[qubit] && m->cored[qubit / 64] & bit_of(qubit);
        for (size_t j = 0; j < i; j++) fits &= core->qubits[j] != qubit;
        core->qubits[i] = (uint32_t)qubit;
    }
    if (fits) {
        memcpy(core->data, rows.buf, (size_t)rows.len);
        core->noise = noise, core->digits_kept = digits_kept, core->is_settled = is_settled;
    }
    PyBuffer_Release(&rows);
    if (fits) return core;
    free_core(core);
    if (!PyErr_Occurred()) PyErr_SetString(PyExc_ValueError, "not a core of this state");
    return NULL;
}

/* NULL if the core of this qubit is too large, or has too many cases. */
static Core *core_of(Machine *m, size_t qubit) {
    if (m->cores[qubit] || m->has_failed) return m->cores[qubit];
    PyObject *parts = PyObject_CallFunction(m->borrow_core, "n", (Py_ssize_t)qubit);
    Core *core = parts && parts != Py_None ? read_core(m, parts) : NULL;
    Py_XDECREF(parts);
    if (PyErr_Occurred()) m->has_failed = 1;
    if (core) {
        qtc_append(m, &m->core_qubits, core->qubits, core->count);
        install(m, core);
    }
    return m->cores[qubit];
}

static PyObject *written_core(const Core *core) {
    PyObject *qubits = PyList_New((Py_ssize_t)core->count);
    for (size_t i = 0; qubits && i < core->count; i++) {
        PyObject *qubit = PyLong_FromUnsignedLong(core->qubits[i]);
        if (qubit) PyList_SetItem(qubits, (Py_ssize_t)i, qubit);
        else Py_CLEAR(qubits);
    }
    return Py_BuildValue("Ny#NddO", qubits, (const char *)core->data,
                         (Py_ssize_t)(core->rows * size_of(core) * sizeof(Amplitude)),
                         qubits ? qtc_frozen(core->selector.atoms, core->selector.count) : NULL, core->noise,
                         core->digits_kept, core->is_settled ? Py_True : Py_False);
}

/* Gives up every core, and returns a list of them in the form that `read_core` takes. */
PyObject *qtc_return_cores(Machine *m) {
    PyObject *list = m->has_failed ? NULL : PyList_New(0);
    for (size_t i = 0; i < m->core_qubits.count; i++) {
        Core *core = m->cores[m->core_qubits.atoms[i]];
        if (!core) continue;
        PyObject *parts = list ? written_core(core) : NULL;
        if (!parts || PyList_Append(list, parts) < 0) Py_CLEAR(list);
        Py_XDECREF(parts);
        for (size_t j = 0; j < core->count; j++) m->cores[core->qubits[j]] = NULL;
        free_core(core);
    }
    m->core_qubits.count = 0;
    return list;
}

/* Changes of basis */

static void turn_frame(Machine *m, const Row *axis) {
    qtc_frame_change(m->frame, axis, NULL);
    qtc_sign_under(m, axis, &m->shifts[0]);
    qtc_flip(m, axis, &m->shifts[0]);
    m->work += m->qubits;
}

static int is_identity(const Machine *m, const Row *p) {
    for (size_t w = 0; w < m->words; w++)
        if (*word_of(p, w, ON_X) | *word_of(p, w, ON_Z)) return 0;
    return 1;
}

static void control_frame(Machine *m, const Row *first, const Row *second) {
    if (is_identity(m, first) || is_identity(m, second)) return;
    qtc_frame_change(m->frame, first, second);
    qtc_sign_under(m, first, &m->shifts[0]);
    qtc_sign_under(m, second, &m->shifts[1]);
    qtc_flip(m, second, &m->shifts[0]);
    qtc_flip(m, first, &m->shifts[1]);
    m->work += 2 * m->qubits;
}

/* Whether the Pauli has no letter on a free or a lost qubit. */
int qtc_is_on_known(const Machine *m, const Row *p) {
    for (size_t w = first_word(p); w < end_word(m, p); w++)
        if ((*word_of(p, w, ON_X) | *word_of(p, w, ON_Z)) & ~(m->pinned[w] | m->cored[w])) return 0;
    return 1;
}

/* Changes basis so that the Pauli flips no pinned qubit but this one, and makes that one a core. */
void qtc_unpin_into_core(Machine *m, const Row *p, size_t qubit) {
    Row z = spare_pauli(m, 1), rest = spare_pauli(m, 2);
    *word_of(&z, qubit / 64, ON_Z) = bit_of(qubit);
    for (size_t w = first_word(p); w < end_word(m, p); w++) {
        uint64_t others = ~*word_of(&z, w, ON_Z), x = *word_of(p, w, ON_X);
        *word_of(&rest, w, ON_X) = x & others;
        *word_of(&rest, w, ON_Z) = *word_of(p, w, ON_Z) & others & ~(m->pinned[w] & ~x);
        rest.phase += (uint8_t)count_bits(*word_of(&rest, w, ON_X) & *word_of(&rest, w, ON_Z));
    }
    control_frame(m, &z, &rest);
    Core *core = new_core(m, 1);
    if (!core) return;
    core->qubits[0] = (uint32_t)qubit;
    core->data[0] = (Amplitude){1, 0};
    core->data[1] = (Amplitude){0, 0};
    qtc_append(m, &m->core_qubits, core->qubits, 1);
    install(m, core);
    m->pinned[qubit / 64] &= ~bit_of(qubit);
    m->cored[qubit / 64] |= bit_of(qubit);
}

/* Settling */

static Letters hermitian(size_t x, size_t z) { return (Letters){x, z, count_bits(x & z)}; }

static Row scattered(Machine *m, size_t which, const Core *core, Letters letters) {
    Row p = spare_pauli(m, which);
    for (size_t i = 0; i < core->count; i++) {
        if (letters.x >> i & 1) *word_of(&p, core->qubits[i] / 64, ON_X) |= bit_of(core->qubits[i]);
        if (letters.z >> i & 1) *word_of(&p, core->qubits[i] / 64, ON_Z) |= bit_of(core->qubits[i]);
    }
    p.phase = (uint8_t)letters.phase;
    return p;
}

/* The letters of a virtual Pauli on the core, with a plus sign. The Pauli has all the blocks. */
static Letters local(const Core *core, const Row *p) {
    size_t x = 0, z = 0;
    for (size_t i = 0; i < core->count; i++) {
        if (*word_of(p, core->qubits[i] / 64, ON_X) & bit_of(core->qubits[i])) x |= (size_t)1 << i;
        if (*word_of(p, core->qubits[i] / 64, ON_Z) & bit_of(core->qubits[i])) z |= (size_t)1 << i;
    }
    return hermitian(x, z);
}

static void combine(Machine *m, Core *core, Letters axis, const Amplitude *alpha, const Amplitude *beta) {
    double kept = 1;
    for (size_t r = 0; r < core->rows; r++)
        kept = fmin(kept, qtc_combine_row(row_of(core, r), size_of(core), axis, alpha[r], beta[r], core->noise));
    core->digits_kept *= kept;
    core->noise += EPSILON;
    core->is_settled = 0;
    m->work += 32 + 8 * core->rows * size_of(core);
}

/* No row here is so short that its squares underflow: the machine declines a rare outcome. */
static void normalise(Amplitude *v, size_t size) {
    double total = 0;
    for (size_t i = 0; i < size; i++) total += square(v[i]);
    double length = sqrt(total);
    for (size_t i = 0; i < size; i++) v[i] = (Amplitude){v[i].re / length, v[i].im / length};
}

/* Keeps of each row its part with the eigenvalue bit `bits[r]`, and drops the qubit at `position`. */
static void collapse(Machine *m, Core *core, Letters axis, const int *bits, size_t position) {
    const Amplitude ones[2] = {{1, 0}, {1, 0}}, signs[2] = {{bits[0] ? -1 : 1, 0}, {bits[1] ? -1 : 1, 0}};
    combine(m, core, axis, ones, signs);
    size_t half = size_of(core) / 2, dropped = (size_t)1 << position;
    for (size_t r = 0; r < core->rows; r++) {
        const Amplitude *from = row_of(core, r);
        Amplitude *to = core->data + r * half;
        for (size_t i = 0; i < half; i++) {
            size_t column = (i & (dropped - 1)) | (i & ~(dropped - 1)) << 1;
            Amplitude zero = from[column], one = from[column | dropped];
            if (axis.x) to[i] = bits[r] ? one : zero;
            else to[i] = (Amplitude){zero.re + one.re, zero.im + one.im};
        }
        normalise(to, half);
    }
    core->count--;
    memmove(core->qubits + position, core->qubits + position + 1, (core->count - position) * sizeof *core->qubits);
}

/* Projects row r onto the eigenspace `bits[r]` of the core's own Pauli, which becomes the term of a pinned qubit.
 * That eigenvalue, as a function, is left in `m->eigenvalue`. */
static void release(Machine *m, Core *core, Letters axis, const int *bits) {
    size_t position = (size_t)lowest_bit(axis.x ? axis.x : axis.z), own = (size_t)1 << position;
    size_t qubit = core->qubits[position];
    m->eigenvalue.count = 0;
    if (core->rows == 2 && bits[0] != bits[1]) qtc_add(m, &m->eigenvalue, core->selector.atoms, core->selector.count);
    qtc_add_constant(m, &m->eigenvalue, bits[0]);
    if (axis.x) {
        Row turn = scattered(m, 1, core, axis);
        times_z(&turn, qubit);
        turn_frame(m, &turn);
    } else {
        Row others = scattered(m, 1, core, (Letters){0, axis.z ^ own, 0}), x = scattered(m, 2, core, (Letters){own, 0, 0});
        control_frame(m, &others, &x);
    }
    collapse(m, core, axis, bits, position);
    m->cores[qubit] = NULL;
    m->cored[qubit / 64] &= ~bit_of(qubit);
    m->pinned[qubit / 64] |= bit_of(qubit);
    qtc_clear_sign(m, qubit, ON_Z);
    qtc_toggle_sign(m, qubit, ON_X, &m->eigenvalue);
}

/* Merges the two rows if they are equal, or differ by a Pauli, which goes into F. */
static void merge_cases(Machine *m, Core *core) {
    Letters shift;
    if (core->rows < 2) return;
    if (qtc_same_ray(row_of(core, 0), row_of(core, 1), size_of(core), core->noise)) {
        drop_selector(core);
    } else if (qtc_find_relation(row_of(core, 0), row_of(core, 1), size_of(core), core->noise, &shift)) {
        Row p = scattered(m, 1, core, (Letters){shift.x, shift.z, 0});
        qtc_flip(m, &p, &core->selector);
        drop_selector(core);
    }
}

/* The factor on the qubits of `mask`, of a core that is a product. */
static Core *factor_of(Machine *m, const Core *core, size_t mask) {
    Core *part = new_core(m, count_bits(mask));
    if (!part) return NULL;
    for (size_t i = 0, count = 0; i < core->count; i++)
        if (mask >> i & 1) part->qubits[count++] = core->qubits[i];
    copy_selector(m, part, core);
    part->noise = core->noise, part->digits_kept = core->digits_kept;
    for (size_t r = 0; r < core->rows; r++) {
        size_t outside = qtc_largest(row_of(core, r), size_of(core)) & ~mask, count = 0;
        for (size_t column = 0; column < size_of(core); column++)
            if (!(column & ~mask)) row_of(part, r)[count++] = row_of(core, r)[column | outside];
        normalise(row_of(part, r), count);
    }
    return part;
}

/* Takes out of a core the Pauli terms and the product factors that hide in it. The core may be gone afterwards. */
static void settle(Machine *m, Core *core) {
    size_t peaks[2];
    Letters found;
    while (core->count) {
        merge_cases(m, core);
        if (!qtc_find_stabilizer(core->data, core->rows, size_of(core), core->noise, peaks, &found)) break;
        Letters axis = hermitian(found.x, found.z);
        int bits[2] = {0, 0};
        for (size_t r = 0; r < core->rows; r++) {
            double lengths[2];
            qtc_weigh_row(row_of(core, r), size_of(core), axis, core->noise, lengths);
            bits[r] = lengths[1] > lengths[0];
        }
        release(m, core, axis, bits);
    }
    if (!core->count) {
        free_core(core);
        return;
    }
    size_t all = size_of(core) - 1, mask = qtc_find_factor(core->data, core->rows, size_of(core), core->noise);
    core->is_settled = mask == all;
    if (core->is_settled) return;
    Core *first = factor_of(m, core, mask), *second = factor_of(m, core, all ^ mask);
    if (!first || !second) {
        free_core(first);
        free_core(second);
        return;
    }
    free_core(core);
    install(m, first);
    install(m, second);
    settle(m, first);
    settle(m, second);
}

/* Joining */

typedef struct {
    Core *cores[MOST_CORE_QUBITS];
    size_t count;
    const Core *with_selector;
} Touched;

/* Finds the cores of a Pauli, unless their product would be too large or have two selectors. */
static int find_cores(Machine *m, const Row *p, Touched *touched) {
    size_t qubits = 0;
    touched->count = 0;
    touched->with_selector = NULL;
    for (size_t w = 0; w < m->words; w++)
        for (uint64_t left = (*word_of(p, w, ON_X) | *word_of(p, w, ON_Z)) & m->cored[w]; left; left &= left - 1) {
            Core *core = core_of(m, 64 * w + (size_t)lowest_bit(left));
            size_t i = 0;
            while (i < touched->count && touched->cores[i] != core) i++;
            if (i < touched->count) continue;
            if (!core || (qubits += core->count) > m->most_core_qubits) return 0;
            if (core->rows == 2 && touched->with_selector) return 0;
            if (core->rows == 2) touched->with_selector = core;
            touched->cores[touched->count++] = core;
        }
    return touched->count > 0;
}

/* Replaces the cores by their product. */
static Core *joined(Machine *m, const Touched *touched) {
    Core *low = touched->cores[0];
    for (size_t k = 1; k < touched->count; k++) {
        Core *high = touched->cores[k], *both = new_core(m, low->count + high->count);
        if (!both) return NULL;
        memcpy(both->qubits, low->qubits, low->count * sizeof *low->qubits);
        memcpy(both->qubits + low->count, high->qubits, high->count * sizeof *high->qubits);
        copy_selector(m, both, low->rows == 2 ? low : high);
        for (size_t r = 0; r < both->rows; r++) {
            const Amplitude *u = row_of(low, r % low->rows), *v = row_of(high, r % high->rows);
            for (size_t i = 0; i < size_of(both); i++)
                row_of(both, r)[i] = times(v[i >> low->count], u[i & (size_of(low) - 1)]);
        }
        both->noise = fmax(low->noise, high->noise) + EPSILON;
        both->digits_kept = fmin(low->digits_kept, high->digits_kept);
        install(m, both);
        free_core(low);
        free_core(high);
        low = both;
    }
    return low;
}

/* Leaves in `m->negative` the condition under which the Pauli acts on the cores as minus its letters there. */
static void find_negative(Machine *m, const Row *p) {
    unsigned phase = p->phase;
    for (size_t w = 0; w < m->words; w++) phase -= count_bits(*word_of(p, w, ON_X) & *word_of(p, w, ON_Z));
    qtc_sign_under(m, p, &m->negative);
    qtc_add_constant(m, &m->negative, phase & 2);
}

/* Finds the value of a function where the selector is 0 and where it is 1, if the selector decides it. */
static int values_by(const Sum *selector, const Sum *function, int values[2]) {
    values[0] = values[1] = has_one(function);
    if (is_constant(function)) return 1;
    size_t count = function->count - (size_t)has_one(function);
    if (selector->count - (size_t)has_one(selector) != count) return 0;
    values[0] ^= has_one(selector);
    values[1] = !values[0];
    return !memcmp(function->atoms + has_one(function), selector->atoms + has_one(selector), count * sizeof(uint32_t));
}

/* The rules. Their Paulis have all the blocks, flip no pinned qubit, and are on known qubits. */

/* Applies the phase e^(iπ turns) to the states on which the Pauli is -1, where `when` holds. */
int qtc_rotate(Machine *m, const Row *p, double turns, const Sum *when) {
    Touched touched;
    int is_active[2], is_negative[2];
    if (!find_cores(m, p, &touched)) return 0;
    find_negative(m, p);
    const Sum *selector = is_constant(when) ? &m->negative : when;
    if (touched.with_selector) selector = &touched.with_selector->selector;
    if (!values_by(selector, when, is_active) || !values_by(selector, &m->negative, is_negative)) return 0;
    Core *core = joined(m, &touched);
    if (!core) return 0;
    if (core->rows == 1 && !is_constant(selector)) add_selector(m, core, selector);

    /* As `cos_sin` in ir/reals.py, which is exact at quarter turns. */
    double quarters = nearbyint(turns), rest = HALF_TURN * (turns / 2 - quarters / 2);
    static const Amplitude powers_of_i[4] = {{1, 0}, {0, 1}, {-1, 0}, {0, -1}};
    Amplitude unit = times((Amplitude){cos(rest), sin(rest)}, powers_of_i[(unsigned)(int)quarters & 3]), alpha[2], beta[2];
    for (size_t r = 0; r < 2; r++) {
        alpha[r] = (Amplitude){is_active[r] ? unit.re : 1, 0};
        beta[r] = (Amplitude){0, 0};
        if (is_active[r]) beta[r].im = is_negative[r] ? unit.im : -unit.im;
    }
    combine(m, core, local(core, p), alpha, beta);
    m->rotations++;
    settle(m, core);
    return 1;
}

/* Measures the Pauli, and leaves the result in `m->outcome`. There is no drift, and it declines an outcome that is
 * rare enough to cause any. */
int qtc_measure_core(Machine *m, const Row *p, size_t step) {
    Touched touched;
    double lengths[2];
    if (!find_cores(m, p, &touched) || touched.with_selector) return 0;
    Core *core = joined(m, &touched);
    if (!core) return 0;
    Letters axis = local(core, p);
    qtc_weigh_row(core->data, size_of(core), axis, core->noise, lengths);
    int is_random = lengths[0] && lengths[1], bits[2] = {!lengths[0], 1};
    double least = is_random ? fmin(lengths[0], lengths[1]) : lengths[bits[0]];
    if (!(least >= RARE_OUTCOME && least > core->noise)) return 0;
    find_negative(m, p);
    if (is_random) {
        m->has_weighed_outcomes = 1;
        m->eigenvalue.count = 0;
        qtc_add(m, &m->eigenvalue, m->negative.atoms, m->negative.count);
        qtc_add_fresh(m, &m->eigenvalue, step);
        add_selector(m, core, &m->eigenvalue);
    }
    release(m, core, axis, bits);
    m->outcome.count = 0;
    qtc_add(m, &m->outcome, m->eigenvalue.atoms, m->eigenvalue.count);
    qtc_add(m, &m->outcome, m->negative.atoms, m->negative.count);
    core->noise = fmax(core->noise, fmin(core->noise / fmax(least, core->digits_kept), UNSEEN));
    settle(m, core);
    return 1;
}
