"""Arguments in, results out. It needs only NumPy and cffi, and every exported package carries a copy."""
