/* Python integers as little-endian bytes, by the methods of `int`: the limited API has no function for this. */
#include "native.h"

static PyObject *to_bytes, *from_bytes, *little;

static int find_methods(void) {
    if (!to_bytes) to_bytes = PyObject_GetAttrString((PyObject *)&PyLong_Type, "to_bytes");
    if (to_bytes && !from_bytes) from_bytes = PyObject_GetAttrString((PyObject *)&PyLong_Type, "from_bytes");
    if (from_bytes && !little) little = PyUnicode_InternFromString("little");
    return little != NULL;
}

PyObject *qtc_to_bytes(PyObject *number, size_t size) {
    PyObject *length = find_methods() ? PyLong_FromSize_t(size) : NULL;
    PyObject *bytes = length ? PyObject_CallFunctionObjArgs(to_bytes, number, length, little, NULL) : NULL;
    Py_XDECREF(length);
    return bytes;
}

PyObject *qtc_from_bytes(const void *data, size_t size) {
    PyObject *bytes = find_methods() ? PyBytes_FromStringAndSize(data, (Py_ssize_t)size) : NULL;
    PyObject *number = bytes ? PyObject_CallFunctionObjArgs(from_bytes, bytes, little, NULL) : NULL;
    Py_XDECREF(bytes);
    return number;
}
