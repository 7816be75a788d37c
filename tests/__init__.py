"""The tests. `make quick` runs a part of each folder, and `make test` runs them all."""
