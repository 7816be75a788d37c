"""Tests of the claims that say what a program does."""
