"""Gives each claim of a circuit its verdict."""

from dataclasses import replace

from qtc.base.annotations import Annotation
from qtc.base.diagnostics import Diagnostics
from qtc.base.options import Options
from qtc.ir.circuits import Circuit, DistanceClaim
from qtc.typing.claims.findings import PROVED, SILENT, Finding, Findings, out_of_steps, unknown
from qtc.typing.effort import Exhausted, Loss, Meter
from qtc.typing.faults.circuits import clifford, magic, messages
from qtc.typing.faults.circuits.determinism import Determinism
from qtc.typing.faults.circuits.records import Found, Parity, Undecidable

_STEPS_A_WORD = 2  # However long a file is, it can be read once; `--max-steps` is what it may cost beyond that.


class _Check:
    def __init__(self, circuit: Circuit, options: Options, diagnostics: Diagnostics) -> None:
        self.findings: Findings = dict.fromkeys(circuit.claims, SILENT)
        self._circuit = circuit
        self._options = options
        self._diagnostics = diagnostics
        self._meter = Meter(options.max_steps + _STEPS_A_WORD * circuit.size)
        self._noiseless: magic.Noiseless | None = None  # if the T gates matter

    def _parities(self) -> dict[Parity, list[Annotation]]:
        parities: dict[Parity, list[Annotation]] = {claim: [claim] for claim in self._circuit.detectors}
        for number, observable in enumerate(self._circuit.observables):
            parities[number] = observable.claims
        return parities

    def decide_determinism(self) -> bool:
        """Tell whether every detector and observable is deterministic."""
        parities = self._parities()
        determinism = Determinism(self._circuit, self._options, self._meter)
        random = determinism.random
        undecided = set(parities)
        loss: Loss | None = None
        try:
            determinism.decide()
            undecided = determinism.meets_t_gate
            if undecided:
                self._noiseless = magic.noiseless(self._circuit, self._options, self._meter)
                random = self._noiseless.random | random
                undecided = set()
        except Undecidable as error:
            loss = error.loss
        except Exhausted:
            pass
        for parity, claims in parities.items():
            for claim in claims:
                if parity in random:
                    diagnostic = messages.random_parity(self._circuit, self._options, parity, claim, random[parity])
                    self.findings[claim] = Finding("refuted", diagnostic)
                elif parity in undecided:
                    self.findings[claim] = unknown(loss) if loss else out_of_steps(claim)
                else:
                    self.findings[claim] = PROVED
        return not random and not undecided

    def decide_distance(self) -> None:
        circuit = self._circuit
        # `== n` needs a failing set of n faults, and `>= n` only that no smaller one fails.
        sizes = [claim.distance if claim.is_exact else claim.distance - 1 for claim in circuit.distances]
        limit = None if self._options.distance else max(sizes)
        if self._noiseless:
            found = magic.distance(circuit, self._options, self._noiseless.values, limit, self._meter)
        else:
            found = clifford.distance(circuit, limit, self._meter)
        for claim in circuit.distances:
            self.findings[claim.claim] = self._verdict(claim, found)
        if self._options.distance:
            self._answer(found)

    def _verdict(self, claim: DistanceClaim, found: Found) -> Finding:
        at_most = found.distance.at_most
        is_less = at_most is not None and at_most < claim.distance
        is_more = found.never_fails or found.at_least > claim.distance
        if is_less or (is_more and claim.is_exact):
            events = found.failure.faults if found.failure else ()
            return Finding("refuted", messages.wrong_distance(self._circuit, claim, found), noise_events=events)
        if found.never_fails:
            self._diagnostics.add(messages.vacuous_distance(claim.claim.span))
            return PROVED
        if found.at_least >= claim.distance and (at_most == claim.distance or not claim.is_exact):
            return PROVED
        return unknown(messages.stopped_search(claim.claim.span, found))

    def _answer(self, found: Found) -> None:
        """The bounds go on each claim about the distance, or else on the last line that adds to an observable."""
        claims = [claim.claim for claim in self._circuit.distances]
        if not claims:
            lines = [claim for observable in self._circuit.observables for claim in observable.claims]
            claims = [max(lines, key=lambda claim: claim.span)]
        for claim in claims:
            self.findings[claim] = replace(self.findings[claim], distance=found.distance)
        if all(self.findings[claim].verdict == "proved" for claim in claims):
            self._diagnostics.add(messages.distance_note(self._circuit, claims[-1].span, found, self._options))


def check(circuit: Circuit, options: Options, diagnostics: Diagnostics) -> Findings:
    """A finding for each claim, in order. Their diagnostics are added too, but for those of refutations."""
    checking = _Check(circuit, options, diagnostics)
    if not circuit.is_whole:
        return checking.findings
    # While a detector is random the distance has no meaning, and its claims stay unknown without a word.
    if checking.decide_determinism() and (circuit.distances or (options.distance and circuit.observables)):
        checking.decide_distance()
    for claim, finding in checking.findings.items():
        if finding.loss and finding.is_open:
            diagnostics.add(messages.unknown(claim.span, finding.loss, options))
    return checking.findings
