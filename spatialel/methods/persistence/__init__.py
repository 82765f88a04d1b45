"""Tests for spatial unit roots (Müller and Watson 2024)."""
