#include "native.h"

static PyMethodDef methods[] = {
    {"instructions", qtc_instructions, METH_VARARGS, NULL},
    {"scan", qtc_scan, METH_VARARGS, NULL},
    {"pack", qtc_pack, METH_VARARGS, NULL},
    {"sign", qtc_sign, METH_VARARGS, NULL},
    {"toggle", qtc_toggle, METH_VARARGS, NULL},
    {"combine", qtc_combine, METH_VARARGS, NULL},
    {"weights", qtc_weights, METH_VARARGS, NULL},
    {"stabilizer", qtc_stabilizer, METH_VARARGS, NULL},
    {"relate", qtc_relate, METH_VARARGS, NULL},
    {"factor", qtc_factor, METH_VARARGS, NULL},
    {"classes", qtc_classes, METH_VARARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "qtc._native", .m_size = -1, .m_methods = methods};

PyMODINIT_FUNC PyInit__native(void) {
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &FrameType) < 0) Py_CLEAR(module);
    return module;
}
