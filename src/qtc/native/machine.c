/* The loop over the steps of a stretch, and its rules for pinned qubits. */
#include "machine.h"
#include "screen.h"
#include <math.h>

#define HIDDEN 1 /* As in typing/boolean/functions.py. */
#define WORK_A_STEP 16 /* A unit of work takes about a nanosecond or two. */

static inline Step step_at(const Machine *m, size_t index) {
    Step step;
    memcpy(&step, (const char *)m->records.buf + index * sizeof step, sizeof step);
    return step;
}

/* Slots */

static void store(Machine *m, uint32_t slot, const Sum *value) {
    size_t start = m->pool.count;
    qtc_append(m, &m->pool, value->atoms, value->count);
    m->slots[slot] = (Slot){start, (uint32_t)(m->pool.count - start), 1};
    m->work += value->count;
}

static inline const uint32_t *atoms_in(const Machine *m, Slot slot) { return slot.count ? m->pool.atoms + slot.start : NULL; }

/* Adds a literal: twice a slot, plus 1 to negate it. A slot that the machine has not filled comes from Python. */
static void add_literal(Machine *m, Sum *to, uint32_t literal) {
    uint32_t slot = literal / 2;
    if (!m->slots[slot].is_set && !m->has_failed) {
        PyObject *atoms = PyObject_CallFunction(m->read_bit, "I", slot);
        qtc_read_sum(m, atoms, &m->shifts[0]);
        Py_XDECREF(atoms);
        store(m, slot, &m->shifts[0]);
    }
    qtc_add(m, to, atoms_in(m, m->slots[slot]), m->slots[slot].count);
    qtc_add_constant(m, to, literal % 2);
}

/* Measurement */

static int has_hidden(const Machine *m, const Sum *function) {
    for (size_t i = 0; m->flags && i < function->count; i++)
        if (function->atoms[i] < m->flag_count && m->flags[function->atoms[i]] & HIDDEN) return 1;
    return 0;
}

/* Whether the pinned qubits decide the value of the Pauli. */
static int is_decided(const Machine *m, const Row *p) {
    uint64_t others = 0;
    for (size_t b = p->low; b < p->high; b++) {
        const Block *block = p->blocks + (b - p->low);
        size_t lanes = m->words - b * LANES < LANES ? m->words - b * LANES : LANES;
        for (size_t lane = 0; lane < lanes; lane++) others |= block->x[lane] | (block->z[lane] & ~m->pinned[b * LANES + lane]);
    }
    return !others;
}

/* Reads the value of a decided Pauli into `m->outcome`. One that tells basis states apart is declined. */
static int read_decided(Machine *m, const Row *p) {
    qtc_sign_under(m, p, &m->outcome);
    qtc_add_constant(m, &m->outcome, p->phase & 3);
    return !has_hidden(m, &m->outcome);
}

static Row copy_of(Machine *m, size_t which, const Row *row) {
    Row copy = spare_pauli(m, which);
    qtc_frame_multiply(m->frame, &copy, row, 0);
    return copy;
}

/* A fair coin. It leaves a drift alone only if that is a sum of Paulis. */
static int measure_flipping(Machine *m, const Row *p, size_t qubit, size_t step) {
    const Sum *sign = qtc_sign_of(m, qubit, ON_X);
    if (m->drift == ANY_DRIFT || has_hidden(m, sign)) return 0;
    m->outcome.count = m->condition.count = 0;
    qtc_add_fresh(m, &m->outcome, step);
    qtc_add(m, &m->condition, sign->atoms, sign->count);
    qtc_add(m, &m->condition, m->outcome.atoms, m->outcome.count);
    Row axis = copy_of(m, 1, p);
    times_z(&axis, qubit);
    qtc_frame_change(m->frame, &axis, NULL);
    qtc_flip(m, p, &m->condition);
    m->work += 8 * m->qubits;
    return 1;
}

static int measure(Machine *m, size_t wire, size_t step) {
    const Row *row = &m->frame->rows[2 * wire + 1];
    if (is_decided(m, row)) return read_decided(m, row);
    Row p = copy_of(m, 0, row);
    uint32_t flipped = first_flipped(m, &p);
    if (flipped != NOTHING) return measure_flipping(m, &p, flipped, step);
    return m->drift == NO_DRIFT && !m->flags && qtc_is_on_known(m, &p) && qtc_measure_core(m, &p, step);
}

