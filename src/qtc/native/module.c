#include "circuits.h"
#include "native.h"
#include "screen.h"
#include "search.h"

static PyMethodDef methods[] = {
    {"project_faults", qtc_project_faults, METH_VARARGS, NULL},
    {"group_rows", qtc_group_rows, METH_VARARGS, NULL},
    {"shortest_cycle", qtc_shortest_cycle, METH_VARARGS, NULL},
    {"search_tables", qtc_search_tables, METH_VARARGS, NULL},
    {"search_exhaustively", qtc_search_exhaustively, METH_VARARGS, NULL},
    {"search_beam", qtc_search_beam, METH_VARARGS, NULL},
    {"instructions", qtc_instructions, METH_VARARGS, NULL},
    {"scan", qtc_scan, METH_VARARGS, NULL},
    {"pack", qtc_pack, METH_VARARGS, NULL},
    {"plain_end", qtc_plain_end, METH_VARARGS, NULL},
    {"pack_steps", qtc_pack_steps, METH_VARARGS, NULL},
    {"commit_steps", qtc_commit_steps, METH_VARARGS, NULL},
    {"screen", qtc_screen, METH_VARARGS, NULL},
    {"sign", qtc_sign, METH_VARARGS, NULL},
    {"toggle", qtc_toggle, METH_VARARGS, NULL},
    {"combine", qtc_combine, METH_VARARGS, NULL},
    {"weights", qtc_weights, METH_VARARGS, NULL},
    {"stabilizer", qtc_stabilizer, METH_VARARGS, NULL},
    {"relate", qtc_relate, METH_VARARGS, NULL},
    {"factor", qtc_factor, METH_VARARGS, NULL},
    {"classes", qtc_classes, METH_VARARGS, NULL},
    {"push_back", qtc_push_back, METH_VARARGS, NULL},
    {"turn_and_split", qtc_turn_and_split, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "qtc._native", .m_size = -1, .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && (qtc_add_frame(module) < 0 || qtc_add_machine(module) < 0)) Py_CLEAR(module);
    return module;
}
