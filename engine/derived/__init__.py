"""Derived graphs: what defines them, and keeping them current."""
