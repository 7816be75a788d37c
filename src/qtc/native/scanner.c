/* Splits OpenQASM text into pieces: simple statements, the headers of compound ones, braces and type comments.
 *
 * It knows no grammar beyond where a piece ends. A decimal index such as the 12 of q[12] is a hole: its value goes
 * into an array and the text keeps a 0, so `cx q[3], q[7];` and `cx q[1], q[2];` are one variant, parsed once. */
#include "native.h"
#include "pieces.h"

typedef struct {
    uint32_t hash, number; /* number 0 marks an empty entry */
} Entry;

typedef struct {
    const unsigned char *text;
    size_t size, at;
    Growing pieces;  /* start, end, variant and first hole of each piece */
    Growing holes, structure, remarks, buried, kinds;
    Growing pool;    /* the text of every variant, then that of the piece being read */
    Growing offsets; /* in the pool, of each variant and of the piece being read */
    PyObject *texts;
    Entry *table;
    size_t capacity;
    int is_version_2, failed;
} Scanner;

static inline void add(Scanner *s, Growing *to, size_t value) {
    uint32_t word = (uint32_t)value;
    char *place = grow(to, sizeof word);
    if (place) memcpy(place, &word, sizeof word);
    else s->failed = 1;
}

static inline int peek(const Scanner *s, size_t at) { return at < s->size ? s->text[at] : -1; }
static inline int is_digit(int c) { return c >= '0' && c <= '9'; }
static inline int is_line_end(int c) { return c == '\n' || c == '\r'; }

/* The length of the white space at `at`: ASCII, the no-break spaces or a stray byte-order mark. */
static inline size_t space(const Scanner *s, size_t at) {
    int c = peek(s, at);
    if (c == ' ' || (c >= '\t' && c <= '\r')) return 1;
    if (c < 0xC2) return 0;
    if (c == 0xC2) return peek(s, at + 1) == 0xA0 ? 2 : 0;
    if (c == 0xE2) return peek(s, at + 1) == 0x80 && peek(s, at + 2) == 0xAF ? 3 : 0;
    return c == 0xEF && peek(s, at + 1) == 0xBB && peek(s, at + 2) == 0xBF ? 3 : 0;
}

static size_t word_end(const Scanner *s, size_t at) {
    for (int c; (c = peek(s, at)) >= 0; at++)
        if (!(is_digit(c) || c == '_' || ((c | 32) >= 'a' && (c | 32) <= 'z') || (c >= 0x80 && !space(s, at)))) break;
    return at;
}

static size_t line_end(const Scanner *s, size_t at) {
    while (at < s->size && !is_line_end(s->text[at])) at++;
    return at;
}

/* The end of the comment at `at`, or `at` if none starts there. An unclosed block comment is not one. */
static size_t comment_end(const Scanner *s, size_t at) {
    if (peek(s, at) != '/') return at;
    if (peek(s, at + 1) == '/') return line_end(s, at);
    if (peek(s, at + 1) == '*')
        for (size_t end = at + 2; end + 1 < s->size; end++)
            if (s->text[end] == '*' && s->text[end + 1] == '/') return end + 2;
    return at;
}

static int opens_unclosed(const Scanner *s, size_t at) {
    return peek(s, at) == '/' && peek(s, at + 1) == '*' && comment_end(s, at) == at;
}

static size_t string_end(const Scanner *s, size_t at) {
    for (size_t end = at + 1; end < s->size && !is_line_end(s->text[end]); end++)
        if (s->text[end] == s->text[at]) return end + 1;
    return at + 1;
}

static size_t skip_blank(const Scanner *s, size_t at) {
    for (size_t next; (next = at + space(s, at)) > at || (next = comment_end(s, at)) > at;) at = next;
    return at;
}

static int is_type_comment(const Scanner *s, size_t at) { return peek(s, at + 1) == '/' && peek(s, at + 2) == '@'; }

/* Notes an ordinary comment that may be a mistyped type comment, or may silence a warning. */
static void note_remark(Scanner *s, size_t at, size_t end) {
    for (size_t i = at; i < end; i++)
        if (s->text[i] == '@' || (i + 4 <= end && !memcmp(s->text + i, "qtc:", 4))) {
            add(s, &s->remarks, at);
            add(s, &s->remarks, end);
            return;
        }
}

/* The end of the bracketed group that opens at `at`, or of as much as comes before a `;`. */
static size_t group_end(const Scanner *s, size_t at) {
    for (size_t depth = 0; at < s->size;) {
        int c = s->text[at];
        size_t next = comment_end(s, at);
        if (next > at) { at = next; continue; }
        if (c == ';' || opens_unclosed(s, at)) return at;
        at++;
        if (c == '(' || c == '[' || c == '{') depth++;
        else if ((c == ')' || c == ']' || c == '}') && --depth == 0) break;
    }
    return at;
}

