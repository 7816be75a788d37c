"""Types and their algebra, the abstract state, the dataflow solver and the judgement of claims."""
