"""Formulas, units, tables, pictures and arrays, as people type and save them. Nothing here knows the keys of a case."""