/* Any other reset may be of an entangled qubit, which Python warns of. Straight after the measurement of the same
 * qubit, `m->outcome` still holds its value. */
static int reset(Machine *m, size_t wire, int is_just_measured) {
    const Row *z = &m->frame->rows[2 * wire + 1];
    if (!is_just_measured && (!is_decided(m, z) || !read_decided(m, z))) return 0;
    qtc_flip(m, &m->frame->rows[2 * wire], &m->outcome);
    return 1;
}

/* Gates */

static Row pulled(Machine *m, Step step, unsigned axis) {
    Row p = spare_pauli(m, 0);
    const Row *a = &m->frame->rows[2 * step.a], *b = &m->frame->rows[2 * step.b];
    if (axis & X_ON_A) qtc_frame_multiply(m->frame, &p, a, 0);
    if (axis & Z_ON_A) qtc_frame_multiply(m->frame, &p, a + 1, axis & X_ON_A ? 1 : 0);
    if (axis & X_ON_B) qtc_frame_multiply(m->frame, &p, b, 0);
    if (axis & Z_ON_B) qtc_frame_multiply(m->frame, &p, b + 1, axis & X_ON_B ? 1 : 0);
    if (axis & NEGATIVE_AXIS) p.phase += 2;
    return p;
}

/* A phase on one axis, under `m->condition`. It would end a drift's being a sum of Paulis, so it declines that. */
static int turn(Machine *m, Step step, unsigned axis, double turns) {
    if (m->drift == PAULI_DRIFT || m->flags || !m->most_core_qubits) return 0;
    Row p = pulled(m, step, axis);
    if (is_decided(m, &p)) return 1;
    if (!qtc_is_on_known(m, &p)) return 0;
    uint32_t flipped = first_flipped(m, &p);
    if (flipped != NOTHING) {
        qtc_unpin_into_core(m, &p, flipped);
        p = pulled(m, step, axis);
    }
    return !m->has_failed && first_flipped(m, &p) == NOTHING && qtc_rotate(m, &p, turns, &m->condition);
}

/* Reads an angle as `half_turns` in ir/reals.py does, unless that would move it by a distance that must be counted. */
static int read_decimal(const Machine *m, double angle, double *turns) {
    if (!(fabs(angle) <= 100)) return 0;
    *turns = angle / HALF_TURN;
    double nearest = nearbyint(*turns * ROUND_ANGLES) / ROUND_ANGLES, moved = fabs(angle - nearest * HALF_TURN);
    if (nearest && moved <= fmax(m->allowance, SAME_ANGLE)) {
        *turns = nearest;
        return moved + 2 * (nextafter(fabs(angle), INFINITY) - fabs(angle)) <= SAME_ANGLE;
    }
    return *turns * (1 << 20) != nearbyint(*turns * (1 << 20));
}

static int gate_under_condition(Machine *m, Step step) {
    const Row *x = &m->frame->rows[2 * step.a];
    if (step.op == OP_X || step.op == OP_Y) qtc_flip(m, x, &m->condition);
    if (step.op == OP_Z || step.op == OP_Y) qtc_flip(m, x + 1, &m->condition);
    if (step.op <= OP_Z) return 1;
    m->has_conditioned = 1;
    switch (step.op) {
    case OP_S: return turn(m, step, Z_ON_A, 0.5);
    case OP_SDG: return turn(m, step, Z_ON_A, -0.5);
    case OP_SX: return turn(m, step, X_ON_A, 0.5);
    case OP_SXDG: return turn(m, step, X_ON_A, -0.5);
    default: return 0;
    }
}

/* Notes the statement of a step if -O may find something in it. The steps of a call belong to a definition. */
static void screen_step(Machine *m, Step step) {
    int is_suspect = step.source != NOTHING && is_constant(&m->condition);
    if (step.kind == STEP_GATE) is_suspect |= !step.entry && qtc_may_be_needless(m->frame, m->pinned, step.op, step.a, step.b);
    else is_suspect |= qtc_is_axis_decided(m->frame, m->pinned, step.op, step.a, step.b);
    if (step.kind == STEP_DECIMAL_TURN) is_suspect |= fabs(remainder(step.angle, HALF_TURN / 4)) < UNSEEN;
    if (is_suspect && !m->has_failed && qtc_note_site(m->suspects, step.site) < 0) m->has_failed = 1;
}

