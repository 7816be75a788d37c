"""How likely a Boolean function of outcomes is to be true, for each value of the variables that are no outcomes.

`network` sorts the variables and reads their odds. `parities` takes out what elimination can count, and `masses` sums
the rest on the decision diagrams of `diagrams`. Of `typing`, it may import `boolean` and what that imports.
"""
