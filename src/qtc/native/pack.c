/* Turns scanned statements into records, by the template of each statement's variant.
 *
 * A template is 32-bit words: the numbers of its operands and of its parts; for each operand the first wire of its
 * register, the register's size, and the number of its hole or NOTHING; then the parts.
 *
 * - A part of a gate template (ir/lower/fastpaths/templates.py) is an opcode and two operand numbers.
 * - A step template (ir/lower/fastpaths/patterns.py) has one more word in front, the number of its qubit operands. The
 *   others are bits, whose registers start at an address. A part is a Step with operand numbers for wires and bits.
 *
 * Anything wrong with a statement is left for the general path to report. */
#include "native.h"
#include "pieces.h"
#include "steps.h"
#include <float.h>
#include <math.h>

#define MAX_OPERANDS 8
#define LONGEST_ROW 256       /* of resets, as in typing/interpret/measurements.py */
#define MOST_PLAIN_GATES 65536 /* in a row; a longer run takes less room as packed gates */
#define MOST_SLOTS (1u << 30)

/* The scanned file, and the wires that its statements have used. */
typedef struct {
    Py_buffer pieces, holes, used;
    size_t base;
} Text;

typedef struct {
    const char *words; /* from the number of operands on */
    size_t operands, parts;
} Template;

static inline size_t variant_of(const Py_buffer *pieces, size_t at) { return word_at(pieces->buf, 4 * at + 2); }
static inline uint32_t site_of(const Text *t, size_t at) { return (uint32_t)t->base + word_at(t->pieces.buf, 4 * at); }
static inline const char *parts_of(Template t) { return t.words + 8 + 12 * t.operands; }

static void release_text(Text *t) {
    PyBuffer_Release(&t->pieces);
    PyBuffer_Release(&t->holes);
    PyBuffer_Release(&t->used);
}

static int open_template(PyObject *entry, size_t lead, size_t part_size, Template *t) {
    char *bytes;
    Py_ssize_t size;
    if (!entry || !PyBytes_CheckExact(entry) || PyBytes_AsStringAndSize(entry, &bytes, &size) < 0) return 0;
    if ((size_t)size < lead + 8) return 0;
    *t = (Template){bytes + lead, word_at(bytes + lead, 0), word_at(bytes + lead, 1)};
    return (uint64_t)size == lead + 8 + 12 * (uint64_t)t->operands + part_size * (uint64_t)t->parts;
}

static PyObject *entry_at(PyObject *table, size_t variant) {
    return variant < (size_t)PyList_Size(table) ? PyList_GetItem(table, (Py_ssize_t)variant) : NULL;
}

static int open_gates(PyObject *table, size_t variant, Template *t) {
    return open_template(entry_at(table, variant), 0, 12, t) && t->operands <= MAX_OPERANDS;
}

/* The wire or the address that one operand of the piece `at` picks, or NOTHING. */
static inline uint32_t picked(const Text *text, size_t at, Template t, size_t operand) {
    if (operand >= t.operands) return NOTHING;
    uint32_t hole = word_at(t.words, 4 + 3 * operand), index = 0;
    if (hole != NOTHING) {
        size_t place = (size_t)word_at(text->pieces.buf, 4 * at + 3) + hole;
        if (place >= (size_t)text->holes.len / 4) return NOTHING;
        index = word_at(text->holes.buf, place);
    }
    return index < word_at(t.words, 3 + 3 * operand) ? word_at(t.words, 2 + 3 * operand) + index : NOTHING;
}

/* Finds the wires of the first `count` operands, and marks them as used. */
static inline int find_wires(Text *text, size_t at, Template t, size_t count, uint32_t *wires) {
    for (size_t i = 0; i < count; i++) {
        wires[i] = picked(text, at, t, i);
        if (wires[i] > UINT16_MAX || wires[i] >= (size_t)text->used.len) return 0;
        for (size_t j = 0; j < i; j++)
            if (wires[j] == wires[i]) return 0;
    }
    for (size_t i = 0; i < count; i++) ((char *)text->used.buf)[wires[i]] |= 1;
    return 1;
}