static int is_word(const Scanner *s, size_t at, size_t end, const char *word) {
    return end - at == strlen(word) && !memcmp(s->text + at, word, end - at);
}

/* The end of `for TYPE NAME in VALUES`, which nothing marks: the body starts where no operator follows an operand. */
static size_t for_header_end(const Scanner *s, size_t at) {
    for (int found = 0; !found;) {
        size_t start = skip_blank(s, at), end = peek(s, start) == '[' ? group_end(s, start) : word_end(s, start);
        if (end == start) return at;
        found = is_word(s, start, end, "in");
        at = end;
    }
    for (int wants_operand = 1, first = 1;; first = 0) {
        size_t start = skip_blank(s, at);
        int c = peek(s, start);
        if (first && (c == '[' || c == '{')) return group_end(s, start);
        if (c == '(' || c == '[') at = group_end(s, start), wants_operand = 0;
        else if (c > 0 && strchr("~!-+*/%&|^<>=", c) && !opens_unclosed(s, start)) at = start + 1, wants_operand = 1;
        else if (wants_operand && c == '"') at = string_end(s, start), wants_operand = 0;
        else if (wants_operand && word_end(s, start) > start) at = word_end(s, start), wants_operand = 0;
        else return at;
    }
}

/* The end of a header that runs up to its `{`; 0 if a `;` or `}` comes first. */
static size_t header_end(const Scanner *s, size_t at) {
    for (;;) {
        size_t start = skip_blank(s, at);
        int c = peek(s, start);
        if (c == '{') return at;
        if (c < 0 || c == ';' || c == '}' || opens_unclosed(s, start)) return 0;
        at = c == '[' ? group_end(s, start) : start + 1;
    }
}

static size_t calibration_end(const Scanner *s, size_t at) {
    size_t depth = 0;
    for (at = skip_blank(s, at); at < s->size; at++) {
        if (s->text[at] == '{') depth++;
        if (s->text[at] == '}' && --depth == 0) return at + 1;
    }
    return at;
}

/* The end of a simple statement. A broken one ends at the first brace that cannot be part of an expression. */
static size_t statement_end(const Scanner *s, size_t at) {
    size_t braces = 0, timed = 0, last = at;
    for (int previous = 0; at < s->size;) {
        int c = s->text[at];
        size_t next = c == '/' ? comment_end(s, at) : at + space(s, at);
        if (next > at) { at = next; continue; }
        if (c == ';' && !timed) return at + 1;
        if (c == '/' && opens_unclosed(s, at)) break;
        if (c == '{') {
            if (!braces && previous != '[' && previous != '=' && previous != '(') break;
            braces++;
            if (previous == '(' && !timed) timed = braces; /* durationof({ ...; }) */
        } else if (c == '}') {
            if (!braces) break;
            if (timed == braces--) timed = 0;
        }
        previous = c;
        last = at = c == '"' || c == '\'' ? string_end(s, at) : at + 1;
    }
    return last;
}

/* Whether what follows the word that ends at `at` makes it a gate that is called or a register that is assigned to.
 * No compound statement goes on like this, so version 2 can use `for`, `else` or `pragma` as a name. */
static int is_used_as_name(const Scanner *s, size_t at) {
    at = skip_blank(s, at);
    if (peek(s, at) == '[') return peek(s, skip_blank(s, group_end(s, at))) == '=';
    if (peek(s, at) == '=') return 1;
    if (peek(s, at) == '(') at = skip_blank(s, group_end(s, at));
    size_t end = word_end(s, at), next = skip_blank(s, end);
    if (end == at || is_digit(peek(s, at))) return 0;
    if (peek(s, next) == '[') next = skip_blank(s, group_end(s, next));
    else if (is_word(s, at, end, "break") || is_word(s, at, end, "continue") || is_word(s, at, end, "end") ||
             is_word(s, at, end, "return") || is_word(s, at, end, "barrier"))
        return peek(s, next) == ',';
    return peek(s, next) == ',' || peek(s, next) == ';';
}