static int gate_or_turn(Machine *m, Step step) {
    m->condition.count = 0;
    if (step.source == NOTHING) qtc_add_constant(m, &m->condition, 1);
    else add_literal(m, &m->condition, step.source);
    if (m->suspects) screen_step(m, step);
    if (!m->condition.count) return 1;
    int is_certain = is_constant(&m->condition);
    if (step.kind == STEP_GATE && !is_certain) return gate_under_condition(m, step);
    if (step.kind == STEP_GATE) {
        qtc_frame_gate(m->frame, step.op, step.a, step.b);
        return 1;
    }
    double turns = step.angle;
    if (step.kind == STEP_DECIMAL_TURN && !read_decimal(m, step.angle, &turns)) return 0;
    if (!(fabs(turns) <= 64) || 2 * turns == nearbyint(2 * turns)) return 0;
    m->has_conditioned |= !is_certain;
    return turn(m, step, step.op, turns);
}

/* The loop */

static int take_step(Machine *m, size_t index) {
    Step step = step_at(m, index);
    m->work += WORK_A_STEP * m->frame->width;
    int is_just_measured = m->just_measured == step.a;
    m->just_measured = step.kind == STEP_MEASURE ? step.a : NOTHING;
    switch (step.kind) {
    case STEP_RESET: return reset(m, step.a, is_just_measured);
    case STEP_MEASURE:
        if (!measure(m, step.a, index)) return 0;
        break;
    case STEP_RESULT:
    case STEP_XOR:
        if (step.slot == NOTHING) return 1;
        m->outcome.count = 0;
        if (step.op) add_literal(m, &m->outcome, 2 * (step.slot - 1));
        add_literal(m, &m->outcome, step.source);
        break;
    default: return gate_or_turn(m, step);
    }
    store(m, step.slot, &m->outcome);
    return 1;
}

static int is_well_formed(const Machine *m, Step step) {
    int has_wires = step.a < m->qubits && step.b < m->qubits;
    int has_slot = step.slot < m->slot_count, has_source = step.source / 2 < m->slot_count;
    int may_run = has_wires && (has_source || step.source == NOTHING);
    switch (step.kind) {
    case STEP_GATE: return may_run && step.op < OP_COUNT && (step.op < OP_CX || step.a != step.b);
    case STEP_TURN:
    case STEP_DECIMAL_TURN: return may_run && (step.a != step.b || !(step.op & (X_ON_B | Z_ON_B)));
    case STEP_RESET: return has_wires;
    case STEP_MEASURE: return has_wires && has_slot;
    case STEP_RESULT: return step.slot == NOTHING || (has_slot && has_source && !step.op);
    case STEP_XOR: return has_slot && has_source && (step.slot || !step.op);
    default: return 0;
    }
}

/* Runs from `at` until a rule declines or the work is done, and gives back what it borrowed. */
static PyObject *run_steps(Machine *m, size_t at, size_t most_work) {
    int is_declined = 0;
    m->work = m->rotations = m->origins.count = 0;
    m->has_weighed_outcomes = m->has_conditioned = 0;
    m->just_measured = NOTHING;
    while (at < m->step_count && m->work < most_work && !m->has_failed && !is_declined) {
        if (!is_well_formed(m, step_at(m, at))) {
            PyErr_SetString(PyExc_ValueError, "malformed step");
            m->has_failed = 1;
        } else if (take_step(m, at)) {
            at++;
        } else {
            is_declined = 1;
        }
    }
    if (m->frame->is_out_of_memory) qtc_fail_for_memory(m);
    qtc_return_signs(m);
    PyObject *cores = qtc_return_cores(m);
    if (!cores) return m->has_failed = 1, NULL;
    return Py_BuildValue("niny#Nnii", (Py_ssize_t)at, is_declined, (Py_ssize_t)m->work,
                         m->origins.count ? (const char *)m->origins.atoms : "", (Py_ssize_t)(4 * m->origins.count),
                         cores, (Py_ssize_t)m->rotations, m->has_weighed_outcomes, m->has_conditioned);
}