static inline Record gate_at(Template t, size_t part, const uint32_t *wires, uint32_t site) {
    const char *words = parts_of(t) + 12 * part;
    return (Record){site, (uint16_t)wires[word_at(words, 1) % MAX_OPERANDS],
                    (uint16_t)wires[word_at(words, 2) % MAX_OPERANDS], word_at(words, 0)};
}

PyObject *qtc_pack(PyObject *self, PyObject *args) {
    enum { KEPT = 64 };
    struct { size_t variant_after; Template template; } kept[KEPT]; /* so that few templates are looked up twice */
    Text text;
    Py_ssize_t at, stop;
    PyObject *table;
    if (!PyArg_ParseTuple(args, "y*y*nnnO!w*", &text.pieces, &text.holes, &at, &stop, &text.base, &PyList_Type, &table,
                          &text.used))
        return NULL;
    for (size_t i = 0; i < KEPT; i++) kept[i].variant_after = 0;
    Growing out = {0};
    for (; at >= 0 && at < stop && at < text.pieces.len / 16; at++) {
        size_t variant = variant_of(&text.pieces, (size_t)at);
        if (kept[variant % KEPT].variant_after != variant + 1) {
            if (!open_gates(table, variant, &kept[variant % KEPT].template)) break;
            kept[variant % KEPT].variant_after = variant + 1;
        }
        Template t = kept[variant % KEPT].template;
        uint32_t wires[MAX_OPERANDS] = {0};
        if (!find_wires(&text, (size_t)at, t, t.operands, wires)) break;
        char *place = t.parts ? grow(&out, t.parts * sizeof(Record)) : NULL;
        if (t.parts && !place) break;
        for (size_t part = 0; part < t.parts; part++) {
            Record r = gate_at(t, part, wires, site_of(&text, (size_t)at));
            memcpy(place + part * sizeof r, &r, sizeof r);
        }
    }
    release_text(&text);
    PyObject *result = PyErr_Occurred() ? NULL : Py_BuildValue("nN", at, finish(&out));
    Py_XDECREF(out.bytes);
    return result;
}

/* Plain statements: simple ones, and an `if` with no `else` over simple ones. */

static inline int kind_of(const Py_buffer *pieces, const Py_buffer *kinds, size_t at) {
    if (at >= (size_t)pieces->len / 16 || variant_of(pieces, at) >= (size_t)kinds->len) return -1;
    return ((const unsigned char *)kinds->buf)[variant_of(pieces, at)];
}

/* The piece after the plain `if` at `at`, or `at` if there is none. */
static size_t after_plain_if(const Py_buffer *pieces, const Py_buffer *kinds, size_t at) {
    if (kind_of(pieces, kinds, at) != IF) return at;
    size_t last = at + 1;
    if (kind_of(pieces, kinds, last) == OPEN) {
        do last++;
        while (kind_of(pieces, kinds, last) == SIMPLE);
        if (last == at + 2 || kind_of(pieces, kinds, last) != CLOSE) return at;
    } else if (kind_of(pieces, kinds, last) != SIMPLE) {
        return at;
    }
    size_t next = last + 1;
    while (kind_of(pieces, kinds, next) == COMMENT) next++;
    return kind_of(pieces, kinds, next) == ELSE ? at : last + 1;
}

PyObject *qtc_plain_end(PyObject *self, PyObject *args) {
    Py_buffer pieces, kinds;
    Py_ssize_t start;
    if (!PyArg_ParseTuple(args, "y*y*n", &pieces, &kinds, &start)) return NULL;
    size_t at = (size_t)start;
    for (;;) {
        size_t next = kind_of(&pieces, &kinds, at) == SIMPLE ? at + 1 : after_plain_if(&pieces, &kinds, at);
        if (next == at) break;
        at = next;
    }
    PyBuffer_Release(&pieces);
    PyBuffer_Release(&kinds);
    return PyLong_FromSize_t(at);
}

/* Stretches. */

/* What is known of the bit at one address, as in ir/lower/base/shortcuts.py. Slots count through the whole program. */
typedef struct { uint32_t read_from, written_to, has_cell; } Bit;

