"""The q-calculus, in SymPy: the rules, a model's q-Jacobian as steps, and its closed form.

For a parameter p, let s = (q - 1) p. Each quantity has its value u, its shifted value U with q p in place of
p, and its q-derivative du = (U - u)/s. The rules give a result's q-derivative from those of its operands.
They subtract U and u only when those are far apart, so one formula serves every q, q = 1 and p = 0.
"""
