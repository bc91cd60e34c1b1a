"""Self-similar laminar layers (Mills 1978, §8.1 and §8.3 to §8.5), one file for each gas model.

The equations are in `equations` for one gas and in `binary_equations` for two. `cell` and
`stream_grid` discretise them, and the `_solver` files hold first guesses and limits on the steps.
"""