typedef struct {
    Text text;
    Py_buffer kinds, bits;
    PyObject *gates, *patterns, *texts, *families, *import_bit;
    uint32_t first_slot, slots;
    Growing out;
} Packer;

static inline Bit *bit_at(const Py_buffer *bits, uint32_t address) {
    return address < (size_t)bits->len / sizeof(Bit) ? (Bit *)bits->buf + address : NULL;
}

static inline size_t step_count(const Packer *p) { return p->out.used / sizeof(Step); }
static inline Step *steps_of(const Packer *p) { return (Step *)p->out.data; }

static inline int add_step(Packer *p, Step step) {
    char *place = grow(&p->out, sizeof step);
    if (place) memcpy(place, &step, sizeof step);
    return place != NULL;
}

/* The slot that holds the bit. NOTHING if it is a constant, since the general path must see those. */
static uint32_t slot_to_read(Packer *p, uint32_t address) {
    Bit *bit = bit_at(&p->bits, address);
    if (!bit) return NOTHING;
    if (bit->read_from < p->first_slot) {
        PyObject *answer = PyObject_CallFunction(p->import_bit, "II", address, p->slots);
        int varies = answer == Py_True;
        Py_XDECREF(answer);
        if (!varies) return NOTHING;
        bit->read_from = p->first_slot + p->slots++;
    }
    return bit->read_from - p->first_slot;
}

static const char *after_digits(const char *text, size_t most) {
    size_t count = 0;
    while (text[count] >= '0' && text[count] <= '9') count++;
    return count && count <= most ? text + count : NULL;
}

/* The end of a decimal that is too short to overflow, or NULL. */
static const char *after_decimal(const char *text) {
    text = after_digits(text + (*text == '-'), 30);
    text = text && *text == '.' ? after_digits(text + 1, 60) : NULL;
    if (text && (*text == 'e' || *text == 'E')) text = after_digits(text + 1 + (text[1] == '-' || text[1] == '+'), 2);
    return text;
}

/* Up to 15 digits and a power of ten are exact doubles, so their quotient is rounded as Python would round it. */
static double read_decimal(const char *text, const char *end) {
    const char *at = text + (*text == '-');
    double digits = 0, scale = 1;
    int is_fraction = 0;
    char *unused;
    if (end - at > 16 || FLT_EVAL_METHOD) return PyOS_string_to_double(text, &unused, NULL);
    for (; at < end; at++) {
        if (*at == 'e' || *at == 'E') return PyOS_string_to_double(text, &unused, NULL);
        if (is_fraction) scale *= 10;
        if (*at == '.') is_fraction = 1;
        else digits = 10 * digits + (*at - '0');
    }
    return *text == '-' ? -digits / scale : digits / scale;
}

/* The template of a call such as `rz(0.25) q[0];`, which is filed under `rz() q[0];`, and its angle. */
static PyObject *family_of(const Packer *p, size_t variant, double *angle) {
    char key[128], *text;
    Py_ssize_t size;
    PyObject *entry = entry_at(p->texts, variant);
    if (!entry || PyBytes_AsStringAndSize(entry, &text, &size) < 0 || (size_t)size > sizeof key) return NULL;
    const char *open = memchr(text, '(', (size_t)size), *close = open ? after_decimal(open + 1) : NULL;
    if (!close || *close != ')') return NULL;
    size_t head = (size_t)(open + 1 - text), tail = (size_t)(text + size - close);
    memcpy(key, text, head);
    memcpy(key + head, close, tail);
    PyObject *name = PyBytes_FromStringAndSize(key, (Py_ssize_t)(head + tail));
    PyObject *template = name ? PyDict_GetItemWithError(p->families, name) : NULL;
    Py_XDECREF(name);
    if (!template) return NULL;
    *angle = read_decimal(open + 1, close);
    /* The general path packs a Clifford gate. */
    return fabs(*angle - nearbyint(*angle / (HALF_TURN / 2)) * (HALF_TURN / 2)) < NOISE ? NULL : template;
}

