"""Stage 4: C text in, a loaded cffi module out, by way of the build cache."""
