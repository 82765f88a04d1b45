"""The kinds of result, and what they cite."""
