"""What `--emit html` draws."""

import pickle
import random
import re
from html.parser import HTMLParser

import pytest
import stim
from checking import HEADER, checked, emitted

import qtc
from qtc.backends.emit.kinds import Emit
from qtc.backends.picture import focus, layout
from qtc.backends.picture.diagrams import diagrams, inferred_types
from qtc.backends.picture.figures import Nesting, Shape

TELEPORT = """qubit src; qubit here; qubit there;
h src;
h here;
cx here, there;
cx src, here;
h src;
bit mz = measure src;
bit mx = measure here;
if (mx) x there;
//@ there : X
"""
STIM_NAMES = {"h": "H", "s": "S", "sx": "SQRT_X", "cx": "CX", "cy": "CY", "cz": "CZ", "swap": "SWAP", "y": "Y"}


def drawn(body):
    return diagrams(checked(HEADER + body))


def failing_run(body):
    (run,) = drawn(body).runs
    return run.circuit


def last_errors(circuit):
    errors = {}
    for figure in circuit.figures:
        errors |= figure.errors
    return {circuit.names[wire]: letter for wire, letter in errors.items() if letter}


def of_shape(circuit, shape):
    return [figure for figure in circuit.figures if figure.shape is shape]


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text += data


def test_a_missing_correction_is_drawn_as_the_byproduct_of_its_measurement():
    run = failing_run(TELEPORT)
    assert [figure.caption for figure in of_shape(run, Shape.MEASURE)] == ["mz = 1", "mx = 0"]
    assert [figure.label for figure in run.figures if figure.is_skipped] == ["X"]
    assert last_errors(run) == {"src": "X", "there": "Z"}
    assert run.figures[-1].verdict == "refuted"


@pytest.mark.parametrize("seed", range(25))
def test_an_error_spreads_as_stim_says(seed):
    chance = random.Random(seed)
    gates = [chance.choice(list(STIM_NAMES)) for _ in range(20)]
    gates = [(name, chance.sample(range(4), 2 if name[0] == "c" or name == "swap" else 1)) for name in gates]
    lines = [f"{name} {', '.join(f'q[{wire}]' for wire in wires)};" for name, wires in gates]
    # Only one letter can break the claim, which holds of the circuit with no error.
    circuit = stim.Circuit("\n".join(f"{STIM_NAMES[name]} {' '.join(map(str, wires))}" for name, wires in gates))
    claim = str(stim.PauliString("Z___").after(circuit)).replace("_", "I")
    run = failing_run("qubit[4] q;\n//@ errors 1 X on q[0]\n" + "\n".join(lines) + f"\n//@ q : {claim}\n")
    expected = str(stim.PauliString("X___").after(circuit))[1:]
    assert last_errors(run) == {f"q[{wire}]": letter for wire, letter in enumerate(expected) if letter != "_"}


def test_a_wrong_correction_adds_to_the_error_and_a_right_one_removes_it():
    body = """qubit[3] q; qubit a;
    //@ errors 1 X on q[0]
    cx q[0], a;
    bit m = measure a;
    if (m) { x q[0]; x q[2]; }
    //@ q : |000>
    """
    assert last_errors(failing_run(body)) == {"q[2]": "X", "a": "X"}


def test_an_error_that_is_no_longer_a_pauli_is_not_given_a_letter():
    assert last_errors(failing_run("qubit q;\n//@ errors 1 X on q\nt q;\n//@ q : Z\n")) == {"q": "?"}


def test_a_call_is_unfolded_only_where_something_happens_in_it():
    body = """def idle(qubit a) { h a; h a; }
    def read(qubit a) { h a; bit m = measure a; }
    qubit q;
    idle(q);
    read(q);
    //@ q : Z
    """
    run = failing_run(body)
    assert [figure.label for figure in of_shape(run, Shape.CALL)] == ["idle"]
    assert [frame.label for frame in of_shape(run, Shape.MEASURE)[0].frames] == ["read"]


