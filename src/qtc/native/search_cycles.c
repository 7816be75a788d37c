/* The smallest failing set among the faults that flip at most two detectors.

Such a fault is an edge between its detectors, where one more node, the boundary, stands in for any that it lacks.
A set of edges flips no detector just if it is a union of cycles, so the answer is a shortest cycle that flips an
observable. A breadth-first tree from any node of that cycle finds it or one as short: the cycle is the sum of the
loops that its edges close in the tree, none of which is longer, and one of which must flip an observable. */
#include "search.h"

typedef struct {
    uint64_t observables;
    uint32_t to, column;
} Edge;

typedef struct {
    uint64_t observables;           /* flipped on the way from the root */
    uint32_t depth, parent, column; /* the last step of that way */
    uint32_t tree;                  /* one more than the root of the latest tree that reached it */
    int is_done;                    /* It has been a root, so no cycle through it is shorter than the best. */
} Node;

typedef struct {
    uint32_t *starts; /* the edges of each node */
    Edge *edges;
    Node *nodes;
    uint32_t *queue;
    uint32_t *best, best_length;
    uint64_t work;
} Graph;

static void ends_of(const Matrix *matrix, uint32_t column, uint32_t ends[2]) {
    ends[0] = ends[1] = matrix->detectors;
    for (uint32_t at = matrix->starts[column]; at < matrix->ends[column]; at++)
        ends[at - matrix->starts[column]] = matrix->rows[at];
}

static int is_edge(const Matrix *matrix, uint32_t column) { return matrix->ends[column] - matrix->starts[column] <= 2; }

static int build(const Matrix *matrix, Graph *graph) {
    size_t nodes = (size_t)matrix->detectors + 1;
    uint32_t ends[2];
    if (!(graph->starts = zeroed(nodes + 1, sizeof(uint32_t)))) return -1;
    if (!(graph->edges = zeroed(2 * (size_t)matrix->columns, sizeof(Edge)))) return -1;
    if (!(graph->nodes = zeroed(nodes, sizeof(Node)))) return -1;
    if (!(graph->queue = zeroed(nodes, sizeof(uint32_t)))) return -1;
    if (!(graph->best = zeroed(2 * nodes, sizeof(uint32_t)))) return -1;
    for (uint32_t column = 0; column < matrix->columns; column++) {
        if (!is_edge(matrix, column)) continue;
        ends_of(matrix, column, ends);
        graph->starts[ends[0]]++;
        graph->starts[ends[1]]++;
    }
    for (size_t node = 0; node < nodes; node++) graph->starts[node + 1] += graph->starts[node];
    for (uint32_t column = matrix->columns; column--;) {
        if (!is_edge(matrix, column)) continue;
        ends_of(matrix, column, ends);
        graph->edges[--graph->starts[ends[0]]] = (Edge){0, ends[1], column};
        graph->edges[--graph->starts[ends[1]]] = (Edge){0, ends[0], column};
    }
    return 0;
}

/* Marks the edges with the 64 observables from row `first` on, and makes every node fresh. */
static void label(const Matrix *matrix, Graph *graph, uint32_t first) {
    uint32_t edges = graph->starts[matrix->detectors + 1];
    for (Edge *edge = graph->edges; edge < graph->edges + edges; edge++) {
        edge->observables = 0;
        for (uint32_t at = matrix->ends[edge->column]; at < matrix->starts[edge->column + 1]; at++) {
            uint32_t row = matrix->rows[at];
            if (row >= first && row < first + 64) edge->observables |= UINT64_C(1) << (row - first);
        }
    }
    memset(graph->nodes, 0, ((size_t)matrix->detectors + 1) * sizeof(Node));
    graph->work += 4 * ((uint64_t)edges + matrix->detectors);
}

/* Keeps the cycle that an edge closes in the tree. */
static void keep_cycle(Graph *graph, uint32_t from, const Edge *edge) {
    uint32_t ends[2] = {from, edge->to};
    graph->best_length = 0;
    graph->best[graph->best_length++] = edge->column;
    while (ends[0] != ends[1]) {
        uint32_t *deeper = graph->nodes[ends[0]].depth > graph->nodes[ends[1]].depth ? &ends[0] : &ends[1];
        graph->best[graph->best_length++] = graph->nodes[*deeper].column;
        *deeper = graph->nodes[*deeper].parent;
    }
}

static void grow_tree(Graph *graph, uint32_t root) {
    uint32_t head = 0, tail = 0;
    int is_harmless = 1; /* No loop so far flips an observable. */
    graph->nodes[root] = (Node){.tree = root + 1};
    graph->queue[tail++] = root;
    for (; head < tail; head++) {
        uint32_t from = graph->queue[head];
        const Node *near = &graph->nodes[from];
        if (2 * near->depth + 1 >= graph->best_length) break;
        graph->work += 2 * (uint64_t)(graph->starts[from + 1] - graph->starts[from]);
        for (uint32_t at = graph->starts[from]; at < graph->starts[from + 1]; at++) {
            const Edge *edge = &graph->edges[at];
            Node *other = &graph->nodes[edge->to];
            uint64_t observables = near->observables ^ edge->observables;
            if (other->is_done) continue;
            if (other->tree != root + 1) {
                *other = (Node){observables, near->depth + 1, from, edge->column, root + 1, 0};
                graph->queue[tail++] = edge->to;
            } else if (other->observables != observables) {
                is_harmless = 0;
                if (near->depth + other->depth + 1 < graph->best_length) keep_cycle(graph, from, edge);
            }
        }
    }
    graph->nodes[root].is_done = 1;
    /* If the tree spans all that the root can reach and closes no such loop, no cycle in there flips an observable. */
    if (head == tail && is_harmless)
        for (uint32_t at = 0; at < tail; at++) graph->nodes[graph->queue[at]].is_done = 1;
}

static int has_open_observable_edge(const Graph *graph, uint32_t node) {
    if (graph->nodes[node].is_done) return 0;
    for (uint32_t at = graph->starts[node]; at < graph->starts[node + 1]; at++)
        if (graph->edges[at].observables && !graph->nodes[graph->edges[at].to].is_done) return 1;
    return 0;
}

PyObject *qtc_shortest_cycle(PyObject *self, PyObject *args) {
    PyObject *tuple, *result = NULL;
    double allowance;
    if (!PyArg_ParseTuple(args, "O!d", &PyTuple_Type, &tuple, &allowance)) return NULL;
    Matrix matrix = {0};
    Graph graph = {.best_length = NO_INDEX};
    if (matrix_read(tuple, &matrix) < 0 || build(&matrix, &graph) < 0) goto done;
    for (uint32_t first = matrix.detectors; first < matrix.height; first += 64) {
        label(&matrix, &graph, first);
        /* The boundary is the last node. It goes first, since in most codes every failing cycle passes it. */
        for (uint32_t root = matrix.detectors + 1; root--;) {
            if ((double)(graph.work / WORK_A_STEP) > allowance) goto report;
            if (!has_open_observable_edge(&graph, root)) continue;
            if (PyErr_CheckSignals() < 0) goto done;
            grow_tree(&graph, root);
        }
    }
report:
    if (graph.best_length == NO_INDEX) graph.best_length = 0;
    result = Py_BuildValue("NKI", bytes_of_numbers(graph.best, graph.best_length),
                           (unsigned long long)(graph.work / WORK_A_STEP), matrix.widest);
done:
    matrix_free(&matrix);
    free(graph.starts);
    free(graph.edges);
    free(graph.nodes);
    free(graph.queue);
    free(graph.best);
    return result;
}
