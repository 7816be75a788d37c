/* What circuits.c and exact_core.c give to the module. */
#ifndef QTC_CIRCUITS_H
#define QTC_CIRCUITS_H

#include "native.h"

PyObject *qtc_push_back(PyObject *, PyObject *);
PyObject *qtc_turn_and_split(PyObject *, PyObject *);

#endif