static int add_gates(Packer *p, size_t at, Template t) {
    uint32_t wires[MAX_OPERANDS] = {0};
    if (!find_wires(&p->text, at, t, t.operands, wires)) return 0;
    for (size_t part = 0; part < t.parts; part++) {
        Record r = gate_at(t, part, wires, site_of(&p->text, at));
        if (!add_step(p, (Step){r.site, r.a, r.b, STEP_GATE, (uint8_t)r.op, 0, NOTHING, NOTHING, NOTHING, 0})) return 0;
    }
    return 1;
}

static inline Step part_at(Template t, size_t part) {
    Step step;
    memcpy(&step, parts_of(t) + part * sizeof step, sizeof step);
    return step;
}

static inline int reads_bit(Step step) { return step.kind == STEP_XOR || step.kind == STEP_CONDITION; }

/* Whether the step assigns to a variable of the main program. */
static inline int assigns(Step step) {
    int has_slot = step.kind == STEP_XOR || step.kind == STEP_RESULT || (step.kind == STEP_MEASURE && !step.entry);
    return has_slot && step.name != NOTHING;
}

static int add_pattern(Packer *p, size_t at, Template t, double angle) {
    uint32_t wires[MAX_OPERANDS] = {0};
    size_t qubits = word_at(t.words - 4, 0), first = step_count(p);
    if (qubits > MAX_OPERANDS) return 0;
    /* All that it reads comes first, so that the partial sums of a parity get slots in a row. */
    for (size_t part = 0; part < t.parts; part++) {
        Step step = part_at(t, part);
        if (reads_bit(step) && slot_to_read(p, picked(&p->text, at, t, step.source / 2)) == NOTHING) return 0;
        if (assigns(step) && !bit_at(&p->bits, picked(&p->text, at, t, step.name))) return 0;
    }
    if (!find_wires(&p->text, at, t, qubits, wires)) return 0;
    for (size_t part = 0; part < t.parts; part++) {
        Step step = part_at(t, part);
        if (step.site == NOTHING) step.site = site_of(&p->text, at);
        step.a = (uint16_t)wires[step.a % MAX_OPERANDS];
        step.b = (uint16_t)wires[step.b % MAX_OPERANDS];
        if (step.kind == STEP_DECIMAL_TURN) step.angle = angle;
        if (reads_bit(step)) step.source = 2 * slot_to_read(p, picked(&p->text, at, t, step.source / 2)) + step.source % 2;
        if (step.kind == STEP_RESULT && step.source < part) step.source = 2 * steps_of(p)[first + step.source].slot;
        if (step.slot != NOTHING) step.slot = p->slots++;
        if (assigns(step)) {
            step.name = picked(&p->text, at, t, step.name);
            bit_at(&p->bits, step.name)->read_from = p->first_slot + step.slot;
        }
        if (!add_step(p, step)) return 0;
    }
    return 1;
}

/* Adds the steps of one piece, and returns whether it has a template that fits. */
static int add_piece(Packer *p, size_t at) {
    size_t variant = variant_of(&p->text.pieces, at);
    double angle = 0;
    Template t;
    if (open_gates(p->gates, variant, &t)) return add_gates(p, at, t);
    PyObject *entry = entry_at(p->patterns, variant);
    if (entry == Py_None) entry = family_of(p, variant, &angle);
    if (PyErr_Occurred() || !open_template(entry, 4, sizeof(Step), &t)) return 0;
    Py_INCREF(entry); /* `import_bit` runs Python. */
    int fits = add_pattern(p, at, t, angle);
    Py_DECREF(entry);
    return fits;
}

/* Adds the gates of the `if` that ends before `end`, each under its condition. With at most one that is no Pauli, it
 * is a branch that needs no fork. */
