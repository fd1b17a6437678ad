"""Numerical methods: arrays in, arrays out. Nothing here knows a study."""
