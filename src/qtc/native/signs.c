/* The symbolic signs of typing/state/representation.py: a dict from each qubit to a Boolean function, which is a frozenset of atoms.
 * A Pauli on a large code touches dozens of them, on every measurement and reset. */
#include "native.h"

/* The words of a mask over `size` qubits, which the caller frees; NULL on an error. */
static uint64_t *words_of(PyObject *mask, Py_ssize_t size, size_t *words) {
    if (size < 0) return PyErr_SetString(PyExc_ValueError, "a negative number of qubits"), NULL;
    *words = (size_t)size / 64 + 1;
    uint64_t *bits = PyMem_Malloc(8 * *words);
    if (!bits) return PyErr_NoMemory(), NULL;
    if (load(mask, bits, *words, (size_t)size) < 0) return PyMem_Free(bits), NULL;
    return bits;
}

PyObject *qtc_sign(PyObject *self, PyObject *args) {
    PyObject *signs, *mask, *total;
    Py_ssize_t size;
    size_t words;
    if (!PyArg_ParseTuple(args, "O!OnO!", &PyDict_Type, &signs, &mask, &size, &PyFrozenSet_Type, &total)) return NULL;
    uint64_t *bits = words_of(mask, size, &words);
    if (!bits) return NULL;
    Py_INCREF(total);
    for (size_t w = 0; total && w < words; w++)
        for (uint64_t left = bits[w]; total && left; left &= left - 1) {
            PyObject *qubit = PyLong_FromSize_t(64 * w + (size_t)lowest_bit(left));
            PyObject *sign = qubit ? PyObject_GetItem(signs, qubit) : NULL;
            PyObject *sum = sign ? PyNumber_Xor(total, sign) : NULL;
            Py_DECREF(total);
            total = sum;
            Py_XDECREF(qubit);
            Py_XDECREF(sign);
        }
    PyMem_Free(bits);
    return total;
}

/* 1 if the qubit has a sign afterwards, 0 if it has none, -1 on an error. */
static int toggle_one(PyObject *signs, PyObject *qubit, PyObject *when) {
    PyObject *old = PyDict_GetItemWithError(signs, qubit);
    if (!old) return PyErr_Occurred() || PyDict_SetItem(signs, qubit, when) < 0 ? -1 : 1;
    PyObject *sign = PyNumber_Xor(old, when);
    int stays = sign ? PyObject_IsTrue(sign) : -1;
    if (stays >= 0 && (stays ? PyDict_SetItem(signs, qubit, sign) : PyDict_DelItem(signs, qubit)) < 0) stays = -1;
    Py_XDECREF(sign);
    return stays;
}

PyObject *qtc_toggle(PyObject *self, PyObject *args) {
    PyObject *signs, *mask, *when;
    Py_ssize_t size;
    size_t words;
    int stays = 0;
    if (!PyArg_ParseTuple(args, "O!OnO!", &PyDict_Type, &signs, &mask, &size, &PyFrozenSet_Type, &when)) return NULL;
    uint64_t *bits = words_of(mask, size, &words);
    if (!bits) return NULL;
    for (size_t w = 0; stays >= 0 && w < words; w++)
        for (uint64_t left = bits[w]; stays >= 0 && left; left &= left - 1) {
            PyObject *qubit = PyLong_FromSize_t(64 * w + (size_t)lowest_bit(left));
            stays = qubit ? toggle_one(signs, qubit, when) : -1;
            if (stays > 0) bits[w] ^= left & (0 - left);
            Py_XDECREF(qubit);
        }
    PyObject *cleared = stays < 0 ? NULL : number(bits, words);
    PyMem_Free(bits);
    return cleared;
}
