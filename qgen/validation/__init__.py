"""Stage 5: compiled code is compared with the user's formula, evaluated apart from it by mpmath."""
