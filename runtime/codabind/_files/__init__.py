"""Files as users hand them over: detect, open and check one, or read many."""
