"""What a circuit does to basis states, as a sum over paths with exact angles.

From the bottom up: `planes` holds the Boolean functions, `digits` adds them up, and `identities` tells whether such a
sum is zero. `angles` and `unrolling` turn a function into steps, `sums` turns steps into a sum over paths, and
`reduction` removes the paths. `amplitudes` works out the numbers that are left on one input.
It may import `algebra`, `classical` and `boolean`.
"""