static int add_if(Packer *p, size_t at, size_t end) {
    size_t first = step_count(p), others = 0;
    if (!add_piece(p, at) || step_count(p) != first + 1 || steps_of(p)[first].kind != STEP_CONDITION) return 0;
    Step header = steps_of(p)[first];
    p->out.used -= sizeof header;
    for (size_t piece = at + 1; piece < end; piece++)
        if (kind_of(&p->text.pieces, &p->kinds, piece) == SIMPLE && !add_piece(p, piece)) return 0;
    for (Step *step = steps_of(p) + first; step < steps_of(p) + step_count(p); step++) {
        if (step->kind > STEP_DECIMAL_TURN || (step->kind == STEP_GATE && step->entry)) return 0;
        others += step->kind != STEP_GATE || step->op > OP_Z;
        step->source = header.source;
        step->name = header.site;
    }
    return others <= 1;
}

/* Returns the first piece that is left. The resets at the end are left too, since they are judged with those after. */
static size_t add_statements(Packer *p, size_t at, size_t stop) {
    size_t plain_gates = 0;
    while (at < stop && plain_gates < MOST_PLAIN_GATES && p->slots < MOST_SLOTS) {
        size_t before = step_count(p), end = after_plain_if(&p->text.pieces, &p->kinds, at);
        int is_if = end > at;
        if (!is_if && kind_of(&p->text.pieces, &p->kinds, at) != SIMPLE) break;
        if (!(is_if ? add_if(p, at, end) : add_piece(p, at))) {
            p->out.used = before * sizeof(Step);
            break;
        }
        int is_gate = !is_if && step_count(p) > before && steps_of(p)[step_count(p) - 1].kind == STEP_GATE;
        plain_gates = is_gate ? plain_gates + 1 : 0;
        at = is_if ? end : at + 1;
    }
    for (size_t left = 0; left < LONGEST_ROW && step_count(p) && steps_of(p)[step_count(p) - 1].kind == STEP_RESET; left++) {
        p->out.used -= sizeof(Step);
        do at--;
        while (at && site_of(&p->text, at) > steps_of(p)[step_count(p)].site);
    }
    return at;
}

PyObject *qtc_pack_steps(PyObject *self, PyObject *args) {
    Packer p = {0};
    Py_ssize_t at, stop;
    if (!PyArg_ParseTuple(args, "(y*y*y*O!n)nn(O!O!O!)w*w*IO", &p.text.pieces, &p.text.holes, &p.kinds, &PyList_Type,
                          &p.texts, &p.text.base, &at, &stop, &PyList_Type, &p.gates, &PyList_Type, &p.patterns,
                          &PyDict_Type, &p.families, &p.text.used, &p.bits, &p.first_slot, &p.import_bit))
        return NULL;
    size_t end = (size_t)at;
    if (at >= 0 && stop >= 0 && p.first_slot && p.first_slot < MOST_SLOTS) end = add_statements(&p, end, (size_t)stop);
    release_text(&p.text);
    PyBuffer_Release(&p.kinds);
    PyBuffer_Release(&p.bits);
    PyObject *result = PyErr_Occurred() ? NULL : Py_BuildValue("nNI", (Py_ssize_t)end, finish(&p.out), p.slots);
    Py_XDECREF(p.out.bytes);
    return result;
}

PyObject *qtc_commit_steps(PyObject *self, PyObject *args) {
    Py_buffer records, bits;
    unsigned first_slot;
    Py_ssize_t recent;
    if (!PyArg_ParseTuple(args, "y*w*In", &records, &bits, &first_slot, &recent)) return NULL;
    PyObject *written = PyList_New(0);
    for (size_t i = (size_t)records.len / sizeof(Step); written && i--;) {
        Step step;
        memcpy(&step, (const char *)records.buf + i * sizeof step, sizeof step);
        Bit *bit = assigns(step) ? bit_at(&bits, step.name) : NULL;
        if (!bit || bit->written_to >= first_slot) continue;
        bit->written_to = first_slot + step.slot;
        if (recent-- <= 0 && !bit->has_cell) continue;
        PyObject *address = PyLong_FromUnsignedLong(step.name);
        if (!address || PyList_Append(written, address) < 0) Py_CLEAR(written);
        Py_XDECREF(address);
    }
    if (written && PyList_Reverse(written) < 0) Py_CLEAR(written);
    PyBuffer_Release(&records);
    PyBuffer_Release(&bits);
    return written;
}
