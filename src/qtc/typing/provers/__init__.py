"""The ways to decide a claim, and the order in which they are tried.

`seam` says what a prover is, and `table` lists them. `ledger` puts one function's claims to the rows of the table, and
`schedule` does so for each function of a program. A new prover is a module here and a row in `table`.
`head_start` keeps the work on the start of a program for an editor.

It may import all the rest of `typing`.
"""
