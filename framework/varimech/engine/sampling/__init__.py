"""Streamed sampling in constant memory: jobs that draw and tally, and the estimates made from them."""
