"""Tests of what programs and type comments mean, in each dialect of OpenQASM."""
