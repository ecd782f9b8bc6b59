"""Unit and command tests."""
