"""`--emit stim` writes the faults of a region as noise."""

import pytest
import stim

import qtc
from qtc import driver
from qtc.backends.emit.kinds import Emit

HEAD = 'include "stdgates.inc";\nqubit[5] q;\n'


def outcome_of(program):
    return driver.run(driver.Task("a.qasm", content=(HEAD + program).encode(), emit=Emit.STIM))


def emitted(program):
    return outcome_of(program).emitted.decode()


def test_each_operation_of_a_region_gets_one_channel():
    text = emitted(
        "x q[0];\n//@ faults 1\nreset q[1];\nh q[0];\ncx q[0], q[1];\nbit c = measure q[1];\n//@ faults end\nz q[0];"
    )
    assert text.splitlines() == [
        "X 0",
        "R 1",
        "DEPOLARIZE1(0.001) 1",
        "H 0",
        "DEPOLARIZE1(0.001) 0",
        "CX 0 1",
        "DEPOLARIZE2(0.001) 0 1",
        "X_ERROR(0.001) 1",
        "M(0.001) 1",
        "X_ERROR(0.001) 1",
        "Z 0",
    ]


def test_a_wide_gate_is_one_event_with_every_pauli():
    text = emitted("gate wide a, b, c, d { cx a, b; cx c, d; }\n//@ faults 1\nwide q[0], q[1], q[2], q[3];")
    errors = [line.split(maxsplit=1)[1] for line in text.splitlines()[1:]]
    assert len(set(errors)) == len(errors) == 255
    assert stim.Circuit(text).num_qubits == 4


@pytest.mark.parametrize("count", [1, 2])
def test_the_distance_of_the_circuit_is_that_of_the_program(count):
    program = f"//@ faults {count}\nbit a = measure q[0];\nbit b = measure q[1];\nbit c = measure q[1];\n"
    program += "//@ faults end\nbit d = measure q[0];\n"
    holds = qtc.check(HEAD + program + "//@ assume a == b && b == c && d == a\n//@ assert a == 0\n").ok
    parities = (
        "DETECTOR rec[-4] rec[-3]\nDETECTOR rec[-3] rec[-2]\nDETECTOR rec[-1] rec[-4]\nOBSERVABLE_INCLUDE(0) rec[-4]\n"
    )
    assert qtc.check(emitted(program) + parities, claims=f"distance >= {count + 1}").ok == holds == (count == 1)


def test_a_fault_under_a_condition_is_refused():
    outcome = outcome_of("h q[0];\nbit m = measure q[0];\n//@ faults 1\nif (m) x q[1];\n")
    assert [(found.code, found.range.start.line) for found in outcome.report.diagnostics] == [("Q0603", 6)]
