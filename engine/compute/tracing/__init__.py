"""Compile a function that is written for one bird, by tracing it.

The function is run once in Python, on symbolic *values* in place of numbers. Each operation on them adds a
step to a *trace* (`graph`), and so do loops over neighbours and blocks under a condition (`control`). The
steps that the result needs become a *listing* (`listing`). That is translated to LLVM instructions that work
on sixteen birds at once in SIMD lanes (`codegen`), and then to cached machine code (`machine`).

Because the function really runs, it may call plain Python helpers, and a mistake in it raises an ordinary
exception on the author's own line. No source text is read.
"""
