"""Lessons and case studies."""
