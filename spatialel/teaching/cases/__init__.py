"""The case studies: each runs its analyses and words its conclusions from their numbers."""
