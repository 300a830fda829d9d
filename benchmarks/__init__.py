"""Measurements of speed and quality, whose results are in docs/benchmarks.md.

Run one at a time, from the checkout: python -m benchmarks.NAME
"""
