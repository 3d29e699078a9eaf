"""What a caller gets back: result objects, their statistics and their reports."""