/* Whether the four masks are of this state: none reaches past its qubits, and no qubit is both pinned and in a core. */
static int take_masks(Machine *m, const Py_buffer *masks) {
    if ((size_t)masks->len != 4 * 8 * m->words || (uintptr_t)masks->buf % 8) return 0;
    m->pinned = masks->buf;
    m->cored = m->pinned + m->words;
    m->has_sign[ON_X] = m->cored + m->words;
    m->has_sign[ON_Z] = m->has_sign[ON_X] + m->words;
    for (size_t i = 1; m->qubits % 64 && i <= 4; i++)
        if (m->pinned[i * m->words - 1] >> m->qubits % 64) return 0;
    for (size_t w = 0; w < m->words; w++)
        if (m->pinned[w] & m->cored[w]) return 0;
    return 1;
}

static PyObject *machine_run(Machine *m, PyObject *args) {
    Py_buffer masks, flags;
    Py_ssize_t at, most_work, most_qubits;
    int drift;
    if (m->is_running || m->has_failed) return PyErr_Format(PyExc_RuntimeError, "this machine cannot run now");
    if (!PyArg_ParseTuple(args, "nn(O!O!O!w*i)(Iy*)(nd)OO", &at, &most_work, FrameType, &m->frame, &PyDict_Type,
                          &m->sign_tables[ON_X], &PyDict_Type, &m->sign_tables[ON_Z], &masks, &drift, &m->next_atom,
                          &flags, &most_qubits, &m->allowance, &m->read_bit, &m->borrow_core))
        return NULL;
    m->drift = (Drift)drift;
    m->flags = flags.len ? flags.buf : NULL;
    m->flag_count = (size_t)flags.len;
    m->most_core_qubits = (size_t)most_qubits < MOST_CORE_QUBITS ? (size_t)most_qubits : MOST_CORE_QUBITS;
    PyObject *result = NULL;
    m->is_running = 1;
    if (at < 0 || m->frame->n != m->qubits || !take_masks(m, &masks)) PyErr_SetString(PyExc_ValueError, "not this state");
    else result = run_steps(m, (size_t)at, (size_t)most_work);
    m->is_running = 0;
    PyBuffer_Release(&masks);
    PyBuffer_Release(&flags);
    return result;
}

/* What the machine remembers */

static PyObject *machine_read(Machine *m, PyObject *argument) {
    size_t index = PyLong_AsSize_t(argument);
    if (index >= m->slot_count) return PyErr_Occurred() ? NULL : PyErr_Format(PyExc_IndexError, "no such slot");
    Slot slot = m->slots[index];
    if (!slot.is_set) return Py_NewRef(Py_None);
    const uint32_t *atoms = atoms_in(m, slot);
    if (!slot.count || (slot.count == 1 && !atoms[0])) return PyLong_FromLong((long)slot.count);
    return qtc_frozen(atoms, slot.count);
}

static inline int is_outcome(const Machine *m, Step step) {
    return (step.kind == STEP_MEASURE || step.kind == STEP_RESULT) && step.slot < m->slot_count;
}

static inline int is_marked(const Py_buffer *marks, size_t index) {
    return index < (size_t)marks->len && ((const char *)marks->buf)[index];
}

static int depends_on(const Machine *m, Slot slot, const Py_buffer *atoms) {
    for (size_t i = 0; i < slot.count; i++)
        if (is_marked(atoms, m->pool.atoms[slot.start + i])) return 1;
    return 0;
}

static int append_index(PyObject *list, size_t index) {
    PyObject *item = PyLong_FromSize_t(index);
    int status = item ? PyList_Append(list, item) : -1;
    Py_XDECREF(item);
    return status;
}

static PyObject *machine_count_outcomes(Machine *m, PyObject *args) {
    Py_ssize_t start, stop, count = 0;
    if (!PyArg_ParseTuple(args, "nn", &start, &stop)) return NULL;
    for (size_t i = (size_t)start; i < (size_t)stop && i < m->step_count; i++) count += is_outcome(m, step_at(m, i));
    return PyLong_FromSsize_t(count);
}

static PyObject *machine_outcomes_on(Machine *m, PyObject *args) {
    Py_ssize_t start, stop;
    Py_buffer atoms;
    if (!PyArg_ParseTuple(args, "nny*", &start, &stop, &atoms)) return NULL;
    PyObject *found = PyList_New(0);
    for (size_t i = (size_t)start; found && i < (size_t)stop && i < m->step_count; i++) {
        Step step = step_at(m, i);
        if (is_outcome(m, step) && depends_on(m, m->slots[step.slot], &atoms) && append_index(found, i) < 0) Py_CLEAR(found);
    }
    PyBuffer_Release(&atoms);
    return found;
}

