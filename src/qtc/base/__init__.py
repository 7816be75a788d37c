"""What every stage shares: source text, diagnostics, options, Pauli strings and numeric constants.

It imports nothing else of qtc.
"""