/* Leaves `end` 0 for a simple statement. */
static int classify(const Scanner *s, size_t at, size_t *end) {
    static const struct { const char *word; int kind; } keywords[] = {
        {"if", IF}, {"else", ELSE}, {"for", FOR}, {"while", WHILE}, {"switch", SWITCH}, {"case", CASE},
        {"default", DEFAULT}, {"box", BOX}, {"gate", DEFINITION}, {"def", DEFINITION}, {"cal", CALIBRATION},
        {"defcal", CALIBRATION}, {"pragma", LINE},
    };
    int c = s->text[at], kind = SIMPLE;
    if (c == '{' || c == '}') return *end = at + 1, c == '{' ? OPEN : CLOSE;
    if (c == '#' || c == '@') return *end = line_end(s, at), LINE;
    if (opens_unclosed(s, at)) return *end = s->size, UNCLOSED;
    size_t word = word_end(s, at);
    if (word - at > 2 || c == 'i')
        for (size_t i = 0; i < sizeof keywords / sizeof *keywords; i++)
            if (c == keywords[i].word[0] && is_word(s, at, word, keywords[i].word)) kind = keywords[i].kind;
    int is_freed = s->is_version_2 && kind != SIMPLE && kind != IF && !is_word(s, at, word, "gate");
    if (is_freed && is_used_as_name(s, word)) kind = SIMPLE;
    switch (kind) {
    case SIMPLE: *end = 0; break;
    case ELSE: *end = word; break;
    case LINE: *end = line_end(s, at); break;
    case FOR: *end = for_header_end(s, word); break;
    case IF: case WHILE: case SWITCH:
        *end = peek(s, skip_blank(s, word)) == '(' ? group_end(s, skip_blank(s, word)) : 0;
        break;
    case CALIBRATION: *end = header_end(s, word) ? calibration_end(s, header_end(s, word)) : 0; break;
    default: *end = header_end(s, word);
    }
    return *end ? kind : SIMPLE;
}

/* The entry of this text, or the empty one where it belongs. With no text, always the latter. */
static inline Entry *probe(const Scanner *s, Entry *table, size_t capacity, uint32_t hash, const char *text,
                           size_t length, int kind) {
    for (size_t i = hash;; i++) {
        Entry *e = &table[i & (capacity - 1)];
        if (!e->number) return e;
        if (!text || e->hash != hash) continue;
        size_t start = word_at(s->offsets.data, e->number - 1), end = word_at(s->offsets.data, e->number);
        if (end - start == length && s->kinds.data[e->number - 1] == kind && !memcmp(s->pool.data + start, text, length))
            return e;
    }
}

static int enlarge(Scanner *s) {
    size_t capacity = s->capacity ? 4 * s->capacity : 256;
    Entry *table = calloc(capacity, sizeof *table);
    if (!table) return PyErr_NoMemory(), -1;
    for (size_t i = 0; i < s->capacity; i++)
        if (s->table[i].number) *probe(s, table, capacity, s->table[i].hash, NULL, 0, 0) = s->table[i];
    free(s->table);
    s->table = table;
    s->capacity = capacity;
    return 0;
}

/* The number of the variant whose text is the last `length` bytes of the pool. */
static size_t intern(Scanner *s, size_t length, uint32_t hash, int kind) {
    size_t count = s->kinds.used, offset = s->pool.used - length;
    if (2 * count >= s->capacity && enlarge(s) < 0) return s->failed = 1, 0;
    const char *pool = s->pool.data;
    Entry *e = probe(s, s->table, s->capacity, hash, pool + offset, length, kind);
    if (e->number) {
        s->pool.used = offset;
        return e->number - 1;
    }
    *e = (Entry){hash, (uint32_t)count + 1};
    if (!count) add(s, &s->offsets, offset);
    add(s, &s->offsets, s->pool.used);
    PyObject *text = PyBytes_FromStringAndSize(pool + offset, (Py_ssize_t)length);
    char *place = grow(&s->kinds, 1);
    if (!text || !place || PyList_Append(s->texts, text) < 0) s->failed = 1;
    else *place = (char)kind;
    Py_XDECREF(text);
    return count;
}

/* Files the piece whose text, `length` bytes, ends the pool. */
static inline void file_piece(Scanner *s, int kind, size_t start, size_t end, size_t first_hole, size_t length) {
    const char *text = s->pool.data + s->pool.used - length;
    uint64_t hash = (uint64_t)kind, word;
    size_t i = 0;
    for (; i + 8 <= length; i += 8) memcpy(&word, text + i, 8), hash = (hash ^ word ^ hash >> 29) * 0x9E3779B97F4A7C15ull;
    for (; i < length; i++) hash = hash * 33 + (unsigned char)text[i];
    if (kind != SIMPLE) add(s, &s->structure, s->pieces.used / 16);
    uint32_t piece[4] = {(uint32_t)start, (uint32_t)end, 0, (uint32_t)first_hole};
    piece[2] = (uint32_t)intern(s, length, (uint32_t)((hash ^ hash >> 29) * 0x9E3779B97F4A7C15ull >> 32), kind);
    char *place = grow(&s->pieces, sizeof piece);
    if (place) memcpy(place, piece, sizeof piece);
    else s->failed = 1;
}

