"""Mechanical faults, to measure what a PASS is worth: python -m validation.mutants"""
