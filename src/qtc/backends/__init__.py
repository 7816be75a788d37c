"""What qtc writes: reports for people, editors and CI, rewritten QASM, types, and Stim circuits."""
