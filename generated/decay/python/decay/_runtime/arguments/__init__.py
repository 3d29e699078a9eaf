"""Converts and checks what a caller passes, for every driver."""
