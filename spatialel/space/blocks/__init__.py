"""Block schemes, and their layouts over locations."""
