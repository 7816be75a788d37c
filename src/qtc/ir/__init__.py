"""SSA basic blocks: values, operations, the gate table, lowering, the verifier and the text form."""
