"""Stage 4: C text in, a shared library loaded by cffi out, by way of the build cache."""
