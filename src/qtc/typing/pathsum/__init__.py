"""What a circuit does to basis states, as a sum over paths with exact angles.

From the bottom up: `planes` holds the Boolean functions, `digits` adds them up, and `identities` tells whether such a
sum is zero. `angles` and `unrolling` turn a function into steps, `sums` turns steps into a sum over paths, `reduction`
removes the paths, and `proofs` compares what is left with a goal. `amplitudes` works out the numbers on one input.
For `implements`, `openings` reads a harness, `comparison` builds the sums and `refutation` looks for a failing input;
`verdicts` joins those. `borrowing` serves `borrowed`. It may import `claims` and what lies below that.
"""
