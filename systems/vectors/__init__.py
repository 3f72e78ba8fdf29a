"""The vector arithmetic that behaviours share: `rows` for NumPy, and `tuples` for kernels."""
