"""What the tests share, with the oracle and the fuzzer. This folder is on their import path."""