def test_a_long_loop_shows_one_round():
    main = drawn("qubit[20] q;\nfor int i in [0:18] { h q[i]; cx q[i], q[i + 1]; t q[i]; s q[i]; }\n").main
    assert [figure.label for figure in main.figures] == ["H", "X", "T", "S", ""]
    assert of_shape(main, Shape.GAP)[0].count == 72
    assert {frame.nesting for figure in main.figures for frame in figure.frames} == {Nesting.LOOP}


def test_a_packed_gate_keeps_the_name_that_it_was_written_with():
    main = drawn("qubit[2] q;\nry(pi/2) q;\nnegctrl @ x q[0], q[1];\n").main
    assert [(figure.label, figure.targets) for figure in main.figures[:2]] == [("ry(π/2)", (0,)), ("ry(π/2)", (1,))]
    assert sorted(main.figures[2].wires) == [0, 1]


def test_a_large_circuit_is_cut_to_what_leads_to_the_failure():
    chain = "".join(f"cx q[{i}], q[{i + 1}];\n" for i in range(499))
    body = f"qubit[500] q;\nh q[0];\n{chain}x q[400];\n//@ q[400], q[401] : ZZ\n"
    run = failing_run(body)
    assert len(run.figures) <= 2 * focus.MOST_FIGURES
    assert len(run.names) + run.hidden_wires == 500
    assert {"q[399]", "q[400]", "q[401]"} <= set(run.names.values())
    assert len(run.names) <= focus.MOST_WIRES


def test_a_long_program_shows_its_start_and_its_last_claim():
    rounds = "h q[0];\ncx q[0], q[1];\nm = measure q[0];\nif (m) x q[1];\nreset q[0];\n" * 2000
    main = drawn(f"qubit[2] q;\nbit m;\n{rounds}//@ q : |00>\n").main
    assert [figure.label for figure in main.figures[:2]] == ["H", "X"]
    assert [figure.shape for figure in main.figures[-2:]] == [Shape.GAP, Shape.CLAIM]


def test_figures_on_one_wire_keep_their_order_and_do_not_overlap():
    placed = layout.laid_out(failing_run(TELEPORT)).figures
    for position, later in enumerate(placed):
        assert all(earlier.right <= later.left for earlier in placed[:position] if set(earlier.rows) & set(later.rows))


def test_each_statement_has_the_type_after_it():
    program = checked(HEADER + "qubit[2] q;\nh q[0]; cx q[0], q[1];\ns q[1];\n")
    types = inferred_types(program, diagrams(program))
    assert [types[site][0] for site in sorted(types)][1:] == ["q : XX & ZZ", "q : XY & ZZ"]


def test_the_page_is_self_contained_and_quotes_the_source_as_text():
    comment = '// </pre></script><img src="x" onerror="alert(1)"> &amp;'
    text = emitted(f"{HEADER}{comment}\n{TELEPORT.replace('h here;', 'h /* <b> */ here;')}", Emit.HTML)
    page = Page(text)
    assert page.tags.count("script") == 1
    assert not {"img", "b", "link", "iframe"} & set(page.tags)
    assert not {"src", "href", "onerror"} & page.attributes
    assert comment in page.text
    assert not re.search(r"url\(|@import|https?:", text)


@pytest.mark.parametrize("body", ["qubit q\nh q;", "qubit q;\nh r;\n//@ q : X", "", "def f(qubit a) { h a;"])
def test_a_program_with_errors_has_a_page(body):
    summary = qtc.check(HEADER + body).summary
    assert summary in Page(emitted(HEADER + body, Emit.HTML)).text


def test_a_notebook_shows_the_failing_run_with_no_script():
    report = pickle.loads(pickle.dumps(qtc.check(HEADER + TELEPORT)))
    page = Page(report._repr_html_())
    assert "svg" in page.tags
    assert "script" not in page.tags
    assert "mz = 1" in page.text
