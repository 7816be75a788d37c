"""Terms, kets and gates as mathematical objects, apart from any state.

Of `typing`, it may import `boolean` and `classical`.
"""
