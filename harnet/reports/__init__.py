"""Scores, output tables and self-contained HTML reports."""
