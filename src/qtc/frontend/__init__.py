"""Text to syntax: the scanner, OpenQASM through the reference parser, and type comments."""
