"""Tests of the project as a whole: its corpus, its manual, its layers and what it has released."""
