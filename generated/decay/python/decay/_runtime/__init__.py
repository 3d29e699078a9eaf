"""Arguments in, results out. It needs only NumPy and cffi, and every exported package carries a copy.

A call passes through `arguments`, `drivers` and `results`, and each imports only from those before it.
"""