/* The end of the hole whose `[` is at `at`, or 0. */
static inline size_t take_hole(Scanner *s, size_t at, size_t end) {
    size_t stop = at + 1, value = 0;
    while (stop < end && stop - at <= 9 && is_digit(s->text[stop])) value = 10 * value + (s->text[stop++] - '0');
    if (stop == at + 1 || stop == end || s->text[stop] != ']') return 0;
    add(s, &s->holes, value);
    return stop + 1;
}

/* Reads in one pass a short simple statement with no brace, string or comment, as nearly all are. Returns its end, or 0. */
static inline size_t add_plain_statement(Scanner *s, size_t start) {
    enum { LONGEST = 128 };
    size_t first_hole = s->holes.used / 4, length = 0, end = s->size - start < LONGEST ? s->size : start + LONGEST;
    char *out = grow(&s->pool, LONGEST);
    if (!out) return s->failed = 1, s->size;
    s->pool.used -= LONGEST;
    for (size_t at = start, next; at < end;) {
        int c = s->text[at];
        if (c == '[' && (next = take_hole(s, at, end))) {
            memcpy(out + length, "[0]", 3);
            length += 3;
            at = next;
            continue;
        }
        if (c >= '{' || c == '"' || c == '\'' || (c == '/' && (peek(s, at + 1) == '/' || peek(s, at + 1) == '*'))) break;
        out[length++] = (char)c;
        at++;
        if (c == ';') return s->pool.used += length, file_piece(s, SIMPLE, start, at, first_hole, length), at;
    }
    s->holes.used = 4 * first_hole;
    return 0;
}

static void add_piece(Scanner *s, int kind, size_t start, size_t end) {
    size_t first_hole = s->holes.used / 4, length = 0;
    int verbatim = kind == COMMENT || kind >= CALIBRATION;
    char *out = grow(&s->pool, end - start + 1);
    if (!out) { s->failed = 1; return; }
    for (size_t at = start; at < end;) {
        int c = s->text[at];
        size_t next = at + 1;
        if (verbatim) {
            next = end;
        } else if (c == '[') {
            size_t stop = take_hole(s, at, end);
            if (stop) {
                memcpy(out + length, "[0]", 3);
                length += 3;
                at = stop;
                continue;
            }
        } else if (c == '"' || c == '\'') {
            next = string_end(s, at);
        } else if (c == '/' && comment_end(s, at) > at) {
            next = comment_end(s, at);
            if (is_type_comment(s, at)) add(s, &s->buried, at), add(s, &s->buried, next);
            else note_remark(s, at, next);
        }
        for (next = next < end ? next : end; at < next; at++) out[length++] = (char)s->text[at];
    }
    s->pool.used -= end - start + 1 - length;
    file_piece(s, kind, start, end, first_hole, length);
}

PyObject *qtc_scan(PyObject *self, PyObject *args) {
    Py_buffer text;
    int is_version_2 = 0;
    if (!PyArg_ParseTuple(args, "y*|p", &text, &is_version_2)) return NULL;
    Scanner s = {.text = text.buf, .size = (size_t)text.len, .texts = PyList_New(0), .is_version_2 = is_version_2};
    if ((uint64_t)text.len >= UINT32_MAX) PyErr_SetString(PyExc_OverflowError, "the text is 4 GiB or longer");
    s.failed = PyErr_Occurred() != NULL;
    while (s.at < s.size && !s.failed) {
        size_t end = s.at + space(&s, s.at);
        if (end == s.at && (end = comment_end(&s, s.at)) > s.at) {
            if (is_type_comment(&s, s.at)) add_piece(&s, COMMENT, s.at, end);
            note_remark(&s, s.at + 3 * (size_t)is_type_comment(&s, s.at), end);
        } else if (end == s.at) {
            int kind = classify(&s, s.at, &end);
            if (end || !(end = add_plain_statement(&s, s.at)))
                add_piece(&s, kind, s.at, end = end ? end : statement_end(&s, s.at));
        }
        s.at = end;
    }
    PyObject *result = s.failed ? NULL
                                : Py_BuildValue("NNNNNNO", finish(&s.pieces), finish(&s.holes), finish(&s.structure),
                                                finish(&s.remarks), finish(&s.buried), finish(&s.kinds), s.texts);
    Growing *all[] = {&s.pieces, &s.holes, &s.structure, &s.remarks, &s.buried, &s.kinds, &s.pool, &s.offsets};
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) Py_XDECREF(all[i]->bytes);
    Py_XDECREF(s.texts);
    free(s.table);
    PyBuffer_Release(&text);
    return result;
}
