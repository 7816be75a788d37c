"""Tests of single parts of the checker: the kernel, the solvers, the lattice and the table of provers."""
