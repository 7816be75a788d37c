"""The language server. Like `api` and `cli` it is a front door, and may import every stage."""