static PyObject *machine_last_outcomes(Machine *m, PyObject *args) {
    Py_ssize_t start, stop;
    Py_buffer wanted;
    if (!PyArg_ParseTuple(args, "nnw*", &start, &stop, &wanted)) return NULL;
    PyObject *found = PyList_New(0);
    for (size_t i = (size_t)stop < m->step_count ? (size_t)stop : m->step_count; found && i-- > (size_t)start;) {
        Step step = step_at(m, i);
        size_t mark = step.name == NOTHING ? step.a : m->qubits + step.name;
        if (!is_outcome(m, step) || !is_marked(&wanted, mark)) continue;
        ((char *)wanted.buf)[mark] = 0;
        if (append_index(found, i) < 0) Py_CLEAR(found);
    }
    PyBuffer_Release(&wanted);
    return found;
}

static void machine_free(Machine *m) {
    PyTypeObject *type = Py_TYPE((PyObject *)m);
    Sum *sums[] = {&m->pool, &m->borrowed_signs, &m->core_qubits, &m->origins, &m->merged, &m->outcome,
                   &m->condition, &m->negative, &m->eigenvalue, &m->shifts[0], &m->shifts[1]};
    for (size_t i = 0; i < sizeof sums / sizeof *sums; i++) free(sums[i]->atoms);
    for (size_t i = 0; m->signs && i < 2 * m->qubits; i++) free(m->signs[i].sum.atoms);
    free(m->signs);
    free(m->cores);
    free(m->slots);
    free(m->spare);
    Py_XDECREF(m->suspects);
    if (m->records.obj) PyBuffer_Release(&m->records);
    PyObject_Free(m);
    Py_DECREF(type);
}

static PyObject *machine_new(PyTypeObject *type, PyObject *args, PyObject *keywords) {
    Py_ssize_t slots, qubits;
    Machine *m = (Machine *)PyType_GenericAlloc(type, 0);
    if (!m) return NULL;
    PyObject *suspects = Py_None;
    if (PyArg_ParseTuple(args, "y*nn|O", &m->records, &slots, &qubits, &suspects)) {
        if (suspects != Py_None) m->suspects = Py_NewRef(suspects);
        if (slots < 0 || slots >= INT32_MAX || qubits < 0 || qubits > 65536) {
            PyErr_SetString(PyExc_ValueError, "too many slots or qubits");
        } else {
            m->step_count = (size_t)m->records.len / sizeof(Step);
            m->slot_count = (size_t)slots;
            m->qubits = (size_t)qubits;
            m->words = (m->qubits + 63) / 64;
            m->slots = calloc(m->slot_count + 1, sizeof *m->slots);
            m->signs = calloc(2 * m->qubits + 1, sizeof *m->signs);
            m->cores = calloc(m->qubits + 1, sizeof *m->cores);
            m->spare = malloc(SPARE_PAULIS * (m->words / LANES + 1) * sizeof(Block));
            if (!m->slots || !m->signs || !m->cores || !m->spare) PyErr_NoMemory();
        }
    }
    if (PyErr_Occurred()) Py_CLEAR(m);
    return (PyObject *)m;
}

int qtc_add_machine(PyObject *module) {
    static PyMethodDef methods[] = {
        {"run", (PyCFunction)machine_run, METH_VARARGS, NULL},
        {"read", (PyCFunction)machine_read, METH_O, NULL},
        {"count_outcomes", (PyCFunction)machine_count_outcomes, METH_VARARGS, NULL},
        {"outcomes_on", (PyCFunction)machine_outcomes_on, METH_VARARGS, NULL},
        {"last_outcomes", (PyCFunction)machine_last_outcomes, METH_VARARGS, NULL},
        {NULL, NULL, 0, NULL},
    };
    static PyType_Slot slots[] = {
        {Py_tp_new, machine_new}, {Py_tp_dealloc, machine_free}, {Py_tp_methods, methods}, {0, NULL},
    };
    static PyType_Spec spec = {"qtc._native.Machine", sizeof(Machine), 0, Py_TPFLAGS_DEFAULT, slots};
    PyObject *type = PyType_FromSpec(&spec);
    int status = type ? PyModule_AddType(module, (PyTypeObject *)type) : -1;
    Py_XDECREF(type);
    return status;
}
