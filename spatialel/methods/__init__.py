"""One package a method, and what only methods share."""
