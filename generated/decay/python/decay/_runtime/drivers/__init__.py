"""Calls the compiled C on checked arguments, and returns the numbers that it leaves."""
